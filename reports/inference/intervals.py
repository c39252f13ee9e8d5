"""Risks and paired effects, with their Monte Carlo intervals. benchmarks/verdicts.py measures the error rates.

A ``tail`` is the chance that the truth lies beyond one given end of an interval: 0.025 for a plain 95% interval. An end
that the replicates cannot give is infinite.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ..results import TAIL, Array
from .samples import Sample

_POWER = 0.84
"""The normal quantile at which an estimate of the replicates needed has a chance of 80% to suffice."""
_TIE = 1e-9
"""A paired difference of this relative size is rounding error."""


def fewest(tail: float) -> int:
    """Count the replicates below which even all of them on one side could be chance."""
    return math.ceil(-math.log2(tail))


@dataclass(frozen=True)
class Estimate(ABC):
    value: float
    replicates: int
    """Those that it rests on, with the ones that failed."""
    failures: int

    @property
    @abstractmethod
    def error(self) -> float:
        """The Monte Carlo standard error, or NaN."""

    def interval(self, tail: float = TAIL) -> tuple[float, float]:
        return self._interval(tail) if self.replicates >= fewest(tail) else (-math.inf, math.inf)

    @abstractmethod
    def _interval(self, tail: float) -> tuple[float, float]: ...

    def needed(self, boundary: float, tail: float) -> float:
        """Estimate the replicates at which the interval would leave ``boundary``, if the effect stayed as it is."""
        signal = self._signal(boundary)
        return max(((_POWER - special.ndtri(tail)) / signal) ** 2, fewest(tail)) if signal > 0 else math.inf

    def _signal(self, boundary: float) -> float:
        """Return the distance from ``boundary``, in the standard errors of one replicate."""
        return abs(self.value - boundary) / (self.error * self.replicates**0.5 + 1e-300)


@dataclass(frozen=True)
class Median(Estimate):
    """Bounded by order statistics, which is exact for any distribution."""

    low: Array
    high: Array
    """Both sorted."""

    @property
    def error(self) -> float:
        lower, upper = self._interval(TAIL) if self.replicates else (math.nan, math.nan)
        return (upper - lower) / 4 if math.isfinite(upper - lower) and self.replicates > 1 else math.nan

    def _interval(self, tail: float) -> tuple[float, float]:
        rank = _rank(self.replicates, tail)
        return float(self.low[rank]), float(self.high[-1 - rank])

    def _signal(self, boundary: float) -> float:
        if not self.replicates:
            return math.nan
        return 2 * float(max(np.mean(self.high < boundary), np.mean(self.low > boundary))) - 1


@lru_cache(maxsize=1024)
def _rank(count: int, tail: float) -> int:
    """Return the most values that may lie beyond the median's bound."""
    return max(int(np.sum(special.bdtr(np.arange(count // 2), count, 0.5) <= tail)) - 1, 0)


@dataclass(frozen=True)
class Mean(Estimate):
    """``mean(top) / mean(bottom)``, by Fieller's method, with Student's quantile raised to allow for a long tail.

    No interval of a mean holds for every distribution. Where a sample misses a long tail, both its mean and its spread
    fall short, the spread by about ``exp(skewness * z / (2 sqrt(n)))`` at ``z`` standard errors.
    """

    low: tuple[Array, Array]
    high: tuple[Array, Array]
    """Top and bottom for each end."""
    overlap: float
    """As Nadeau and Bengio (2003) found for splits of one table, the variance is ``1 / n + overlap`` of one value's."""

    def needed(self, boundary: float, tail: float) -> float:
        plain = super().needed(boundary, tail)
        if not self.overlap and plain < math.inf:
            # The end that faces the boundary is widened for a long tail, less so as the replicates grow. It also
            # varies more by about that factor.
            top, bottom = self.high if self.value < boundary else (-self.low[0], self.low[1])
            skew, signal = _skew(top - top.sum() / bottom.sum() * bottom), self._signal(boundary)
            while (1 - _POWER / special.ndtri(tail)) * _quantile(plain, tail, skew) / plain**0.5 > signal:
                plain *= 1.05
            return plain
        independent = plain / (1 + self.replicates * self.overlap)
        return independent / (1 - independent * self.overlap) if independent * self.overlap < 1 else math.inf

    @cached_property
    def error(self) -> float:
        if self.replicates < 2 or self.failures:
            return math.nan
        top, bottom = self.low
        with np.errstate(all="ignore"):
            return float(
                np.std(top - top.sum() / bottom.sum() * bottom, ddof=1)
                / bottom.mean()
                * (1 / len(top) + self.overlap) ** 0.5
            )

    def _interval(self, tail: float) -> tuple[float, float]:
        lower = -_upper_ratio(-self.low[0], self.low[1], tail, self.overlap)
        return lower, _upper_ratio(*self.high, tail, self.overlap)


def _skew(deviations: Array) -> float:
    """A sample that misses a long tail also looks less skewed than it is. The allowance was set by simulation."""
    spread = np.std(deviations, ddof=1)
    seen = np.mean((deviations / spread) ** 3) if 0 < spread < math.inf else 0.0
    return float(np.clip(2 * seen + min(10 / len(deviations) ** 0.5, 3), 0, 6))


def _quantile(count: float, tail: float, skew: float) -> float:
    return -special.stdtrit(count - 1, tail) * math.exp(-special.ndtri(tail) * skew / (2 * count**0.5))


def _upper_ratio(top: Array, bottom: Array, tail: float, overlap: float) -> float:
    count, size = len(top), float(bottom.mean())
    if not np.isfinite(top).all() or not 0 < size < math.inf:
        return 0.0 if not top.any() else math.inf
    ratio = float(top.mean()) / size
    rest, weights = (top - ratio * bottom) / size, bottom / size - 1
    spread = float(np.std(rest, ddof=1))
    if spread <= _TIE * abs(ratio):
        return ratio
    # Splits of one table need no widening: more of them find no further tail, and the term for overlap is cautious.
    quantile = _quantile(count, tail, 0 if overlap else _skew(rest))
    # The least step at which step^2 = quantile^2 * var(rest - step * weights) / count.
    factor = quantile**2 * (1 / count + overlap) / (count - 1)
    a, b, c = 1 - factor * weights @ weights, factor * rest @ weights, factor * rest @ rest
    root = b + math.sqrt(b * b + a * c) if b * b + a * c >= 0 else 0.0
    return ratio + float(c / root) if root > 0 else math.inf


@dataclass(frozen=True)
class Share(Mean):
    """The mean of values from 0 to 1 that touch an end, such as rejections: the other end may be rare, and unseen."""

    def _interval(self, tail: float) -> tuple[float, float]:
        (lower, upper), values = super()._interval(tail), self.low[0]
        hits, misses = values.sum(), len(values) - values.sum()
        if np.isin(values, (0, 1)).all() and not self.overlap:  # Clopper and Pearson's
            lower = special.betaincinv(hits, misses + 1, tail) if hits else 0.0
            return float(lower), float(special.betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0)
        unseen = 1 - tail ** (1 / len(values) + self.overlap)
        lower = min(lower, self.value * (1 - unseen)) if values.max() == 1 else lower
        upper = max(upper, self.value + (1 - self.value) * unseen) if values.min() == 0 else upper
        return max(lower, 0.0), min(upper, 1.0)


@dataclass(frozen=True)
class Rescaled(Estimate):
    """``(estimate - origin) / unit``."""

    inner: Estimate
    origin: float
    unit: float

    @property
    def error(self) -> float:
        return self.inner.error / self.unit

    def _interval(self, tail: float) -> tuple[float, float]:
        lower, upper = self.inner.interval(tail)
        return (lower - self.origin) / self.unit, (upper - self.origin) / self.unit

    def needed(self, boundary: float, tail: float) -> float:
        return self.inner.needed(self.origin + boundary * self.unit, tail)


def risk(values: Sample, kind: str = "median") -> Estimate:
    """Estimate the ``median`` or ``mean`` over replicates."""
    values = values.kept(values.present)
    count, failures, ones = len(values.low), int(values.failed.sum()), np.ones(len(values.low))
    if kind == "median" or not count:
        return Median(_median(values.values), count, failures, np.sort(values.low), np.sort(values.high))
    (values,) = _capped(values)
    ends = values.low.min(), values.low.max()
    is_share = ends[0] >= 0 and ends[1] <= 1 and (ends[0] == 0 or ends[1] == 1) and (values.low == values.high).all()
    mean = _ratio(values.values, ones)
    return (Share if is_share else Mean)(mean, count, failures, (values.low, ones), (values.high, ones), values.overlap)


def contrast(first: Sample, second: Sample | float, kind: str = "median", *, relative: bool = False) -> Estimate:
    """Estimate the median or mean of ``first - second`` on the replicates that both have.

    With ``relative`` it is the median of each difference as a share of ``second``, or the mean as a share of its mean.
    """
    if not isinstance(second, Sample):
        inner, unit = risk(first, kind), abs(second) if relative else 1.0
        return Rescaled((inner.value - second) / unit, inner.replicates, inner.failures, inner, second, unit)
    both = first.present & second.present
    first, second = first.kept(both), second.kept(both)
    counts = int(both.sum()), int((first.failed | second.failed).sum())
    is_median = kind == "median" or not both.any()
    first, second = (first, second) if is_median else _capped(first, second)
    # Two failures in one replicate could go either way, so they count against each end.
    sides = (first.values, second.values, np.nan), (first.low, second.high, -np.inf), (first.high, second.low, np.inf)
    pairs = [(_difference(a, b, unknown), np.abs(b) if relative else np.ones(len(b))) for a, b, unknown in sides]
    if not is_median:
        return Mean(_ratio(*pairs[0]), *counts, pairs[1], pairs[2], first.overlap)
    with np.errstate(divide="ignore", invalid="ignore"):
        middle, low, high = (np.where((top == 0) | np.isinf(top), top, top / bottom) for top, bottom in pairs)
    return Median(_median(middle), *counts, np.sort(low), np.sort(high))


def _difference(first: Array, second: Array, unknown: float) -> Array:
    with np.errstate(invalid="ignore"):
        difference = first - second
        return np.where(
            np.abs(difference) < _TIE * np.abs(second), 0.0, np.where(np.isnan(difference), unknown, difference)
        )


def _capped(*samples: Sample) -> list[Sample]:
    """One failure must not decide a mean, so it counts as at least the worst value seen, and without bound beyond."""
    seen = np.concatenate([each.values for each in samples])
    seen = seen[np.isfinite(seen)]
    if not len(seen):
        return list(samples)
    least, most = seen.min(), seen.max()
    return [
        replace(
            each,
            values=np.clip(each.values, least, most),
            low=np.where(each.low == np.inf, most, each.low),
            high=np.where(each.high == -np.inf, least, each.high),
        )
        for each in samples
    ]


def _median(values: Array) -> float:
    ranked = np.sort(values[~np.isnan(values)]).tolist()
    return (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2 if ranked else math.nan


def _ratio(top: Array, bottom: Array) -> float:
    known = ~np.isnan(top)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(top[known].sum() / bottom[known].sum()) if top[known].any() or not known.any() else 0.0
