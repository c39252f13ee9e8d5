"""Score a fit's answers, one for each point of a surface, by all of a study's metrics."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..errors import describe
from ..metrics.checked import Checked, UndefinedError
from ..metrics.curves import POINTS, path_steps, score_steps
from ..metrics.losses import TEST_SIZE, held_out
from ..metrics.reference import Array, Truth
from ..metrics.scores import METRICS
from ..results.records import CURVE
from ..study.bundle import Bundle
from ..study.model import Metric
from ..study.signatures import parameters_of
from .tuning import Score


def scorer(metric: Metric, bundle: Bundle, find: Callable[[str], Any]) -> Score:
    if metric.call is None:
        return partial(METRICS[metric.built_in].score, **metric.options)
    function, params = find(metric.call.target), bundle.localise(metric.call.params)
    return partial(_own_score, metric, partial(function, **params), parameters_of(function).keys() - params.keys())


def _own_score(metric: Metric, function: Callable[..., Any], wanted: set[str], fit: Checked) -> Array:
    groups, has_truth = fit.reference.shape[0], isinstance(fit.reference, Truth)
    sources: dict[str, Callable[[], Any]] = {
        "edges": lambda: fit.edges,
        "true_edges": lambda: fit.truth.graph,
        "test_samples": lambda: held_out(fit, metric.options.get("test_size", TEST_SIZE)).samples,
    }
    extras = {name: source() for name, source in sources.items() if name in wanted}
    pair = fit.estimate if "edges" in wanted else fit.precision, fit.truth.precision if has_truth else None

    def call(part: int | slice) -> Any:
        def copied(stack: Any) -> Any:
            taken = None if stack is None else stack[part]
            return (
                [rows.copy() for rows in taken] if isinstance(taken, list) else stack if taken is None else taken.copy()
            )

        return function(*map(copied, pair), **{name: copied(stack) for name, stack in extras.items()})

    try:
        if metric.options.get("all_classes"):
            values = np.broadcast_to(np.asarray(call(slice(None)), dtype=float), groups).copy()
        else:
            values = np.array([float(call(g)) for g in range(groups)])
    except Exception as error:
        _ = fit.log_determinant  # A metric need not have foreseen a graph or an indefinite matrix.
        raise RuntimeError(f"the metric {metric.name} failed with {describe(error)}") from error
    if fit.estimate is not None and not np.isfinite(values).all():
        _ = fit.log_determinant
    return values


class Sheet:
    """The scores of one fit. ``grid`` gives the sizes of a surface by parameter, and is empty for a single answer."""

    def __init__(self, scores: Sequence[tuple[Metric, Score]], grid: Mapping[str, int], groups: int) -> None:
        self.scores, self.grid, points = scores, grid, math.prod(grid.values())
        self.values = np.full((points, len(scores), groups), np.nan)
        self.curves = {metric.key: np.full((points, POINTS), np.nan) for metric, _ in scores if metric.curve}
        self.confusions = np.full((points, 4, groups), np.nan)
        self.undefined: dict[str, str] = {}
        self._last: tuple[int, Checked] | None = None
        self._has_own_scores = False

    def add(self, point: int, fit: Checked) -> None:
        if self._last is not None and self._last[1] is fit:
            for array in self.values, self.confusions, *self.curves.values():
                array[point] = array[self._last[0]]
            return
        self._last = point, fit
        for number, (metric, score) in enumerate(self.scores):
            try:
                if metric.curve is None:
                    self.values[point, number] = score(fit)
                else:
                    self.values[point, number], self.curves[metric.key][point] = metric.curve.trace(score_steps(fit))
            except UndefinedError as error:
                self.undefined.setdefault(metric.key, str(error))
        if self.curves:
            self._has_own_scores |= fit.own_score is not None
            with suppress(UndefinedError):
                self.confusions[point] = fit.confusion

    def arrays(self, lines: Mapping[str, Array]) -> dict[str, Array]:
        """Finish. ``lines`` has the confusions along each parameter through a tuned method's choice."""
        for number, (metric, _) in enumerate(self.scores):
            if metric.curve and not self._has_own_scores:
                self._follow_path(number, metric, lines)
        if len(self.undefined) == len(self.scores) and np.isnan(self.values).all():
            raise UndefinedError(next(iter(self.undefined.values())))
        arrays = {metric.key: self.values[:, number].T for number, (metric, _) in enumerate(self.scores)}
        arrays = arrays if self.grid else {key: values[:, 0] for key, values in arrays.items()}
        return arrays | {CURVE + key: curve for key, curve in self.curves.items()}

    def _follow_path(self, number: int, metric: Metric, lines: Mapping[str, Array]) -> None:
        """The path runs along the parameter that moves the number of edges most. Its points share one value."""
        assert metric.curve is not None
        points = np.arange(len(self.values)).reshape(list(self.grid.values()))
        paths = {name: [(np.zeros(1, int), line)] for name, line in lines.items()}
        for axis, (name, size) in enumerate(self.grid.items()):
            paths[name] = [(row, self.confusions[row]) for row in np.moveaxis(points, axis, -1).reshape(-1, size)]
        reach = {name: np.mean([np.ptp(it[:, :2].sum(axis=(1, 2))) for _, it in paths[name]]) for name in paths}
        along = metric.options.get("along") if metric.options.get("along") in paths else None
        along = along or max((name for name in paths if reach[name] > 0), key=reach.__getitem__, default=None)
        if along is not None and not np.isnan(reach[along]):
            self.undefined.pop(metric.key, None)
            for row, confusions in paths[along]:
                self.values[row, number], self.curves[metric.key][row] = metric.curve.trace(path_steps(confusions))
