"""One number for each replicate of a method in a cell, with its failures and its choice of a grid point allowed for."""

from dataclasses import dataclass, replace

import numpy as np

from ..quantities import UNBOUNDED, Bounds
from ..results import Array, Mask, Place, Results, class_means
from .surfaces import best_index


@dataclass(frozen=True)
class Sample:
    """Arrays over replicates. NaN is a replicate that has not run, or on which the quantity is undefined."""

    values: Array
    """A failed fit is infinitely bad, or NaN where neither direction is worse."""
    low: Array
    high: Array
    """What lower and upper bounds rest on. They differ from ``values`` where those could flatter a method."""
    failed: Mask
    overlap: float = 0.0
    """Replicates that split one table are correlated, by about this."""
    bounds: Bounds = UNBOUNDED

    @classmethod
    def of(cls, values: Array, failed: Mask | None = None, worse: int = 1, held_out: Array | None = None) -> "Sample":
        """``worse`` is 1 if higher is worse, -1 if lower is, and else 0. ``held_out`` bounds the worse side."""
        failed = np.zeros(len(values), bool) if failed is None else failed
        low = held_out if held_out is not None and worse < 0 else values
        high = held_out if held_out is not None and worse > 0 else values
        return cls(
            np.where(failed, worse * np.inf if worse else np.nan, values),
            np.where(failed, (worse or -1) * np.inf, low),
            np.where(failed, (worse or 1) * np.inf, high),
            failed,
        )

    @property
    def present(self) -> Mask:
        return ~np.isnan(self.low) & ~np.isnan(self.high)

    def kept(self, mask: Mask) -> "Sample":
        return replace(
            self, values=self.values[mask], low=self.low[mask], high=self.high[mask], failed=self.failed[mask]
        )


def sample(results: Results, name: str, place: Place, count: int | None = None) -> Sample:
    """Return a quantity's mean over classes, or that of the class in ``place``, on the first ``count`` replicates."""
    quantity, failed = results.quantity(name), results.failed(place)[:count]
    if results.finished(place).any() and not results.has_values(name, place):
        failed = np.zeros_like(failed)  # The method has no such quantity, so a failed fit gives no bad value of it.
    if name in results.metrics and results.grid(place):
        values, held_out = _at_best_point(results, name, place, count)
        drawn = Sample.of(values, failed | np.isinf(values), quantity.worse, held_out)
    else:
        values = class_means(results.values(name, place))[:count]
        drawn = Sample.of(values, failed | results.lacks(name, place)[:count], quantity.worse)
    return replace(drawn, overlap=results.overlap, bounds=quantity.bounds)


def sample_at_point(results: Results, metric: str, place: Place, point: int) -> Sample:
    """Return a metric at one point of a surface, which is given by its flat index."""
    values = class_means(results.at(f"surface_{metric}", place)[..., point].reshape(len(results.failed(place)), -1))
    has_gaps = results.lacks(metric, place) | (results.failed_points(place) > 0)
    quantity = results.quantity(metric)
    drawn = Sample.of(values, results.failed(place) | (has_gaps & np.isnan(values)), quantity.worse)
    return replace(drawn, overlap=results.overlap, bounds=quantity.bounds)


def _at_best_point(results: Results, metric: str, place: Place, count: int | None) -> tuple[Array, Array]:
    """The best point flatters the replicates that chose it, so each half is also scored at the other half's choice."""
    best = best_index(results, metric, place, slice(count)) or 0
    halves = [best_index(results, metric, place, slice(start, count, 2)) for start in (1, 0)]
    surface = results.surface(metric, place)[:count]
    flat = surface.reshape(len(surface), -1)
    crossed = np.resize([best if half is None else half for half in halves], len(flat))
    return flat[:, best], flat[np.arange(len(flat)), crossed]


def feature(results: Results, measure: str, metric: str, place: Place, count: int | None = None) -> Sample:
    """Return ``roughness`` or ``best_<parameter>`` of each replicate's own surface."""
    surface, grid = results.surface(metric, place)[:count], results.grid(place)
    flat = surface.reshape(len(surface), -1)
    if measure == "roughness":
        with np.errstate(divide="ignore", invalid="ignore"):
            bends = [np.diff(np.log(surface), 2, axis).reshape(len(flat), -1) for axis in range(1, surface.ndim)]
            values = np.sqrt((np.hstack(bends) ** 2).sum(axis=1) / np.hstack(bends).shape[1])
    else:
        parameter = measure.removeprefix("best_")
        points = np.nan_to_num(results.quantity(metric).worse * flat, nan=np.inf).argmin(axis=1)
        best = np.unravel_index(points, surface.shape[1:])[list(grid).index(parameter)]
        values = np.where(np.isnan(flat).all(axis=1), np.nan, grid[parameter][best])
    return replace(Sample.of(values, results.failed(place)[:count], 0), overlap=results.overlap)
