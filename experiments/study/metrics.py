"""Check the entries of ``metrics``."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..config import values
from ..errors import StudyError, hint
from ..metrics.losses import TEST_SIZE
from ..metrics.scores import METRICS
from .catalog import Catalog
from .model import RESERVED, Metric
from .signatures import parameters_of

_CHECKS: dict[type, Callable[[str, Any], Any]] = {
    bool: values.flag,
    str: values.text,
    float: values.positive,
    int: lambda key, value: values.whole(key, value, 1),
}


def parse_metrics(node: Any, catalog: Catalog, axes: Sequence[str]) -> tuple[Metric, ...]:
    metrics = tuple(parse_metric(entry, catalog) for entry in values.sequence("metrics", node))
    names = [metric.name for metric in metrics]
    if not names:
        raise StudyError(f"the list is empty. Choose from: {', '.join(METRICS)}.", key="metrics")
    for name in names:
        if names.count(name) > 1 or name in RESERVED or name in axes or name.startswith(("surface_", "chosen_")):
            raise StudyError(
                f"the name '{name}' is taken. Give another, as {{_target_: ..., name: ...}}.", key="metrics"
            )
    return metrics


def check_paths(metrics: Sequence[Metric], parameters: Sequence[str]) -> None:
    """``parameters`` are those of all the methods' grids."""
    for metric in metrics:
        if (along := metric.options.get("along")) and parameters and along not in parameters:
            raise StudyError(
                f"no method's grid has '{along}'. {hint(along, parameters)}", key=f"metrics.{metric.name}.along"
            )


def check_classes(metrics: Sequence[Metric], groups: int) -> None:
    """``groups`` is the least number of classes in any cell."""
    for metric in metrics:
        if isinstance(metric.classes, int) and metric.classes > groups:
            reason = f"is {metric.classes}, but a cell has only {groups} classes"
            raise StudyError(reason, key=f"metrics.{metric.name}.classes")


def metric_name(entry: Any) -> str:
    """A metric goes by its ``name``, or else by its function's."""
    entry = entry if isinstance(entry, dict) else {"_target_": entry}
    return str(entry.get("name", str(entry.get("_target_")).rpartition(".")[2]))


def parse_metric(entry: Any, catalog: Catalog) -> Metric:
    entry = {"_target_": entry} if isinstance(entry, str) else values.mapping("metrics", entry)
    name, target = metric_name(entry), entry.get("_target_")
    where, is_built_in = f"metrics.{name}", isinstance(target, str) and "." not in target
    built_in = METRICS[values.choice("metrics", target, METRICS)] if is_built_in else None
    entry.pop("name", None)
    if not re.fullmatch(r"[^\W\d]\w*", name):
        raise StudyError(f"the name '{name}' must be letters, digits and underscores", key="metrics")
    own_label = entry.pop("label", None)
    better = entry.pop("better", built_in.better if built_in else "lower")
    better = values.choice(f"{where}.better", better, ("lower", "higher", "neither"))
    own = {} if built_in else parameters_of(catalog.function_of(where, entry))
    # A parameter of the user's function keeps its name, even if that is one of the keys below.
    rate, bounds, classes = (entry.pop(key, None) if key not in own else None for key in ("rate", "range", "classes"))
    if classes is not None and built_in and built_in.curve:
        raise StudyError("an area under a curve does not take this option", key=f"{where}.classes")
    label = (built_in.label if built_in and name == target else name) + _classes_in_words(where, classes)
    label = label if own_label is None else values.text(f"{where}.label", own_label)
    metric = Metric(name, label, better, rate=values.flag(f"{where}.rate", rate or False), bounds=_range(where, bounds))
    metric = replace(metric, classes=classes)
    if built_in:
        defaults = {key: it.default for key, it in parameters_of(built_in.score).items() if it.default is not it.empty}
        return replace(metric, built_in=entry.pop("_target_"), options=_options(where, entry, defaults))
    defaults = {"all_classes": False, **({"test_size": TEST_SIZE} if "test_samples" in own else {})}
    options = _options(where, {key: entry.pop(key) for key in defaults if key in entry and key not in own}, defaults)
    call = catalog.call(where, entry, given=2, ours=["edges"], unless_set=["true_edges", "test_samples"])
    return replace(metric, call=call, options=options)


def _classes_in_words(where: str, classes: Any) -> str:
    """Check the option ``classes``, and return what it adds to a label."""
    if classes is None:
        return ""
    if classes in ("sum", "median"):
        return f", {classes} over classes"
    if isinstance(classes, bool) or not isinstance(classes, int) or classes < 1:
        raise StudyError(f"must be sum, median or a class's number from 1, got {classes!r}", key=f"{where}.classes")
    return f" of class {classes}"


def _range(where: str, node: Any) -> tuple[float, float]:
    """Read ``[lowest, highest]``, in which null stands for no bound."""
    ends = values.sequence(f"{where}.range", node) or [None, None]
    if len(ends) == 2 and all(end is None or values.is_number(end) for end in ends):
        lowest = -math.inf if ends[0] is None else ends[0]
        highest = math.inf if ends[1] is None else ends[1]
        if lowest < highest:
            return lowest, highest
    raise StudyError(f"must be [lowest, highest], with null for no bound, got {node!r}", key=f"{where}.range")


def _options(where: str, entry: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    if unknown := [key for key in entry if key not in defaults]:
        raise StudyError(f"this metric has no such option. {hint(unknown[0], defaults)}", key=f"{where}.{unknown[0]}")
    checked = {key: _CHECKS[type(defaults[key])](f"{where}.{key}", value) for key, value in entry.items()}
    return {key: value for key, value in checked.items() if value != defaults[key]}
