"""The search for the free penalties of a structure.

The optimum often lies at no fusion or at total fusion, so a fusion penalty ``f`` is searched as ``u = f / (f + scale)``,
in which the score has a slope at both ends. A ridge penalty is searched on its logarithm. The closed-form optima at the
two ends mark out a valley. A cheap score picks a point along it, and a quasi-Newton descent on the real score follows.
"""

from dataclasses import dataclass

import numpy as np

from fusedbench.estimators.arrays import Array
from fusedbench.estimators.classes import Classes
from fusedbench.estimators.quasi_newton import minimize
from fusedbench.estimators.structure import Structure
from fusedbench.estimators.unfused import Trough, find_trough, pooled_curve
from fusedbench.estimators.validation import Scorer

# u = 1 stands for this many times the scale while searching, where the gradient is still accurate ...
_FUSION_CAP = 100.0
# ... and for this many in the answer.
_TOTAL_FUSION = 1e6
# The ridge penalties searched, as logarithms of multiples of the data's own curvature n * variance^2.
_RIDGE_RANGE = np.log([1e-10, 1e6])
_SCAN = (0.0, 0.1, 0.4, 0.8, 1.0)
_SCORE_TOL = 0.02
_GAIN = 1e-3
_DIFFERENCE_STEP = 1e-3


@dataclass(frozen=True)
class Found:
    values: Array
    """One for each name of the structure."""
    converged: bool
    totally_fused: bool
    """Whether a fusion penalty ran to its upper end."""


class Valley:
    """Search coordinates for a structure, and the line between its optima at no fusion and at total fusion."""

    def __init__(self, classes: Classes, structure: Structure) -> None:
        self.is_ridge = structure.is_ridge
        groups, p = len(classes.rows), classes.targets.shape[1] + classes.hidden
        variance = np.trace(classes.scatter.sum(axis=0)) / (classes.sizes.sum() * p)
        if not variance > 0:
            raise ValueError("samples: every variable is constant, so there is no penalty to choose")
        curvature = classes.sizes.mean() * variance**2
        start, ends = np.log(curvature), np.log(curvature) + _RIDGE_RANGE
        curves = [pooled_curve(classes, [g]) for g in range(groups)]
        apart = [
            find_trough([curves[g] for g in np.flatnonzero(mask.diagonal())], start, *ends) if ridge else Trough(0, 0)
            for mask, ridge in zip(structure.masks, self.is_ridge, strict=True)
        ]
        self._apart = np.array([trough.at for trough in apart])
        self._together, self._curvature = np.ones(len(apart)), np.array([trough.curvature for trough in apart])
        ridge = np.exp(self._apart[self.is_ridge]).min() if self.is_ridge.any() else structure.fixed.diagonal().min()
        if not self.is_ridge.all():
            pooled = find_trough([pooled_curve(classes, range(groups))], np.clip(np.log(ridge), *ends), *ends)
            self._together[self.is_ridge], ridge = pooled.at, min(ridge, np.exp(pooled.at))
        degrees = structure.masks.sum(axis=(1, 2)) / structure.masks.any(axis=2).sum(axis=1)
        self._scale = (ridge + curvature) / degrees
        self.lower, self.upper = np.where(self.is_ridge, ends[0], 0.0), np.where(self.is_ridge, ends[1], 1.0)

    def point(self, fused: float) -> Array:
        """Return the coordinates a share ``fused`` of the way from no fusion to total fusion."""
        return self._apart + fused * (self._together - self._apart)

    def values(self, point: Array, cap: float = _FUSION_CAP) -> tuple[Array, Array]:
        """Return the penalties at ``point``, and their derivatives in it."""
        gap = 1 + 1 / cap - np.where(self.is_ridge, 0, point)
        values = np.where(self.is_ridge, np.exp(point), self._scale * point / gap)
        return values, np.where(self.is_ridge, values, self._scale * (1 + 1 / cap) / gap**2)

    def hessian(self, along: float) -> Array:
        """Guess the score's Hessian, given its second derivative ``along`` the valley."""
        fusions = max(1, int((~self.is_ridge).sum()))
        diagonal = np.where(self.is_ridge, self._curvature + 0.01, along / fusions)
        shear = (
            np.eye(len(diagonal)) - np.outer((self._together - self._apart) * self.is_ridge, ~self.is_ridge) / fusions
        )
        return shear.T @ (diagonal[:, None] * shear)


def search(scorer: Scorer, structure: Structure) -> Found:
    """Minimise the scorer's score over the names of ``structure``."""
    if not structure.names:
        return Found(np.empty(0), True, False)
    valley = Valley(scorer.classes, structure)
    unfused = valley.is_ridge.all() and not np.triu(structure.fixed + structure.masks.sum(axis=0), 1).any()
    if unfused and scorer.scheme != "kfold":
        return Found(valley.values(valley.point(0))[0], True, False)
    start, along = _scan(scorer, structure, valley)
    solved = True

    def exact(point: Array) -> tuple[float, Array]:
        nonlocal solved
        values, rates = valley.values(point)
        score = scorer(structure.penalty(values), tol=_SCORE_TOL, gradient=True)
        solved &= score.converged
        assert score.gradient is not None
        return score.value, np.tensordot(structure.masks, score.gradient) * rates

    def differenced(point: Array) -> tuple[float, Array]:
        nonlocal solved
        steps = np.where(point + _DIFFERENCE_STEP > valley.upper, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
        scores = [scorer(structure.penalty(valley.values(at)[0]), tol=1e-5) for at in [point, *point + np.diag(steps)]]
        solved &= all(score.converged for score in scores)
        return scores[0].value, np.array([score.value - scores[0].value for score in scores[1:]]) / steps

    minimum = minimize(
        exact if scorer.scheme == "loocv" else differenced,
        start,
        valley.hessian(along),
        lower=valley.lower,
        upper=valley.upper,
        reach=np.where(valley.is_ridge, 1.0, 0.3),
        gain=_GAIN,
    )
    total = ~valley.is_ridge & (minimum.point > 1 - 1e-9)
    values = np.where(total, valley.values(minimum.point, _TOTAL_FUSION)[0], valley.values(minimum.point)[0])
    return Found(values, bool(minimum.converged and solved), bool(total.any()))


def _scan(scorer: Scorer, structure: Structure, valley: Valley) -> tuple[Array, float]:
    """Return the best of a few points along the valley, and the score's second derivative there."""
    if valley.is_ridge.all():
        return valley.point(0), 1.0
    guide = Scorer(scorer.classes, "approximate") if scorer.scheme == "loocv" else scorer
    scores = [guide(structure.penalty(valley.values(valley.point(fused))[0]), tol=0.1).value for fused in _SCAN]
    best = int(np.argmin(scores))
    middle = min(max(best, 1), len(_SCAN) - 2)
    along = 2 * np.polyfit(_SCAN[middle - 1 : middle + 2], scores[middle - 1 : middle + 2], 2)[0]
    return valley.point(_SCAN[best]), max(abs(along), 0.05)
