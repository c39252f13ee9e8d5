"""``classes: pooled``: the difference of two medians over all replicates and classes, by a bootstrap of replicates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..quantities import UNBOUNDED
from ..results import TAIL, Array, Place, Results
from .intervals import Statistic, fewest, shares

RESAMPLES = 10_000
_CHUNK = 2_000_000


@dataclass(frozen=True)
class Pooled(Statistic):
    resampled: Array
    """Sorted, and NaN where failures on both sides leave the difference unknown."""

    @property
    def error(self) -> float:
        return float(np.std(self.resampled)) if self.replicates > 1 and np.isfinite(self.resampled).all() else math.nan

    def _interval(self, tail: float) -> tuple[float, float]:
        # Plain percentiles are too narrow on few replicates, as normal quantiles are beside Student's.
        count = self.replicates
        rank = int(RESAMPLES * special.ndtr(special.stdtrit(count - 1, tail) * (count / (count - 1)) ** 0.5))
        if np.isnan(self.resampled).sum() > rank:
            return UNBOUNDED
        known = self.resampled[~np.isnan(self.resampled)]
        rank -= RESAMPLES - len(known)
        return float(known[rank]), float(known[-1 - rank])


def by_class(results: Results, name: str, place: Place, count: int | None) -> Array:
    """Return ``(replicate, class)`` values, with a failed fit as the worst."""
    failed = results.failed(place) | results.lacks(name, place)
    return np.where(failed[:, None], results.quantity(name).worst, results.values(name, place))[:count]


def are_apart(values: Array) -> bool:
    """Tell whether two classes overlap so little that a median over both falls between them, and means nothing."""
    complete = values[:, ~np.isnan(values).all(axis=0)]
    complete = complete[np.isfinite(complete).all(axis=1)]
    if len(complete) < fewest(TAIL):
        return False
    return bool(np.quantile(complete, 0.1, axis=0).max() > np.quantile(complete, 0.9, axis=0).min())


def pooled_contrast(first: Array, second: Array, *, relative: bool) -> Pooled:
    both = ~np.isnan(first).all(axis=1) & ~np.isnan(second).all(axis=1)
    first, second, count = first[both], second[both], int(both.sum())
    if not count:
        return Pooled(math.nan, 0, 0, UNBOUNDED, np.empty(0))
    rng, step = np.random.default_rng(count), max(1, _CHUNK // first.size)
    effects = [_effects(first, second, np.arange(count)[None], relative)]
    for start in range(0, RESAMPLES, step):
        effects.append(
            _effects(first, second, rng.integers(count, size=(min(step, RESAMPLES - start), count)), relative)
        )
    failures = int((np.isinf(first) | np.isinf(second)).any(axis=1).sum())
    return Pooled(float(effects[0][0]), count, failures, UNBOUNDED, np.sort(np.concatenate(effects[1:])))


def _effects(first: Array, second: Array, rows: NDArray[np.integer], relative: bool) -> Array:
    ours, theirs = (_medians(values[rows].reshape(len(rows), -1)) for values in (first, second))
    with np.errstate(invalid="ignore"):
        return shares(ours - theirs, np.abs(theirs)) if relative else ours - theirs


def _medians(rows: Array) -> Array:
    ranked = np.sort(rows)
    sizes, each = (~np.isnan(ranked)).sum(axis=1), np.arange(len(ranked))
    return (ranked[each, (sizes - 1) // 2] + ranked[each, sizes // 2]) / 2
