"""Choose one point of a method's grid by a rule. A tie goes to the first point."""

import hashlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic

import numpy as np

from ..arrays import Array
from ..correlations.kinds import correlations, repaired
from ..errors import InputError
from ..scaling import Scaling
from .answers import Answer, UndefinedError
from .estimate import Estimate
from .estimator import parameter_fields
from .grids import Read, Tally, Walker, has_own_walk
from .rules import Rule

Cost = Callable[[Any], float]
"""Of an answer. Lower is better."""


@dataclass(frozen=True)
class Evidence:
    """What a rule may need beside the samples."""

    seed: int = 0
    """Of the folds and subsamples."""
    zero_mean: bool = False
    """Whether the true means are known to be zero, so that held-out samples need no centring."""
    validation: Sequence[Array] | None = None
    cost: Cost | None = None
    """That of tuning by the truth."""
    parts: Sequence[np.ndarray] | None = None
    """For each class the fold of each row, in place of random folds."""
    names: Sequence[str] | None = None
    """Of the variables, for warnings."""


@dataclass(frozen=True)
class Chosen(Generic[Read]):
    values: dict[str, Any]
    fit: Read
    diagnostics: dict[str, float]

    def estimate(self) -> Estimate:
        own = self.fit.estimate()
        return replace(own, chosen={**own.chosen, **self.values}, diagnostics={**own.diagnostics, **self.diagnostics})


@dataclass(frozen=True)
class _Ranking(Generic[Read]):
    """The usable points of a walker from the best on, each with what to keep of the rule's criterion there."""

    walker: Walker[Read]
    points: list[tuple[int, dict[str, float]]]
    fit: Read | None = None
    """At the best point, if that was fitted to all the samples already."""


def choose(walker: Walker[Read], rule: Rule, evidence: Evidence) -> Chosen[Read]:
    """Search the whole grid at once, or one parameter after another."""
    rank = partial(_RULES[rule.by], rule=rule, evidence=evidence)
    if rule.order:
        values = rule.starting_values(walker.grid)
        for name in rule.order:
            ranking = rank(walker.line(name, values))
            values = ranking.walker.values(ranking.points[0][0])
    else:
        ranking = rank(walker)
    for point, criterion in ranking.points:
        # A point that served on parts of the samples may yet fail on all of them. Then the next best is taken.
        if (fit := ranking.fit or ranking.walker.try_at(point)) is not None:
            counts = {"unconverged_points": walker.tally.unconverged, **walker.tally.diagnostics()}
            return Chosen(ranking.walker.values(point), fit, counts | criterion)
    raise next(iter(walker.tally.failures.values()))


class _Costs:
    """A point where a cost is undefined is passed over. If that leaves none, the fit fails for that reason."""

    def __init__(self, rule: Rule) -> None:
        self.by, self.fault = rule.by, "no point could be fitted to every part of the samples"

    def along(self, walker: Walker[Read], cost: Cost) -> Iterator[tuple[int, Read, float]]:
        last, value = None, np.inf
        for point, fit in walker.walk():
            if fit is not last:
                last, value = fit, self._of(cost, fit)
            yield point, fit, value

    def _of(self, cost: Cost, fit: Answer) -> float:
        try:
            return float(np.nan_to_num(cost(fit), nan=np.finfo(float).max, posinf=np.finfo(float).max))
        except UndefinedError as error:
            self.fault = str(error)
            return np.inf

    def refusal(self) -> UndefinedError:
        return UndefinedError(f"tuning by {self.by} found no usable point: {self.fault}")


def _least(walker: Walker[Read], rule: Rule, cost: Cost, name: str = "") -> _Ranking[Read]:
    """Fit every point to all the samples, and keep the best. ``name`` is that under which its cost is kept."""
    costs, least, best, winner = _Costs(rule), np.inf, 0, None
    for point, fit, value in costs.along(walker, cost):
        if (value, point) < (least, best):
            least, best, winner = value, point, fit.detached()
    if winner is None:
        raise costs.refusal()
    return _Ranking(walker, [(best, {name: least} if name else {})], winner)


def _correlation(walker: Walker) -> str:
    """Name the kind of correlation that the method is fitted to, by which its likelihood is judged too."""
    declaration = getattr(walker.function, "declaration", None)
    if declaration is None or "correlation" not in [each.name for each in parameter_fields(declaration)]:
        return "pearson"
    if "correlation" in walker.grid:
        raise InputError("cannot be tuned, since the likelihoods of its kinds are not comparable", key="correlation")
    return walker.params.get("correlation", "pearson")


def _deviance(samples: Sequence[Array], kind: str) -> Cost:
    """The sum of ``y'Py - log det P`` over some samples, or its like for another kind of correlation."""
    counts = np.array([len(rows) for rows in samples])
    if kind != "pearson":
        return _latent_deviance(_latent_scatter(samples, kind), counts)
    scatter = np.stack([rows.T @ rows for rows in samples])
    covariances = scatter / np.maximum(counts, 1)[:, None, None]

    def deviance(fit: Answer) -> float:
        if fit.own_difference is not None:
            return counts.sum() * _dtrace_loss(fit.own_difference, *covariances)
        return float(np.vdot(fit.precision, scatter) - counts @ fit.log_determinant)

    return deviance


