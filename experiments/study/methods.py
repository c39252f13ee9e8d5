"""Check the entries of ``methods`` and ``metrics``."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..config import values
from ..errors import StudyError, describe, hint
from ..identity import digest
from ..metrics.scores import METRICS
from .catalog import Catalog
from .model import RESERVED, Data, Method, Metric, Tuning
from .signatures import parameters_of, whole_if_wanted


def parse_metrics(node: Any, catalog: Catalog, axes: Sequence[str]) -> tuple[Metric, ...]:
    metrics = tuple(_parse_metric(entry, catalog) for entry in values.sequence("metrics", node))
    names = [metric.name for metric in metrics]
    if not names:
        raise StudyError(f"metrics: the list is empty. Choose from: {', '.join(METRICS)}.")
    for name in names:
        if names.count(name) > 1 or name in RESERVED or name in axes or name.startswith(("surface_", "chosen_")):
            raise StudyError(f"metrics: the name '{name}' is taken. Give another, as {{_target_: ..., name: ...}}.")
    return metrics


def metric_name(entry: Any) -> str:
    """A metric goes by its ``name``, or else by its function's."""
    entry = entry if isinstance(entry, dict) else {"_target_": entry}
    return str(entry.get("name", str(entry.get("_target_")).rpartition(".")[2]))


def _parse_metric(entry: Any, catalog: Catalog) -> Metric:
    if isinstance(entry, str) and "." not in entry:
        built_in = METRICS[values.choice("metrics", entry, METRICS)]
        return Metric(entry, built_in.label, built_in.better)
    entry = {"_target_": entry} if isinstance(entry, str) else values.mapping("metrics", entry)
    name = metric_name(entry)
    entry.pop("name", None)
    if not re.fullmatch(r"[^\W\d]\w*", name):
        raise StudyError(f"metrics: the name '{name}' must be letters, digits and underscores")
    label = values.text(f"metrics.{name}.label", entry.pop("label", name))
    better = values.choice(f"metrics.{name}.better", entry.pop("better", "lower"), ("lower", "higher"))
    return Metric(name, label, better, catalog.call(f"metrics.{name}", entry, given=2, ours=["edges"]))


