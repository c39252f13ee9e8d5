"""Compiled Gibbs updates of one class's graph and G-Wishart precision matrix, a column at a time.

Given the rest of ``K``, with inverse ``A``, column j is a regression. Under ``|K|^((b - 2) / 2) exp(-tr(D K) / 2)`` its
entries at the neighbours ``N`` are Gaussian with precision ``M = D_jj A_NN`` and mean ``-inverse(M) D_Nj``. Its
Schur complement is an independent gamma variable. Both integrate out, so edges are drawn regardless of their values.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

PRIOR_FREEDOM = 3.0

Graph = NDArray[np.bool_]
Lists = NDArray[np.int64]


@compiled
def class_updates(
    precisions: Array,
    covariances: Array,
    graphs: Graph,
    rates: Array,
    sizes: Array,
    base_odds: Array,
    similarity: Array,
    chances: Array,
    rng: np.random.Generator,
    count: int,
) -> Iterator[int]:
    """At each of ``count`` steps, update the classes in turn and in place."""
    for step in range(count):
        for g in range(len(graphs)):
            odds, freedom = _edge_odds(graphs, base_odds, similarity, g), PRIOR_FREEDOM + sizes[g]
            _update_class(precisions[g], covariances[g], graphs[g], rates[g], freedom, odds, chances[g], rng)
        yield step


@inlined
def _edge_odds(graphs: Graph, base_odds: Array, similarity: Array, g: int) -> Array:
    """Return the prior odds of each edge in class g, given the other classes."""
    odds = base_odds.copy()
    for h in range(len(graphs)):
        boost = math.exp(2 * similarity[g, h]) - 1
        for j in range(len(odds)):
            for i in range(j):
                odds[j, i] *= 1 + boost * graphs[h, j, i]
    return odds


@inlined
def _update_class(
    precision: Array,
    covariance: Array,
    graph: Graph,
    rate: Array,
    freedom: float,
    odds: Array,
    chances: Array,
    rng: np.random.Generator,
) -> None:
    """Draw each edge once, under its prior ``odds``, and then its column. ``chances`` sums their probabilities."""
    p = len(precision)
    work, rows, pivots = np.empty((p + 2, p)), np.empty((2 * p, p)), np.empty(2 * p, np.int64)
    signs, right, diagonal, spare = np.empty(2 * p), np.empty(p), np.empty(p), np.empty(p)
    near, lists = np.empty((p, p + 1), np.int64), np.empty((4, p), np.int64)
    for j in range(p):
        _list_neighbours(graph, j, near)
    for j in range(p):
        for a in range(p):
            spare[a] = covariance[j, a]
        _add_outer(covariance, spare, -1 / spare[j])
        for a in range(p):
            right[a], diagonal[a] = rate[j, a], rate[j, j] * covariance[a, a]
        count = near[j, p]
        for k in range(count):
            pivots[k], signs[k] = near[j, k], 1.0
            _sweep(covariance, rate[j, j], rows, pivots, signs, k, diagonal, right)
        for i in range(j):
            # The precision that entry i has, given the other neighbours, and the pull of the data on it.
            stiffness = -1 / diagonal[i] if graph[j, i] else diagonal[i]
            pull = right[i] * stiffness if graph[j, i] else right[i]
            ratio = _constant_ratio(graph, near, i, j, lists)
            against = ratio * math.sqrt(stiffness / (2 * math.pi)) / odds[j, i]
            chance = 1 / (1 + against * math.exp(-pull * pull / (2 * stiffness)))
            chances[j, i] += chance
            if (rng.random() < chance) != graph[j, i]:
                pivots[count], signs[count] = i, -1.0 if graph[j, i] else 1.0
                _sweep(covariance, rate[j, j], rows, pivots, signs, count, diagonal, right)
                count += 1
                graph[j, i] = graph[i, j] = not graph[j, i]
                _list_neighbours(graph, i, near)
                _list_neighbours(graph, j, near)
        _draw_column(precision, covariance, near[j, : near[j, p]], rate, freedom, j, work, rng)


@inlined
def _list_neighbours(graph: Graph, i: int, near: Lists) -> None:
    """Write the neighbours of i at the start of its row of ``near``, and their number at the end."""
    count = 0
    for k in range(len(graph)):
        near[i, count] = k
        count += graph[i, k]
    near[i, len(graph)] = count


@inlined
def _add_outer(matrix: Array, vector: Array, factor: float) -> None:
    for a in range(len(vector)):
        scaled = factor * vector[a]
        for b in range(len(vector)):
            matrix[a, b] += scaled * vector[b]


@inlined
def _sweep(
    covariance: Array, scale: float, rows: Array, pivots: Lists, signs: Array, k: int, diagonal: Array, right: Array
) -> None:
    """Goodnight's symmetric sweep of ``M``: bring pivot k into the regression, or with a sign of -1 take it out.

    The draws need only the diagonal of the swept matrix. So the pivot's row alone is formed, from the earlier pivots'.
    """
    p, i = len(right), pivots[k]
    for a in range(p):
        rows[k, a] = scale * covariance[i, a]
    for m in range(k):
        inverse = 1 / rows[m, pivots[m]]
        if pivots[m] == i:
            for a in range(p):
                rows[k, a] = signs[m] * inverse * rows[m, a]
            rows[k, i] = -inverse
        else:
            factor = -inverse * rows[m, i]
            for a in range(p):
                rows[k, a] += factor * rows[m, a]
            rows[k, pivots[m]] = signs[m] * inverse * rows[m, i]
    inverse, pivot_right = 1 / rows[k, i], right[i]
    for a in range(p):
        diagonal[a] -= inverse * rows[k, a] * rows[k, a]
        right[a] -= inverse * pivot_right * rows[k, a]
    diagonal[i], right[i] = -inverse, signs[k] * inverse * pivot_right


@inlined
def _constant_ratio(graph: Graph, near: Lists, i: int, j: int, lists: Lists) -> float:
    """Approximate the prior's normalising constant with the edge (i, j) over that without it.

    With ``d`` common neighbours it is ``2 sqrt(pi) Gamma((b + d + 1) / 2) / Gamma((b + d) / 2)``, exactly so if they
    separate i from j and are linked to each other. Each other path i - u - v - j counts as part of a neighbour: the
    mean squared canonical correlation that it would add if the linked u and v and the common neighbours were a clique.
    """
    shared, left, right = 0, 0, 0
    for u in range(near[i, len(graph)]):
        k = near[i, u]
        lists[0, left], lists[2, left] = k, 0
        shared += graph[j, k]
        left += (not graph[j, k]) & (k != j)
    for v in range(near[j, len(graph)]):
        k = near[j, v]
        lists[1, right], lists[3, right] = k, 0
        right += (not graph[i, k]) & (k != i)
    for u in range(left):
        for v in range(right):
            lists[2, u] += graph[lists[0, u], lists[1, v]]
            lists[3, v] += graph[lists[0, u], lists[1, v]]
    size = base = PRIOR_FREEDOM + shared
    for u in range(left):
        for v in range(right if lists[2, u] else 0):
            size += graph[lists[0, u], lists[1, v]] / (base + lists[2, u] + lists[3, v] - 1)
    # The ratio of gamma functions by a continued fraction, which is within 2e-5 of it from 3 on.
    shifted = size - 0.5
    return math.sqrt(2 * math.pi * (shifted + 1 / (8 * shifted + 4.5 / size)))


@inlined
def _draw_column(
    precision: Array,
    covariance: Array,
    members: Lists,
    rate: Array,
    freedom: float,
    j: int,
    work: Array,
    rng: np.random.Generator,
) -> None:
    """Draw column j at its neighbours, and turn ``covariance`` from the inverse of the rest into that of the whole."""
    p, count = len(precision), len(members)
    values, image = work[p], work[p + 1]
    for a in range(p):
        image[a], precision[j, a], precision[a, j] = 0.0, 0.0, 0.0
    for u in range(count):  # the Cholesky factor of M, in work, with the forward substitution
        pull = -rate[j, members[u]]
        for v in range(u + 1):
            total = rate[j, j] * covariance[members[u], members[v]]
            for w in range(v):
                total -= work[u, w] * work[v, w]
            work[u, v] = total * work[v, v] if v < u else 1 / math.sqrt(total)
        for v in range(u):
            pull -= work[u, v] * values[v]
        values[u] = pull * work[u, u]
    for u in range(count - 1, -1, -1):
        total = values[u] + rng.standard_normal()
        for v in range(u + 1, count):
            total -= work[v, u] * values[v]
        values[u] = precision[j, members[u]] = precision[members[u], j] = total * work[u, u]
        for a in range(p):
            image[a] += values[u] * covariance[members[u], a]
    complement = precision[j, j] = 2 * rng.standard_gamma(freedom / 2) / rate[j, j]
    for u in range(count):
        precision[j, j] += values[u] * image[members[u]]
    for a in range(p):
        covariance[j, a] = covariance[a, j] = 0.0
    image[j] = -1.0
    _add_outer(covariance, image, 1 / complement)
