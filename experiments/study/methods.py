"""Check the entries of ``methods``."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import limits
from ..config import values
from ..errors import StudyError, describe
from ..identity import digest
from ..metrics.scores import METRICS
from .catalog import Catalog
from .model import Data, Method, Metric
from .signatures import parameters_of, whole_if_wanted
from .tuning import parse_tuning, training_sizes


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
        if (method.key, data.sizes, data.p, data.split) not in self._checked:
            self._check(where, method, data)
            self._checked.add((method.key, data.sizes, data.p, data.split))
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
            raise StudyError("there is no grid to choose from. Add grid: {parameter: [values]}.", key=f"{where}.tune")
        return Method(
            call=self.catalog.attach(call, grid),
            label=label,
            grid=grid,
            tuning=None if tune is None else parse_tuning(f"{where}.tune", tune, grid, self.metrics),
            takes_truth="truth" in parameters,
            takes_seed="seed" in parameters,
            time_limit=None if limit is None else values.positive(limit_key, limit),
        )

    def _check(self, where: str, method: Method, data: Data) -> None:
        training = training_sizes(f"{where}.tune", method.tuning, data)
        metric = method.tuning and method.tuning.metric
        if data.split and (method.takes_truth or (metric and metric.built_in and METRICS[metric.built_in].needs_truth)):
            raise StudyError("it needs the truth, which real data do not have", key=where)
        check = getattr(self.catalog.function(method.call.target, where), "check", None)
        if check is None:
            return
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
                raise StudyError(f"its settings could not be checked: {describe(error)}", key=where) from error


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
        raise StudyError("needs at least one value, and none twice", key=where)
    return sorted(listed) if _is_numeric(listed) else listed


def _spaced(where: str, spec: dict[str, Any]) -> list[float]:
    if len(values.mapping(where, spec, ("log", "linear"))) != 1:
        raise StudyError("give one of log and linear", key=where)
    ((scale, bounds),) = spec.items()
    if not isinstance(bounds, list) or len(bounds) != 3 or not _is_numeric(bounds):
        raise StudyError(f"must be [lowest, highest, count], got {bounds!r}", key=f"{where}.{scale}")
    low, high, count = *sorted(bounds[:2]), values.whole(f"{where}.{scale} count", bounds[2], 1)
    limits.refuse_above(f"{where}: its size", count, limits.GRID_POINTS)
    if scale == "log" and low <= 0:
        raise StudyError(f"the ends must be positive, got {low}. List the values, or use linear.", key=f"{where}.log")
    # Rounding keeps the keys the same on machines whose exp and log differ in the last digit.
    return [float(f"{value:.12g}") for value in (np.geomspace if scale == "log" else np.linspace)(low, high, count)]
