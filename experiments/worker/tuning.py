"""Choose one point of a method's grid. A tie goes to the first point."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ... import simulate
from ..metrics.checked import Checked, UndefinedError
from ..metrics.losses import inner
from ..metrics.reference import Array
from ..study.model import Tuning
from ..study.tuning import subsample_size
from .draws import Draw
from .grids import Walker

Score = Callable[[Checked], Array]


@dataclass(frozen=True)
class Choice:
    values: dict[str, Any]
    fit: Checked
    diagnostics: dict[str, float]


def choose(walker: Walker, tuning: Tuning, draw: Draw, score: Score | None) -> Choice:
    """``score`` is the metric of ``by: truth``."""
    values = dict(tuning.start)
    for name in tuning.order or [""]:
        stage = walker.line(name, values, walker.trail) if name else walker
        point, fit, diagnostics = _RULES[tuning.by](stage, tuning, draw, score)
        values = stage.values(point)
    fit = stage.fit_at(draw.samples, point) if fit is None else fit
    return Choice(values, fit, {"unconverged_points": walker.trail.unconverged, **diagnostics})


Found = tuple[int, Checked | None, dict[str, float]]
"""A point, its fit on all samples if that is at hand, and what to keep of the rule."""


class _Costs:
    """A point where a cost is undefined is the worst. If it is so at all points, the fit fails for that reason."""

    def __init__(self, by: str) -> None:
        self.by, self.fault = by, "the score is not a number"

    def of(self, cost: Callable[[Checked], float], fit: Checked) -> float:
        try:
            return float(np.nan_to_num(cost(fit), nan=np.finfo(float).max, posinf=np.finfo(float).max))
        except UndefinedError as error:
            self.fault = str(error)
            return np.inf

    def checked(self, least: float) -> float:
        if least == np.inf:
            raise UndefinedError(f"tuning by {self.by} found no usable point: {self.fault}")
        return least


def _least(
    walker: Walker, samples: Sequence[Array], by: str, cost: Callable[[Checked], float]
) -> tuple[int, Checked, float]:
    best, winner, costs, last, value = (np.inf, len(walker.indices)), None, _Costs(by), None, np.inf
    for point, fit in walker.walk(samples):
        last, value = fit, value if fit is last else costs.of(cost, fit)
        if (value, point) < best:
            best, winner = (value, point), fit.detached()
    assert winner is not None
    return best[1], winner, costs.checked(best[0])


def _deviance(samples: Sequence[Array]) -> Callable[[Checked], float]:
    """The sum of ``-log det P + y'Py`` over some samples."""
    scatter, counts = np.stack([rows.T @ rows for rows in samples]), np.array([len(rows) for rows in samples])
    return lambda fit: float((inner(fit.precision, scatter) - counts * fit.log_determinant).sum())


def _by_truth(walker: Walker, tuning: Tuning, draw: Draw, score: Score | None) -> Found:
    def cost(fit: Checked) -> float:
        assert score is not None and tuning.metric is not None
        values = score(fit)
        defined = values[~np.isnan(values)]
        return float(defined.mean()) * (1 if tuning.metric.better == "lower" else -1) if len(defined) else np.nan

    return *_least(walker, draw.samples, "truth", cost)[:2], {}


def _by_information(walker: Walker, tuning: Tuning, draw: Draw, score: Score | None) -> Found:
    # The likelihood is that of the model that was fitted, which has means of its own if the method centres.
    samples = [rows - rows.mean(axis=0) for rows in draw.samples] if walker.params.get("center") else draw.samples
    sizes, deviance = np.array([len(rows) for rows in samples]), _deviance(samples)
    price = np.full(len(sizes), 2.0) if tuning.by == "aic" else np.log(sizes)
    price = price + 4 * tuning.options.get("gamma", 0) * np.log(draw.truth.shape[1])
    point, fit, least = _least(walker, draw.samples, tuning.by, lambda it: deviance(it) + price @ it.found.sum(axis=1))
    return point, fit, {tuning.by: least}


def _by_validation(walker: Walker, tuning: Tuning, draw: Draw, score: Score | None) -> Found:
    assert draw.fresh is not None
    sizes = [tuning.options["size"] or len(rows) for rows in draw.samples]
    point, fit, least = _least(walker, draw.samples, "validation", _deviance(draw.fresh("validation", sizes)))
    return point, fit, {"validation_score": least / sum(sizes)}


def _by_folds(walker: Walker, tuning: Tuning, draw: Draw, score: Score | None) -> Found:
    rng, folds, costs = simulate.stream(draw.seed, "folds"), tuning.options["folds"], _Costs("cv")
    labelled, total = (
        [(rows, rng.permutation(len(rows)) % folds) for rows in draw.samples],
        np.zeros(len(walker.indices)),
    )
    for fold in range(folds):
        cost = partial(costs.of, _deviance([rows[label == fold] for rows, label in labelled]))
        for point, fit in walker.walk([rows[label != fold] for rows, label in labelled]):
            total[point] += cost(fit)
    return int(total.argmin()), None, {"cv_score": costs.checked(total.min()) / sum(map(len, draw.samples))}


def _by_stability(walker: Walker, tuning: Tuning, draw: Draw, score: Score | None) -> Found:
    """StARS (Liu, Roeder and Wasserman, 2010): the densest point up to which all graphs are stable."""
    rng, count = simulate.stream(draw.seed, "subsamples"), tuning.options["subsamples"]
    found = np.zeros((len(walker.indices), len(draw.samples), len(draw.truth.pairs[0])), np.min_scalar_type(count))
    for _ in range(count):
        parts = [rng.permutation(rows)[: subsample_size(len(rows), tuning.options["share"])] for rows in draw.samples]
        for point, fit in walker.walk(parts):
            found[point] += fit.found
    instability = np.array([np.mean(2 * (it / count) * (1 - it / count)) for it in found])
    sizes = found.sum(axis=(1, 2), dtype=float)
    order = np.argsort(sizes, kind="stable")
    stable = order[np.maximum.accumulate(instability[order]) <= tuning.options["instability"]]
    point = int(stable[sizes[stable].argmax()] if len(stable) else order[0])
    return point, None, {"instability": float(instability[point])}


_RULES = {
    "truth": _by_truth,
    **dict.fromkeys(("aic", "bic", "ebic"), _by_information),
    "validation": _by_validation,
    "cv": _by_folds,
    "stars": _by_stability,
}
