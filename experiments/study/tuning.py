"""Check a method's ``tune``."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..config import values
from ..errors import StudyError, hint
from ..metrics.scores import METRICS
from .model import Data, Metric, Tuning


def _share(key: str, value: Any) -> float:
    if not values.is_number(value) or not 0 <= value <= 1:
        raise StudyError(f"must be a number from 0 to 1, got {value!r}", key=key)
    return float(value)


def _at_least(least: int) -> Callable[[str, Any], int]:
    return lambda key, value: values.whole(key, value, least)


RULES: dict[str, dict[str, tuple[Any, Callable[[str, Any], Any]]]] = {
    "cv": {"folds": (5, _at_least(2))},
    "truth": {"metric": (None, values.text)},
    "aic": {},
    "bic": {},
    "ebic": {"gamma": (0.5, _share)},
    "validation": {"size": (None, _at_least(1))},
    "stars": {"subsamples": (20, _at_least(2)), "instability": (0.05, _share), "share": (None, _share)},
}
"""Each rule's options, with their defaults and checks."""


def parse_tuning(where: str, node: Any, grid: Mapping[str, Sequence[Any]], metrics: Sequence[Metric]) -> Tuning:
    by = values.choice(f"{where}.by", values.mapping(where, node).get("by"), RULES)
    entry = values.mapping(where, node, ("by", "order", "start", *RULES[by]))
    options = {
        name: default if entry.get(name) is None else check(f"{where}.{name}", entry[name])
        for name, (default, check) in RULES[by].items()
    }
    order = tuple(
        values.choice(f"{where}.order", name, grid) for name in values.sequence(f"{where}.order", entry.get("order"))
    )
    if order and sorted(order) != sorted(grid):
        raise StudyError(f"must name each parameter of the grid once: {', '.join(grid)}", key=f"{where}.order")
    if entry.get("start") and not order:
        raise StudyError(f"has no effect without {where}.order", key=f"{where}.start")
    start = {name: grid[name][(len(grid[name]) - 1) // 2] for name in order[1:]}
    start |= values.mapping(f"{where}.start", entry.get("start"), order[1:])
    return Tuning(by, options, _metric(where, options["metric"], metrics) if by == "truth" else None, order, start)


def _metric(where: str, name: str | None, metrics: Sequence[Metric]) -> Metric:
    known = {name: Metric(name, it.label, it.better, built_in=name) for name, it in METRICS.items()}
    known |= {metric.name: metric for metric in metrics}
    if name not in known:
        raise StudyError(f"{name!r} is unknown. {hint(name, known)}", key=f"{where}.metric")
    if known[name].better == "neither":
        raise StudyError(f"{name} has no better direction to tune by", key=f"{where}.metric")
    return known[name]


def subsample_size(size: int, share: float | None) -> int:
    """That of StARS: ``10 sqrt(n)``, and at most four fifths of the class."""
    return int(min(10 * size**0.5, 0.8 * size) if share is None else share * size)


def training_sizes(where: str, tuning: Tuning | None, data: Data) -> tuple[int, ...]:
    """Return the least samples that a method will see of each class, or refuse a rule that the data cannot serve."""
    if tuning is None:
        return data.sizes
    if tuning.by == "validation" and data.split:
        raise StudyError("real data have no fresh samples to validate on. Use cv.", key=f"{where}.by")
    if tuning.by == "stars":
        sizes = tuple(subsample_size(size, tuning.options["share"]) for size in data.sizes)
        if not all(0 < part < size for part, size in zip(sizes, data.sizes, strict=True)):
            raise StudyError(
                f"subsamples of {list(sizes)} must be above 0, and below {list(data.sizes)}", key=f"{where}.share"
            )
        return sizes
    if (folds := tuning.options.get("folds", 0)) > min(data.sizes):
        raise StudyError(
            f"{folds} folds need n of at least {folds}, but a class has {min(data.sizes)} samples", key=f"{where}.folds"
        )
    return tuple(size - math.ceil(size / folds) for size in data.sizes) if folds else data.sizes
