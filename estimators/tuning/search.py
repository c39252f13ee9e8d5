"""The search for the free penalties of a structure.

A rough score picks starts along the valley between no fusion and total fusion. From each, a quasi-Newton descent runs
on the score that was asked for, so an approximation never has the last word.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..ridge.structure import Structure
from .quasi_newton import minimize
from .survey import Survey
from .unfused import dips
from .validation import Scorer
from .valley import Valley

# A second dip of the scan is followed if it comes this close to the best score found.
_RIVAL = 0.3
_GAIN = 5e-4
_DIFFERENCE_STEP = 1e-3
# A score is a sum over the variables. Beyond this many, it is allowed a larger error, and its gradient a smaller share.
_MANY = 500
# The lower bound of a ridge penalty binds if the score falls towards it by this much for a factor of e.
_BINDING = 0.01


@dataclass(frozen=True)
class Found:
    values: Array
    """One for each name of the structure."""
    converged: bool
    totally_fused: bool
    """Whether a fusion penalty ran to its upper end."""
    bound: tuple[str, ...] = ()
    """The ridge penalties that ran to their lower bound, with the score still falling."""


@dataclass(frozen=True)
class _Start:
    valley: Valley
    point: Array
    along: float
    """The score's second derivative along the valley."""
    promise: float
    """Its rough value."""


class _Objective:
    """The score and its gradient in the valley's coordinates."""

    def __init__(self, scorer: Scorer, valley: Valley) -> None:
        self.scorer, self.valley, self.converged = scorer, valley, True

    def __call__(self, point: Array) -> tuple[float, Array]:
        if self.scorer.scheme != "loocv":
            return self._differenced(point)
        effort, slack = self.valley.axis.effort, _slack(self.scorer)
        score = self.scorer(
            self.valley.penalty(point), tol=effort.score_tol * slack, gradient=effort.gradient_tol / slack
        )
        self.converged &= score.converged
        assert score.gradient is not None
        return score.value, self.valley.gradient(point, score.gradient)

    def _differenced(self, point: Array) -> tuple[float, Array]:
        steps = np.where(point + _DIFFERENCE_STEP > self.valley.upper, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
        here, *beside = (self.scorer(self.valley.penalty(at), tol=1e-5) for at in [point, *point + np.diag(steps)])
        self.converged &= all(score.converged for score in [here, *beside])
        return here.value, np.array([score.value - here.value for score in beside]) / steps


def search(scorer: Scorer, structure: Structure) -> Found:
    """Minimise the scorer's score over the names of ``structure``."""
    if not structure.names:
        return Found(np.empty(0), True, False)
    survey = Survey(scorer.classes, structure)
    valleys = survey.valleys()
    valley = valleys[0]
    point, converged = valley.point(0), True
    if scorer.scheme == "kfold" or np.triu(valley.penalty(valley.point(1)), 1).any():
        scans = sorted((list(_starts(scorer, each)) for each in valleys), key=lambda starts: starts[0].promise)
        valley, point, converged = _descend(scorer, [start for starts in scans for start in starts])
    values = valley.answer(point)
    is_least = structure.is_ridge & (values < 2 * np.exp(survey.ends[0]))
    bound = tuple(structure.names[k] for k in np.flatnonzero(is_least).tolist() if _falls(scorer, structure, values, k))
    return Found(values, converged, bool(valley.is_total(point).any()), bound)


def _descend(scorer: Scorer, starts: list[_Start]) -> tuple[Valley, Array, bool]:
    """Descend from each start that may beat the best so far. Return that, and whether it and its fits converged."""
    gain, least, best = _GAIN * _slack(scorer), np.inf, None
    for start in starts:
        if best is None or start.promise < least + _RIVAL:
            valley = start.valley
            objective, hessian = _Objective(scorer, valley), valley.hessian(start.point, start.along)
            found = minimize(
                objective, start.point, hessian, lower=valley.lower, upper=valley.upper, reach=valley.reach, gain=gain
            )
            if best is None or found.value < least - gain:
                least, best = found.value, (valley, found.point, bool(found.converged and objective.converged))
    assert best is not None
    return best


def _starts(scorer: Scorer, valley: Valley) -> Iterator[_Start]:
    """Yield the dips of a scan along the valley, best first."""
    if valley.is_ridge.all():
        yield _Start(valley, valley.point(0), 1.0, -np.inf)
        return
    axis, scan, effort = valley.axis, valley.axis.scan, valley.axis.effort
    guide = Scorer(scorer.classes, "approximate") if scorer.scheme == "loocv" and effort.approximate_scan else scorer
    tol = effort.scan_tol * _slack(scorer) ** 2
    scores = np.array([guide(valley.penalty(valley.point(fused)), tol=tol).value for fused in scan])
    found = dips(scores, effort.least_dip)
    promises = {k: scores[k] for k in found}
    middle = len(scan) // 2
    if len(valley.is_ridge) > 2 and found[0] in (0, len(scan) - 1):
        # At either end, the slope does not show what uneven penalties gain further in.
        promises.setdefault(middle, scores[middle] - 1)
    for k, promise in promises.items():
        yield _Start(valley, valley.point(scan[k]), max(axis.curvature(scores, k), 0.02), promise)


def _falls(scorer: Scorer, structure: Structure, values: Array, k: int) -> bool:
    """Tell whether the score is still falling as the penalty of name ``k`` comes down to its value."""
    raised = values.copy()
    raised[k] *= np.e
    before, here = (scorer(structure.penalty(at), tol=_BINDING / 10).value for at in (raised, values))
    return not before - here < _BINDING


def _slack(scorer: Scorer) -> float:
    return max(1.0, scorer.classes.variances.shape[1] / _MANY)
