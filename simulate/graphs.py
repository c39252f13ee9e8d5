"""Base graphs, as symmetric boolean matrices."""

import random
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import choice, fraction, is_number, whole
from .errors import DesignError

Graph = NDArray[np.bool_]

GRAPHS = ("scale_free", "erdos_renyi", "small_world", "chain", "nearest_neighbours", "star")
_IGRAPH_LOCK = threading.Lock()


def from_game(game: str, rng: np.random.Generator, **arguments: Any) -> Graph:
    import igraph  # slow to import, as it loads matplotlib

    # igraph has one generator for the whole process. It is lent ours, and then gets its default back.
    with _IGRAPH_LOCK:
        igraph.set_random_number_generator(random.Random(int(rng.integers(2**63))))
        try:
            graph = getattr(igraph.Graph, game)(**arguments)
        finally:
            igraph.set_random_number_generator(random)
    rows, columns = np.array(graph.get_edgelist(), dtype=int).reshape(-1, 2).T
    linked = np.zeros((graph.vcount(),) * 2, dtype=bool)
    linked[rows, columns] = linked[columns, rows] = True
    return linked


def distances(p: int) -> NDArray[np.intp]:
    return np.abs(np.subtract.outer(np.arange(p), np.arange(p)))


def draw_graph(
    graph: str, p: int, rng: np.random.Generator, edges: int, power: float, appeal: float, probability: float | None
) -> Graph:
    choice("graph", graph, GRAPHS)
    edges = whole("edges", edges, 1, max((p - 1) // 2 if graph == "small_world" else p - 1, 1))
    chance = None if probability is None else fraction("probability", probability)
    for name, is_set, graphs in (
        ("probability", chance is not None, ("erdos_renyi", "small_world")),
        ("edges", edges != 1, set(GRAPHS) - {"erdos_renyi"}),
        ("power", power != 1, ("scale_free",)),
        ("appeal", appeal != 1, ("scale_free",)),
    ):
        if is_set and graph not in graphs:
            raise DesignError(f"has no effect with graph={graph}", key=name)
    if graph == "scale_free":
        for name, value in ("power", power), ("appeal", appeal):
            if not is_number(value) or value < 0:
                raise DesignError(f"must be a number, 0 or more, got {value!r}", key=name)
        return from_game("Barabasi", rng, n=p, m=edges, power=power, zero_appeal=max(appeal, 1e-9))
    if graph == "erdos_renyi":
        return from_game("Erdos_Renyi", rng, n=p, p=1 / p if chance is None else chance)
    if graph == "small_world":
        return from_game("Watts_Strogatz", rng, dim=1, size=p, nei=edges, p=0.05 if chance is None else chance)
    if graph == "nearest_neighbours":
        points = rng.random((p, 2))
        near = np.linalg.norm(points[:, None] - points, axis=2).argsort(axis=1).argsort(axis=1) <= edges
        return near & near.T & (distances(p) > 0)
    if graph == "chain":
        return (distances(p) > 0) & (distances(p) <= edges)
    is_hub = np.arange(p) < edges
    return (distances(p) > 0) & (is_hub | is_hub[:, None])