class MethodParser:
    """Most cells repeat the same methods, so each is parsed once, and checked once for each shape of data."""

    def __init__(self, catalog: Catalog, metrics: Sequence[Metric]) -> None:
        self.catalog, self.metrics = catalog, metrics
        self._parsed: dict[str, Method] = {}
        self._checked: set[tuple[Any, ...]] = set()

    def parse(self, name: str, entry: Any, time_limit: Any, data: Data) -> Method:
        where, text = f"methods.{name}", repr((name, entry, time_limit))
        if text not in self._parsed:
            self._parsed[text] = self._parse(where, {"label": name, **values.mapping(where, entry)}, time_limit)
        method = self._parsed[text]
        if (method.key, data.sizes, data.p) not in self._checked:
            self._check(where, method, data)
            self._checked.add((method.key, data.sizes, data.p))
        return method

    def _parse(self, where: str, entry: dict[str, Any], time_limit: Any) -> Method:
        label = values.text(f"{where}.label", entry.pop("label"))
        specs, tune = values.mapping(f"{where}.grid", entry.pop("grid", None)), entry.pop("tune", None)
        own_limit = entry.pop("time_limit", None)
        limit_key, limit = ("time_limit", time_limit) if own_limit is None else (f"{where}.time_limit", own_limit)
        call = self.catalog.call(where, entry, given=1, ours=["truth", "seed"], varied=specs)
        parameters = parameters_of(self.catalog.function(call.target, where))
        grid = {
            name: tuple(whole_if_wanted(value, parameters.get(name)) for value in _grid(f"{where}.grid.{name}", spec))
            for name, spec in specs.items()
            if spec is not None
        }
        limits.refuse_above(f"{where}.grid: its size", math.prod(map(len, grid.values())), limits.GRID_POINTS)
        if tune is not None and not grid:
            raise StudyError(f"{where}.tune: there is no grid to choose from. Add grid: {{parameter: [values]}}.")
        return Method(
            call=self.catalog.attach(call, grid),
            label=label,
            grid=grid,
            tuning=None if tune is None else self._tuning(f"{where}.tune", tune),
            takes_truth="truth" in parameters,
            takes_seed="seed" in parameters,
            time_limit=None if limit is None else values.positive(limit_key, limit),
        )

    def _tuning(self, where: str, node: Any) -> Tuning:
        by = values.choice(
            f"{where}.by", values.mapping(where, node, ("by", "folds", "metric")).get("by"), ("cv", "truth")
        )
        entry = values.mapping(where, node, ("by", "folds" if by == "cv" else "metric"))
        if by == "cv":
            return Tuning(folds=values.whole(f"{where}.folds", entry.get("folds", 5), 2))
        known = {name: Metric(name, label, better) for name, (_, label, better) in METRICS.items()}
        known |= {metric.name: metric for metric in self.metrics}
        name = entry.get("metric")
        if not isinstance(name, str) or name not in known:
            raise StudyError(f"{where}.metric: {name!r} is unknown. {hint(name, known)}")
        return Tuning(metric=known[name])

    def _check(self, where: str, method: Method, data: Data) -> None:
        sizes, folds = data.sizes, method.tuning.folds if method.tuning else 0
        if folds > min(sizes):
            raise StudyError(
                f"{where}.tune.folds: {folds} folds need n of at least {folds}, but a class has {min(sizes)} samples"
            )
        check = getattr(self.catalog.function(method.call.target, where), "check", None)
        if check is None:
            return
        training = tuple(size - math.ceil(size / folds) for size in sizes) if folds else sizes
        ends = [
            {0: grid[0], len(grid) - 1: grid[-1]}.values() if _is_numeric(grid) else grid
            for grid in method.grid.values()
        ]
        for corner in itertools.product(*ends):
            params = {**method.call.params, **dict(zip(method.grid, corner, strict=True))}
            try:
                with (bundle := self.catalog.bundle()).importable():
                    check(training, data.p, **bundle.localise(params))
            except (ValueError, OSError) as error:
                raise StudyError(_locate(where, str(error), method.grid, params)) from error
            except Exception as error:
                raise StudyError(f"{where}: its settings could not be checked: {describe(error)}") from error


def _locate(where: str, message: str, grid: Mapping[str, Any], params: Mapping[str, Any]) -> str:
    name = message.partition(":")[0]
    return (
        f"{where}.grid.{message}" if name in grid else f"{where}.{message}" if name in params else f"{where}: {message}"
    )


def _is_numeric(grid: Sequence[Any]) -> bool:
    return all(map(values.is_number, grid))


def _grid(where: str, spec: Any) -> list[Any]:
    """List one parameter's values, with numbers in ascending order."""
    listed = spec if isinstance(spec, list) else _spaced(where, spec) if isinstance(spec, dict) else [spec]
    if not listed or len({digest(value) for value in listed}) < len(listed):
        raise StudyError(f"{where}: needs at least one value, and none twice")
    return sorted(listed) if _is_numeric(listed) else listed


def _spaced(where: str, spec: dict[str, Any]) -> list[float]:
    if len(values.mapping(where, spec, ("log", "linear"))) != 1:
        raise StudyError(f"{where}: give one of log and linear")
    ((scale, bounds),) = spec.items()
    if not isinstance(bounds, list) or len(bounds) != 3 or not _is_numeric(bounds):
        raise StudyError(f"{where}.{scale}: must be [lowest, highest, count], got {bounds!r}")
    low, high, count = *sorted(bounds[:2]), values.whole(f"{where}.{scale} count", bounds[2], 1)
    limits.refuse_above(f"{where}: its size", count, limits.GRID_POINTS)
    if scale == "log" and low <= 0:
        raise StudyError(f"{where}.log: the ends must be positive, got {low}. List the values, or use linear.")
    # Rounding keeps the keys the same on machines whose exp and log differ in the last digit.
    return [float(f"{value:.12g}") for value in (np.geomspace if scale == "log" else np.linspace)(low, high, count)]
