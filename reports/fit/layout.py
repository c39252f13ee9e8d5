"""Place the named nodes of a graph so that no two names overlap, and few edges pass a node that is not theirs.

All lengths are in points. A node is a dot with its name above it.
"""

import math
import random

import igraph
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

from ..results import Array

_SWEEPS, _TRIALS = 10, 24
_HEEDED_EDGES = 400
_CLEARANCE = 5.0
"""An edge that passes this close to a node seems to end there."""


def height_needed(widths: Array, line: float, width: float) -> float:
    """Return the least height at which nodes of these widths, each ``line`` high, are sure to fit."""
    return line * math.ceil(len(widths) / (width // widths.max()))


def place_nodes(
    edges: NDArray[np.intp], strengths: Array, widths: Array, line: float, size: tuple[float, float]
) -> Array:
    """Return the ``(m, 2)`` centres of boxes within ``size``. The edges come with the strongest first."""
    # However many edges there are, they pull on a node about as hard, so that a dense graph fills its panel too.
    pulls = strengths**2 / np.sum(strengths**2) * min(len(edges), len(widths))
    places = _on_grid(_spread(edges, pulls, len(widths)) * size, float(widths.max()), line, size)
    edges, pulls, rng = edges[:_HEEDED_EDGES], pulls[:_HEEDED_EDGES], np.random.default_rng(0)
    spacing = np.sqrt(np.prod(size) / len(widths))
    for reach in np.geomspace(2 * spacing, spacing / 5, _SWEEPS):
        for j in range(len(widths)):
            margin = np.array([widths[j], line]) / 2
            trials = np.clip(places[j] + reach * rng.standard_normal((_TRIALS, 2)), margin, size - margin)
            gaps = np.abs(trials[:, None] - np.delete(places, j, axis=0))
            is_free = ((gaps[..., 0] >= (widths[j] + np.delete(widths, j)) / 2) | (gaps[..., 1] >= line)).all(axis=1)
            trials = np.vstack([places[j], trials[is_free]])
            places[j] = trials[np.argmin(_costs(trials, j, places, edges, pulls, spacing))]
    return places


def _spread(edges: NDArray[np.intp], pulls: Array, count: int) -> Array:
    """Lay the graph out by forces, and then spread its dense middle evenly over the unit square."""
    igraph.set_random_number_generator(random.Random(0))
    try:
        graph = igraph.Graph(count, edges.tolist())
        start = graph.layout_kamada_kawai()
        places = np.array(
            graph.layout_fruchterman_reingold(pulls.tolist(), seed=start.coords, niter=500, grid=False).coords
        )
    finally:
        igraph.set_random_number_generator(random)
    side = int(np.ceil(np.sqrt(count)))
    return _on_grid((rankdata(places, axis=0) - 0.5) / count, 0.999 / side, 0.999 / side, (1, 1))


def _on_grid(wanted: Array, width: float, height: float, size: tuple[float, float]) -> Array:
    """Give each point a cell of its own, with the least total movement."""
    counts = int(size[0] // width), int(size[1] / height + 1e-9)
    across, up = ((np.arange(count) + 0.5) * length / count for count, length in zip(counts, size, strict=True))
    cells = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
    return cells[linear_sum_assignment(cdist(wanted, cells, "sqeuclidean"))[1]]


def _costs(trials: Array, j: int, places: Array, edges: NDArray[np.intp], pulls: Array, spacing: float) -> Array:
    """Judge places for node ``j``: short edges, room around it, and no edge through a node."""
    own = (edges == j).any(axis=1)
    neighbours = edges[own].sum(axis=1) - j
    distances = cdist(trials, places) / spacing
    distances[:, j] = np.inf
    cost = distances[:, neighbours] ** 1.5 @ (0.1 + 2 * pulls[own]) + 0.4 * (distances**-4).sum(axis=1)
    points, nodes = trials @ [1, 1j], places @ [1, 1j]
    cost += _grazing(points[:, None], *nodes[edges[~own]].T).sum(axis=1)
    return cost + _grazing(np.delete(nodes, j), points[:, None, None], nodes[neighbours, None]).sum(axis=(1, 2))


def _grazing(point: Array, start: Array, end: Array) -> Array:
    """Return up to 2 for a point on a segment, and 0 for one that is clear of it. Points are complex numbers."""
    relative = (point - start) / (end - start)
    is_beside = (relative.real > 0) & (relative.real < 0.999)
    return 2 * is_beside * np.maximum(1 - np.abs(relative.imag) * np.abs(end - start) / _CLEARANCE, 0)
