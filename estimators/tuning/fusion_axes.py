"""Two ways to lay the fusion penalties from none to total on the interval from 0 to 1, and to scan them there.

Fusion takes hold of a direction in the data once it matches that direction's *stiffness*, ``ridge + n * variance^2``.
Where all directions are alike, that happens within about three decades. With dominant factors or uneven units, fusion
takes hold of them one by one, and the score can dip at each.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array

# The multiple of an axis's scale that 1 stands for: while searching, so that gradients stay accurate, and at the end.
SEARCH_CAP, ANSWER_CAP = 1e2, 1e6
# The greatest distance between the points of a logarithmic scan. One direction's dip is about twice as wide.
_SPACING = 2.5


@dataclass(frozen=True)
class Effort:
    """How closely a search looks."""

    approximate_scan: bool
    """Whether the approximate score may stand in for LOOCV in the scan."""
    scan_tol: float
    least_dip: float
    """A shallower dip of the scan is taken for noise."""
    score_tol: float
    gradient_tol: float


@dataclass(frozen=True)
class Saturating:
    """``u = f / (f + scale)``, in which the score has a slope at both ends, where the optimum often lies."""

    scale: Array
    """For each name."""

    scan = np.array([0.0, 0.1, 0.4, 0.8, 1.0])
    reach = 0.3
    """The length of a descent's first step."""
    effort = Effort(approximate_scan=True, scan_tol=1.0, least_dip=0.0, score_tol=5e-3, gradient_tol=5e-4)

    def fusions(self, fused: Array, cap: float = SEARCH_CAP) -> tuple[Array, Array]:
        """Return the value of each penalty, and its derivative in the coordinate."""
        gap = 1 + 1 / cap - fused
        return self.scale * fused / gap, self.scale * (1 + 1 / cap) / gap**2

    def ridge_share(self, fused: float) -> tuple[float, float]:
        """Return how far the best ridge penalties have moved to their values under total fusion, and how fast."""
        return fused, 1.0

    def curvature(self, scores: Array, k: int) -> float:
        """Guess the second derivative at point ``k`` of the scan."""
        return max(abs(_bend(self.scan, scores, k)), np.ptp(scores) / 2)


@dataclass(frozen=True)
class Logarithmic:
    """``u`` is a multiple of ``log(1 + f / least)``, which runs from the softest direction to beyond the stiffest."""

    least: Array
    """For each name."""
    ratio: float
    """Of the stiffest direction to the softest."""

    # The approximation can miss the deepest dip, and ill-conditioning magnifies the errors of scores and gradients.
    effort = Effort(approximate_scan=False, scan_tol=0.02, least_dip=5e-3, score_tol=1.5e-3, gradient_tol=1e-5)

    @cached_property
    def scan(self) -> Array:
        return np.linspace(0, 1, max(5, 2 + int(self._span() / _SPACING)))

    @property
    def reach(self) -> float:
        return float(self.scan[1])

    def _span(self, cap: float = SEARCH_CAP) -> float:
        return float(np.log1p(cap * self.ratio / 10))

    def fusions(self, fused: Array, cap: float = SEARCH_CAP) -> tuple[Array, Array]:
        span = self._span(cap)
        return self.least * np.expm1(span * fused), self.least * span * np.exp(span * fused)

    def ridge_share(self, fused: float) -> tuple[float, float]:
        # The ridge penalty acts on the softest directions, which are the first to be fused.
        left = np.exp(-self._span() * fused)
        return 1 - left, self._span() * left

    def curvature(self, scores: Array, k: int) -> float:
        # The axis ends on a plateau, where even a slight slope is worth a whole step.
        return 0.0 if k == len(scores) - 1 else abs(_bend(self.scan, scores, k))


def _bend(scan: Array, scores: Array, k: int) -> float:
    """Return the second derivative of the parabola through three points around ``k``."""
    first = min(max(k, 1), len(scan) - 2) - 1
    (a, b, c), (at_a, at_b, at_c) = scan[first : first + 3].tolist(), scores[first : first + 3].tolist()
    return 2 * ((at_c - at_b) / (c - b) - (at_b - at_a) / (b - a)) / (c - a)