def _dtrace_loss(difference: Array, first: Array, second: Array) -> float:
    """A difference alone has no likelihood. On fresh samples, the true one has the least mean of this loss."""
    return float(np.vdot(first @ difference, difference @ second) / 2 - np.vdot(difference, first - second))


def _latent_scatter(samples: Sequence[Array], kind: str) -> Array:
    """The correlations are repaired as for a fit. Otherwise the deviance would fall without bound as a fit grows."""
    return np.stack([len(rows) * repaired(correlations(rows, kind)) for rows in samples])


def _latent_deviance(scatter: Array, counts: Array) -> Cost:
    """Judge an estimate on the scale of correlations, where it was fitted."""

    def cost(fit: Answer) -> float:
        deviations = np.ones(scatter.shape[:2]) if fit.own_deviations is None else fit.own_deviations
        precision = fit.precision * deviations[:, :, None] * deviations[:, None, :]
        return float(np.vdot(precision, scatter) - counts @ (fit.log_determinant + 2 * np.log(deviations).sum(axis=1)))

    return cost


def _centring(walker: Walker, *, zero_mean: bool = False) -> Scaling:
    """The likelihood is that of the model that was fitted, which has means of its own if the method centres."""
    return Scaling.of(walker.samples, center=bool(walker.params.get("center")) and not zero_mean)


