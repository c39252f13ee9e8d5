"""The risk over a method's grid, and its best point."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..results import Array, Place, Results


@dataclass(frozen=True)
class BestPoint:
    risk: float
    values: dict[str, float]
    edges: list[str]
    """The parameters whose best value may lie beyond the grid. Nothing lies beyond 0, and two values have no inside."""


def risks(results: Results, metric: str, surface: Array) -> Array:
    """Summarise ``(replicate, ...)`` values over the replicates that have them."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        rows = surface[~np.isnan(surface).all(axis=tuple(range(1, surface.ndim)))]
        if results.summary(metric) == "mean":
            return np.nanmean(rows, axis=0)
        # The plain median is much the faster.
        return np.nanmedian(rows, axis=0) if np.isnan(rows).any() else np.median(rows, axis=0)


def best_index(results: Results, metric: str, place: Place, replicates: slice = slice(None)) -> int | None:
    """Return the flat index of the point at which a metric is shown, if any of these replicates has finished.

    It is the point of best risk over all classes. A metric with no better direction follows the first that has one.
    """
    guide = next((name for name in (metric, *results.metrics) if results.quantity(name).worse), metric)
    surface = results.surface(guide, {name: at for name, at in place.items() if name != "group"})
    cost = results.quantity(guide).worse * risks(results, guide, surface[replicates])
    return None if np.isnan(cost).all() else int(np.nanargmin(cost))


def risk_surface(results: Results, metric: str, place: Place) -> tuple[Array, tuple[int, ...] | None]:
    """Return the risk at each grid point, and the index of the best if any fit has finished."""
    risk, best = risks(results, metric, results.surface(metric, place)), best_index(results, metric, place)
    return risk, None if best is None else tuple(map(int, np.unravel_index(best, risk.shape)))


def best_point(results: Results, metric: str, place: Place) -> BestPoint | None:
    grid = results.grid(place)
    risk, index = risk_surface(results, metric, place) if grid else (np.empty(0), None)
    if index is None:
        return None
    point = {name: float(values[k]) for (name, values), k in zip(grid.items(), index, strict=True)}
    # Along a path of penalties, an area is the same at all points.
    varies = {name: (risk != risk.take([0], axis=k)).any() for k, name in enumerate(grid)}
    point = {name: at for name, at in point.items() if varies[name] or len(grid[name]) == 1}
    edges = [name for name, at in point.items() if at and len(grid[name]) > 2 and at in grid[name][[0, -1]]]
    return BestPoint(float(risk[index]), point, edges)
