"""Score a fit's answers, one for each point of a surface, by all of a study's metrics."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ...estimators.contract.answers import UndefinedError
from ..errors import describe
from ..metrics.checked import Checked, RankedBy
from ..metrics.curves import POINTS, DifferenceCurve, path_steps
from ..metrics.losses import TEST_SIZE, held_out
from ..metrics.reference import Array, KnownTruth
from ..metrics.scores import METRICS
from ..results.records import CURVE
from ..study.bundle import Bundle
from ..study.model import Metric
from ..study.signatures import parameters_of

Score = Callable[[Checked], Array]


def scorer(metric: Metric, bundle: Bundle, find: Callable[[str], Any]) -> Score:
    score = _class_scorer(metric, bundle, find)
    return score if metric.classes is None else partial(_over_classes, score, metric.classes)


def _over_classes(score: Score, classes: str | int, fit: Checked) -> Array:
    """Give every class the sum or the median of their values, or the value of one."""
    values = score(fit)
    if isinstance(classes, int):
        return np.full(len(values), values[classes - 1])
    return np.full(len(values), np.sum(values) if classes == "sum" else np.median(values))


def _class_scorer(metric: Metric, bundle: Bundle, find: Callable[[str], Any]) -> Score:
    if metric.call is None:
        return partial(METRICS[metric.built_in].score, **metric.options)
    function, params = find(metric.call.target), bundle.localise(metric.call.arguments)
    return partial(
        _own_score, metric, partial(function, **params), parameters_of(function).keys() - metric.call.params.keys()
    )


def _own_score(metric: Metric, function: Callable[..., Any], wanted: set[str], fit: Checked) -> Array:
    groups, has_truth = fit.reference.shape[0], isinstance(fit.reference, KnownTruth)
    sources: dict[str, Callable[[], Any]] = {
        "edges": lambda: fit.edges,
        "true_edges": lambda: fit.truth.graph,
        "test_samples": lambda: held_out(fit, metric.options.get("test_size", TEST_SIZE)).samples,
    }
    extras = {name: source() for name, source in sources.items() if name in wanted}
    pair = fit.own_precision if "edges" in wanted else fit.precision, fit.truth.precision if has_truth else None

    def call(part: int | slice) -> Any:
        def copied(stack: Any) -> Any:
            return None if stack is None else copy.deepcopy(stack[part])

        return function(*map(copied, pair), **{name: copied(stack) for name, stack in extras.items()})

    try:
        if metric.options.get("all_classes"):
            values = np.broadcast_to(np.asarray(call(slice(None)), dtype=float), groups).copy()
        else:
            values = np.array([float(call(g)) for g in range(groups)])
    except Exception as error:
        _ = fit.log_determinant  # A metric need not have foreseen a graph or an indefinite matrix.
        raise RuntimeError(f"the metric {metric.name} failed with {describe(error)}") from error
    if fit.own_precision is not None and not np.isfinite(values).all():
        _ = fit.log_determinant
    return values


class ScoreSheet:
    """The scores of one fit. ``grid`` gives the sizes of a surface by parameter, and is empty for a single answer."""

    def __init__(self, scores: Sequence[tuple[Metric, Score]], grid: Mapping[str, int], groups: int) -> None:
        self.scores, self.grid, points = scores, grid, math.prod(grid.values())
        self.values = np.full((points, len(scores), groups), np.nan)
        self.curves = {metric.key: np.full((points, POINTS), np.nan) for metric, _ in scores if metric.curve}
        self.confusions = {key: np.full((points, 4, groups), np.nan) for key in self.curves}
        self.undefined: dict[str, str] = {}
        self.diagnostics: dict[str, float] = {}
        """What the curves ranked, and how far a path reached."""
        self._last: tuple[int, Checked] | None = None
        self._ranked: set[str] = set()
        """The curves for which the method has a ranking of its own."""

    def add(self, point: int, fit: Checked) -> None:
        if self._last is not None and self._last[1] is fit:
            for array in self.values, *self.confusions.values(), *self.curves.values():
                array[point] = array[self._last[0]]
            return
        self._last = point, fit
        for number, (metric, score) in enumerate(self.scores):
            try:
                if metric.curve is None:
                    self.values[point, number] = score(fit)
                else:
                    self._add_curve(point, number, metric, fit)
            except UndefinedError as error:
                self.undefined.setdefault(metric.key, str(error))

    def _add_curve(self, point: int, number: int, metric: Metric, fit: Checked) -> None:
        assert metric.curve is not None
        if metric.curve.is_ranked(fit):
            self._ranked.add(metric.key)
        with suppress(UndefinedError):
            self.confusions[metric.key][point] = metric.curve.confusion(fit, metric.options)
        steps = metric.curve.steps(fit, metric.options)
        self.values[point, number], self.curves[metric.key][point] = metric.curve.trace(steps)
        if follows_edges(metric) and "ranked_by" not in self.diagnostics:
            self.diagnostics["ranked_by"] = fit.ranking

    def arrays(self, lines: Mapping[str, Array]) -> dict[str, Array]:
        """Finish. ``lines`` has the confusions of edges along each parameter through a tuned method's choice."""
        for number, (metric, _) in enumerate(self.scores):
            if metric.curve and metric.key not in self._ranked:
                self._follow_path(number, metric, lines if follows_edges(metric) else {})
        if len(self.undefined) == len(self.scores) and np.isnan(self.values).all():
            raise UndefinedError(next(iter(self.undefined.values())))
        arrays = {metric.key: self.values[:, number].T for number, (metric, _) in enumerate(self.scores)}
        arrays = arrays if self.grid else {key: values[:, 0] for key, values in arrays.items()}
        return arrays | {CURVE + key: curve for key, curve in self.curves.items()}

    def _follow_path(self, number: int, metric: Metric, lines: Mapping[str, Array]) -> None:
        """The path runs along the parameter that moves the number of calls most. Its points share one value."""
        assert metric.curve is not None
        paths = self._paths(self.confusions[metric.key], lines)
        moves = {name: np.mean([np.ptp(it[:, :2].sum(axis=(1, 2))) for _, it in rows]) for name, rows in paths.items()}
        along = metric.options.get("along")
        if along not in paths:
            along = max((name for name in paths if moves[name] > 0), key=moves.__getitem__, default=None)
        if along is None:
            return
        self.undefined.pop(metric.key, None)
        for points, confusions in paths[along]:
            self.values[points, number], self.curves[metric.key][points] = metric.curve.trace(path_steps(confusions))
        if follows_edges(metric):
            reach = np.mean([_highest_false_positive_rate(confusions) for _, confusions in paths[along]])
            self.diagnostics.update(ranked_by=RankedBy.PATH, path_reach=float(reach))

    def _paths(self, confusions: Array, lines: Mapping[str, Array]) -> dict[str, list[tuple[np.ndarray, Array]]]:
        """For each parameter, list the rows of the grid along it: their points, and the confusions there."""
        paths = {name: [(np.zeros(1, int), line)] for name, line in lines.items()}
        points = np.arange(len(self.values)).reshape(list(self.grid.values()))
        has_graph = ~np.isnan(confusions[:, 0, 0])
        for axis, (name, size) in enumerate(self.grid.items()):
            rows = [row[has_graph[row]] for row in np.moveaxis(points, axis, -1).reshape(-1, size)]
            if has_graph.any():
                paths[name] = [(row, confusions[row]) for row in rows if len(row)]
        return paths


def follows_edges(metric: Metric) -> bool:
    """Whether the metric is a curve of edges. Only for those are the paths of a tuned method traced."""
    return metric.curve is not None and not isinstance(metric.curve, DifferenceCurve)


def _highest_false_positive_rate(confusions: Array) -> float:
    _, false, _, rest = confusions.sum(axis=2).T
    return float((false / np.maximum(false + rest, 1)).max())
