"""Risks and their Monte Carlo intervals, by a bootstrap of whole replicates: the classes of one are dependent."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .results import Array

RESAMPLES = 2_000
FEWEST = 6
"""With fewer replicates not even their whole range covers the median with 95% probability."""

_CHUNK = 2_000_000


@dataclass(frozen=True)
class Estimate:
    """A statistic, and its values on resamples. There are none of those if the replicates are too few."""

    value: float
    resampled: Array
    replicates: int

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        if not len(self.resampled) or not np.isfinite(self.resampled).all():
            return np.nan, np.nan
        lower, upper = np.quantile(self.resampled, [(1 - level) / 2, (1 + level) / 2])
        return float(lower), float(upper)


def risk(values: Array, resamples: int = RESAMPLES) -> Estimate:
    """Estimate the median of ``(replicate, class)`` values. NaNs are passed over."""
    values = np.ascontiguousarray(values[~np.isnan(values).all(axis=1)])
    if not len(values):
        return Estimate(np.nan, np.empty(0), 0)
    resampled = _resample(values.tobytes(), len(values), resamples) if len(values) >= FEWEST else np.empty(0)
    return Estimate(float(np.nanmedian(values)), resampled, len(values))


def contrast(first: Array, second: Array, *, relative: bool = False, resamples: int = RESAMPLES) -> Estimate:
    """Estimate one risk less another, or with ``relative`` as a share of it, on the replicates that both have."""
    both = ~np.isnan(first).all(axis=1) & ~np.isnan(second).all(axis=1)
    ours, theirs = risk(first[both], resamples), risk(second[both], resamples)
    value, resampled = np.float64(ours.value - theirs.value), ours.resampled - theirs.resampled
    if relative:
        with np.errstate(divide="ignore", invalid="ignore"):
            value, resampled = value / abs(theirs.value), resampled / np.abs(theirs.resampled)
    return Estimate(float(value), resampled, ours.replicates)


@lru_cache(maxsize=256)
def _resample(content: bytes, count: int, resamples: int) -> Array:
    """The draws depend on ``count`` alone, which is what pairs the resamples of two methods."""
    values, rng, medians = np.frombuffer(content).reshape(count, -1), np.random.default_rng(count), []
    step = max(1, _CHUNK // (10 * count))
    for start in range(0, resamples, step):
        rows = np.sort(values[rng.integers(count, size=(min(step, resamples - start), count))].reshape(-1, values.size))
        sizes, each = (~np.isnan(rows)).sum(axis=1), np.arange(len(rows))
        medians.append((rows[each, (sizes - 1) // 2] + rows[each, sizes // 2]) / 2)
    return np.concatenate(medians)
