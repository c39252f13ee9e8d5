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
from .validation import Scorer
from .valley import Valley

# In the answer, total fusion is this many times the scale of the fusion penalty.
_TOTAL_FUSION = 1e6
_SCAN = np.array([0.0, 0.1, 0.4, 0.8, 1.0])
_WIDE_SCAN = np.linspace(0, 1, 7)
# A second dip of the scan is followed if it comes this close to the best score found.
_RIVAL = 0.3
_SCORE_TOL = 0.005
_GAIN = 5e-4
_DIFFERENCE_STEP = 1e-3


@dataclass(frozen=True)
class Found:
    values: Array
    """One for each name of the structure."""
    converged: bool
    totally_fused: bool
    """Whether a fusion penalty ran to its upper end."""


class _Objective:
    """The score and its gradient in the valley's coordinates."""

    def __init__(self, scorer: Scorer, valley: Valley) -> None:
        self.scorer, self.valley, self.converged = scorer, valley, True

    def __call__(self, point: Array) -> tuple[float, Array]:
        if self.scorer.scheme != "loocv":
            return self._differenced(point)
        score = self.scorer(self.valley.penalty(point), tol=_SCORE_TOL, gradient=True)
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
    valley = Valley(scorer.classes, structure)
    if scorer.scheme != "kfold" and not np.triu(valley.penalty(valley.point(1)), 1).any():
        return Found(valley.values(valley.point(0)), True, False)
    objective = _Objective(scorer, valley)
    reach = np.where(valley.is_ridge, 1.0, _WIDE_SCAN[1] if valley.is_wide else 0.3)
    best = None
    for start, along, promise in _starts(scorer, valley):
        if best is None or promise < best.value + _RIVAL:
            hessian = valley.hessian(start, along)
            found = minimize(objective, start, hessian, lower=valley.lower, upper=valley.upper, reach=reach, gain=_GAIN)
            best = found if best is None or found.value < best.value - _GAIN else best
    assert best is not None
    total = ~valley.is_ridge & (best.point > 1 - 1e-9)
    values = np.where(total, valley.values(best.point, _TOTAL_FUSION), valley.values(best.point))
    return Found(values, bool(best.converged and objective.converged), bool(total.any()))


def _starts(scorer: Scorer, valley: Valley) -> Iterator[tuple[Array, float, float]]:
    """Yield starts, best first, each with the score's second derivative along the valley and its rough score."""
    if valley.is_ridge.all():
        yield valley.point(0), 1.0, -np.inf
        return
    # On wide data the approximation can miss the deepest dip.
    guide = Scorer(scorer.classes, "approximate") if scorer.scheme == "loocv" and not valley.is_wide else scorer
    scan, tol = (_WIDE_SCAN, 0.1) if valley.is_wide else (_SCAN, 1.0)
    scores = np.array([guide(valley.penalty(valley.point(fused)), tol=tol).value for fused in scan])
    padded = np.pad(scores, 1, constant_values=np.inf)
    dips = [k for k in np.argsort(scores) if scores[k] <= min(padded[k], padded[k + 2])]
    # At either end, the slope does not show what uneven penalties gain further in.
    middle = len(scan) // 2
    inside = [middle] if len(valley.is_ridge) > 2 and dips[0] in (0, len(scan) - 1) and middle not in dips else []
    for k in [*dips, *inside]:
        near = np.clip(k, 1, len(scan) - 2) + np.arange(-1, 2)
        along = max(abs(2 * np.polyfit(scan[near], scores[near], 2)[0]), np.ptp(scores) / 2)
        # A wide valley ends on a plateau, where even a slight slope is worth a whole step.
        on_plateau = valley.is_wide and scan[k] == 1
        yield valley.point(scan[k]), 0.02 if on_plateau else max(along, 0.02), scores[k] - (k in inside)
