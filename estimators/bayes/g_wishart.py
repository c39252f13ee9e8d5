"""Compiled Gibbs updates of one class's graph and G-Wishart precision matrix, a column at a time.

Given the rest of ``K``, with inverse ``A``, column j is a regression. Under ``|K|^((b - 2) / 2) exp(-tr(D K) / 2)`` its
entries at the neighbours ``N`` are Gaussian with precision ``M = D_jj A_NN`` and mean ``-inverse(M) D_Nj``. Its
Schur complement is an independent gamma variable. Both integrate out, so edges are drawn regardless of their values.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

PRIOR_FREEDOM = 3.0

Graph = NDArray[np.bool_]


@compiled
def update_class(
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
    system, work, lists = np.empty((p, p)), np.empty((p + 3, p)), np.empty((5, p), np.int64)
    right, spare = work[p], work[p + 1]
    for j in range(p):
        for a in range(p):
            spare[a] = covariance[j, a]
        _add_outer(covariance, spare, -1 / spare[j])
        for a in range(p):
            right[a] = rate[j, a]
            for b in range(p):
                system[a, b] = rate[j, j] * covariance[a, b]
        for i in range(p if j else 0):
            if graph[j, i]:
                _sweep(system, right, i, 1.0, spare)
        for i in range(j):
            # The precision that entry i has, given the other neighbours, and the pull of the data on it.
            stiffness = -1 / system[i, i] if graph[j, i] else system[i, i]
            pull = right[i] * stiffness if graph[j, i] else right[i]
            against = _constant_ratio(graph, i, j, lists) * math.sqrt(stiffness / (2 * math.pi)) / odds[j, i]
            chance = 1 / (1 + against * math.exp(-pull * pull / (2 * stiffness)))
            chances[j, i] += chance
            if (rng.random() < chance) != graph[j, i]:
                _sweep(system, right, i, -1.0 if graph[j, i] else 1.0, spare)
                graph[j, i] = graph[i, j] = not graph[j, i]
        _draw_column(precision, covariance, graph, rate, freedom, j, work, lists[0], rng)


@inlined
def _add_outer(matrix: Array, vector: Array, factor: float) -> None:
    for a in range(len(vector)):
        scaled = factor * vector[a]
        for b in range(len(vector)):
            matrix[a, b] += scaled * vector[b]


@inlined
def _sweep(system: Array, right: Array, i: int, sign: float, row: Array) -> None:
    """Goodnight's symmetric sweep: bring variable i into the regression, or with ``sign = -1`` take it out."""
    inverse, pivot_right = 1 / system[i, i], right[i]
    for a in range(len(row)):
        row[a] = system[i, a]
    _add_outer(system, row, -inverse)
    for a in range(len(row)):
        system[i, a] = system[a, i] = sign * inverse * row[a]
        right[a] -= inverse * pivot_right * row[a]
    system[i, i], right[i] = -inverse, sign * inverse * pivot_right


@inlined
def _constant_ratio(graph: Graph, i: int, j: int, lists: NDArray[np.int64]) -> float:
    """Approximate the prior's normalising constant with the edge (i, j) over that without it.

    With ``d`` common neighbours it is ``2 sqrt(pi) Gamma((b + d + 1) / 2) / Gamma((b + d) / 2)``, exactly so if they
    separate i from j and are linked to each other. Each other path i - u - v - j counts as part of a neighbour: the
    mean squared canonical correlation that it would add if the linked u and v and the common neighbours were a clique.
    """
    shared, left, right = 0, 0, 0
    for k in range(len(graph)):
        lists[0, left], lists[1, right], lists[2, left], lists[3, right] = k, k, 0, 0
        shared += graph[i, k] & graph[j, k]
        left += (graph[i, k] > graph[j, k]) & (k != j)
        right += (graph[j, k] > graph[i, k]) & (k != i)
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
    graph: Graph,
    rate: Array,
    freedom: float,
    j: int,
    work: Array,
    members: NDArray[np.int64],
    rng: np.random.Generator,
) -> None:
    """Draw column j, and turn ``covariance`` from the inverse of the rest into that of the whole."""
    p, count = len(precision), 0
    values, image = work[p + 1], work[p + 2]
    for a in range(p):
        members[count], image[a], precision[j, a], precision[a, j] = a, 0.0, 0.0, 0.0
        count += graph[j, a]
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