def _stream(seed: int, purpose: str) -> np.random.Generator:
    """The generator of ``simulate.stream(seed, purpose)``."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(f'[{seed},"{purpose}"]'.encode()).digest(), "big"))


def _by_truth(walker: Walker[Read], rule: Rule, evidence: Evidence) -> _Ranking[Read]:
    assert evidence.cost is not None
    return _least(walker, rule, evidence.cost)


def _by_information(walker: Walker[Read], rule: Rule, evidence: Evidence) -> _Ranking[Read]:
    samples = _centring(walker).apply(walker.samples)
    sizes, deviance = np.array([len(rows) for rows in samples]), _deviance(samples, _correlation(walker))
    per_edge = np.full(len(sizes), 2.0) if rule.by == "aic" else np.log(sizes)
    per_edge += 4 * rule.options.get("gamma", 0) * np.log(samples[0].shape[1])

    def criterion(fit: Answer) -> float:
        if fit.own_precision is None and rule.by in fit.diagnostics:  # Without a likelihood, a method may have its own.
            return fit.diagnostics[rule.by]
        return deviance(fit) + per_edge @ fit.found.sum(axis=1)

    return _least(walker, rule, criterion, rule.by)


def _by_validation(walker: Walker[Read], rule: Rule, evidence: Evidence) -> _Ranking[Read]:
    assert evidence.validation is not None
    fresh = _centring(walker, zero_mean=evidence.zero_mean).apply(evidence.validation)
    deviance, count = _deviance(fresh, _correlation(walker)), sum(map(len, fresh))
    return _least(walker, rule, lambda fit: deviance(fit) / count, "validation_score")


Fold = tuple[list[np.ndarray], list[Array]]
"""For each class, the numbers of the rows that are fitted, and the samples that are held out."""


def _by_folds(walker: Walker[Read], rule: Rule, evidence: Evidence) -> _Ranking[Read]:
    folds, costs = _folds(walker, rule, evidence), _Costs(rule)
    walker = _contenders(walker, rule, folds)
    deviances = np.full((len(folds), len(walker.indices)), np.inf)
    for number, ((fitted, _), cost) in enumerate(zip(folds, _held_out_deviances(walker, folds), strict=True)):
        for point, _, deviance in costs.along(walker.on_rows(fitted), cost):
            deviances[number, point] = deviance
    scores = (deviances / sum(map(len, walker.samples))).sum(axis=0)
    points = [int(point) for point in np.argsort(scores, kind="stable") if scores[point] < np.inf]
    if not points:
        raise costs.refusal()
    return _Ranking(walker, [(point, {"cv_score": float(scores[point])}) for point in points])


def _held_out_deviances(walker: Walker, folds: Sequence[Fold]) -> Iterator[Cost]:
    """A fold may be too small to have ranks or thresholds of its own.

    So its scatter is taken as that of all the rows less that of the fitted ones, which for Pearson's is the same thing.
    """
    if (kind := _correlation(walker)) == "pearson":
        yield from (_deviance(held_out, kind) for _, held_out in folds)
        return
    whole = np.stack([len(rows) * correlations(rows, kind) for rows in walker.samples])
    for fitted, held_out in folds:
        part = np.stack([len(rows) * correlations(rows, kind) for rows in walker.on_rows(fitted).samples])
        yield _latent_deviance(whole - part, np.array([len(rows) for rows in held_out]))


def _folds(walker: Walker, rule: Rule, evidence: Evidence) -> list[Fold]:
    rng, count = _stream(evidence.seed, "folds"), rule.options["folds"]
    parts = evidence.parts or [rng.permutation(len(rows)) % count for rows in walker.samples]
    judged = _centring(walker, zero_mean=evidence.zero_mean).apply(walker.samples)
    folds = []
    for fold in range(count):
        fitted = [_varying(walker, g, np.flatnonzero(part != fold), evidence) for g, part in enumerate(parts)]
        folds.append((fitted, [np.delete(rows, kept, axis=0) for rows, kept in zip(judged, fitted, strict=True)]))
    return folds


def _contenders(walker: Walker[Read], rule: Rule, folds: Sequence[Fold]) -> Walker[Read]:
    """Drop the values of the grid whose rough fits prove that they lose. The densest cost the most to finish."""
    declaration = getattr(walker.function, "declaration", None)
    if not (declaration and declaration.rough and has_own_walk(walker.function)):
        return walker
    if len(walker.indices) == 1 or declaration.rough.keys() & walker.grid.keys() or _correlation(walker) != "pearson":
        return walker
    rough = replace(walker, params={**walker.params, **declaration.rough}, tally=Tally(walker.tally.timer))
    deviances, margins = np.full((2, len(folds), len(walker.indices)), np.inf)
    for number, (fitted, held_out) in enumerate(folds):
        last, margin = None, np.inf
        for point, fit, deviance in _Costs(rule).along(rough.on_rows(fitted), _deviance(held_out, "pearson")):
            if fit is not last:
                last, margin = fit, declaration.deviance_margin(fit, held_out)
            deviances[number, point], margins[number, point] = deviance, margin
    highest = (deviances + margins).sum(axis=0)
    lowest = np.where(
        np.isfinite(highest), np.nan_to_num(deviances, posinf=0).sum(axis=0) - margins.sum(axis=0), -np.inf
    )
    kept = np.array(walker.indices)[lowest <= highest.min()].T
    grid = {
        name: [values[i] for i in np.unique(used)]
        for (name, values), used in zip(walker.grid.items(), kept, strict=True)
    }
    return replace(walker, grid=grid)


def _by_stability(walker: Walker[Read], rule: Rule, evidence: Evidence) -> _Ranking[Read]:
    """StARS (Liu, Roeder and Wasserman, 2010): the densest point up to which all graphs are stable."""
    rng, count, samples = _stream(evidence.seed, "subsamples"), rule.options["subsamples"], walker.samples
    sizes, p = rule.training_sizes([len(rows) for rows in samples]), samples[0].shape[1]
    found = np.zeros((len(walker.indices), len(samples), p * (p - 1) // 2), np.min_scalar_type(count))
    fits = np.zeros(len(walker.indices))
    for _ in range(count):
        drawn = [_varying(walker, g, rng.permutation(len(samples[g]))[:n], evidence) for g, n in enumerate(sizes)]
        for point, fit in walker.on_rows(drawn).walk():
            found[point] += fit.found
            fits[point] += 1
    instability = np.array([np.mean(2 * (it / count) * (1 - it / count)) for it in found])
    edges = found.sum(axis=(1, 2), dtype=float)
    sparsest_first = np.array([point for point in np.argsort(edges, kind="stable") if fits[point] == count])
    if not len(sparsest_first):
        raise _Costs(rule).refusal()
    stable = sparsest_first[np.maximum.accumulate(instability[sparsest_first]) <= rule.options["instability"]]
    points = stable[np.argsort(-edges[stable], kind="stable")] if len(stable) else sparsest_first
    return _Ranking(walker, [(int(point), {"instability": float(instability[point])}) for point in points])


def _varying(walker: Walker, g: int, fitted: np.ndarray, evidence: Evidence) -> np.ndarray:
    """Where the ``fitted`` rows of a class leave a variable constant, add the first row in which it differs.

    A constant variable has an infinite precision, which each method would meet in its own way, or not at all.
    """
    rows = walker.samples[g]
    if len(fitted) < 2:
        return fitted
    for j in np.flatnonzero((np.ptp(rows[fitted], axis=0) == 0) & (np.ptp(rows, axis=0) > 0)).tolist():
        if np.ptp(rows[fitted, j]) == 0:
            fitted = np.append(fitted, np.argmax(rows[:, j] != rows[fitted[0], j]))
        variable = repr(evidence.names[j]) if evidence.names else j + 1
        message = f"tuning would have left variable {variable} constant in class {g + 1}, so one more sample was fitted"
        warnings.warn(message, stacklevel=2)
    return fitted


_RULES = {
    "truth": _by_truth,
    "aic": _by_information,
    "bic": _by_information,
    "ebic": _by_information,
    "validation": _by_validation,
    "cv": _by_folds,
    "stars": _by_stability,
}
