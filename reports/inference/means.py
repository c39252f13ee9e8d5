"""The upper confidence bound of a mean, or of a ratio of means. A lower bound is that of the negated values.

Student's bound fails on rare events: ten replicates that all gave 0 have no spread, though one in four may give 1. So
we add one replicate that has the highest value possible, and take a quantile of the mean under flat Dirichlet weights
(Gaffke's bound). For zeros and ones this is Clopper and Pearson's bound, and for many replicates it tends to Student's.

Where the range is open, no value is the highest, and no bound holds for every distribution. The bound is then also at
least Student's, widened for a long tail.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from ..results import Array


@dataclass(frozen=True)
class Ratio:
    """``mean(top) / mean(bottom)`` over replicates. For a plain mean, the bottom is all ones."""

    top: Array
    bottom: Array
    unseen: list[tuple[float, float]]
    """The top and bottom of the highest replicates that are allowed for. It is empty if Student's bound will do."""
    is_open: bool
    """Whether still higher replicates are possible."""
    overlap: float
    """As Nadeau and Bengio (2003) found for splits of one table, the variance is ``1 / n + overlap`` of one value's."""

    @property
    def value(self) -> float:
        with np.errstate(all="ignore"):
            return float(self.top.sum() / self.bottom.sum())

    def error(self, ratio: float, count: float) -> float:
        """The standard error of the mean of ``top - ratio * bottom`` over ``count`` replicates."""
        with np.errstate(all="ignore"):
            return float(np.std(self.top - ratio * self.bottom, ddof=1) * math.sqrt(1 / count + self.overlap))

    def excess(self, ratio: float, tail: float, count: float) -> float:
        """Bound the mean of ``top - ratio * bottom``. If that is negative, the true ratio is below ``ratio``."""
        residuals, bounds = self.top - ratio * self.bottom, []
        if self.unseen:
            highest = max(top - ratio * bottom for top, bottom in self.unseen)
            bounds.append(_dirichlet_bound(residuals, highest, tail, 1 / (1 / count + self.overlap)))
        if self.is_open or not self.unseen:
            # More splits of one table find no further tail, and the term for their overlap is cautious.
            widening = 1.0 if self.overlap else _long_tail_factor(self._skewness, tail, count)
            bounds.append(residuals.mean() - special.stdtrit(count - 1, tail) * widening * self.error(ratio, count))
        return float(max(bounds))

    @cached_property
    def _skewness(self) -> float:
        """A sample that misses a long tail also looks less skewed than it is. The allowance was set by simulation."""
        deviations = self.top - self.value * self.bottom
        spread = np.std(deviations, ddof=1)
        seen = np.mean((deviations / spread) ** 3) if 0 < spread < math.inf else 0.0
        return float(np.clip(2 * seen + min(10 / len(deviations) ** 0.5, 3), 0, 6))

    def upper_bound(self, tail: float) -> float:
        """Return the least ratio that is surely too high, as Fieller did."""
        value, count = self.value, len(self.top)
        if not (math.isfinite(value) and np.isfinite(self.unseen).all()):
            return math.inf
        step = self.excess(value, tail, count) / self.bottom.mean()
        if step <= 0 or ((self.bottom == 1).all() and all(bottom == 1 for _, bottom in self.unseen)):
            return value + max(step, 0.0)
        for beyond in value + step * 4.0 ** np.arange(1, 10):
            if self.excess(beyond, tail, count) < 0:
                return float(optimize.brentq(self.excess, value, beyond, args=(tail, count), xtol=1e-7 * step))
        return math.inf


def _long_tail_factor(skewness: float, tail: float, count: float) -> float:
    """Where a sample misses a long tail, its mean falls short, and so does its spread, by about this factor."""
    return math.exp(-special.ndtri(tail) * skewness / (2 * math.sqrt(count)))


def _dirichlet_bound(values: Array, highest: float, tail: float, count: float) -> float:
    """``values`` stand for ``count`` replicates, and ``highest`` for one more.

    As an approximation, they are replaced by two points with the same mean, variance and skewness. The weighted mean
    then has a beta distribution between those points.
    """
    total = count + 1
    mean = (count * float(values.mean()) + highest) / total
    deviations, weights = np.append(values, highest) - mean, np.append(np.full(len(values), count / len(values)), 1)
    spread = math.sqrt(weights @ deviations**2 / total)
    if spread == 0:
        return mean
    skewness = weights @ (deviations / spread) ** 3 / total
    share = (1 - skewness / math.sqrt(skewness**2 + 4)) / 2  # of the higher point
    distance = spread / math.sqrt(share * (1 - share))
    return float(mean + distance * (special.betainccinv(total * share, total * (1 - share), tail) - share))
