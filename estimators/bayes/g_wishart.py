"""Compiled Gibbs updates of one class's graph and G-Wishart precision matrix, a column at a time.

Given the rest of ``K``, with inverse ``A``, column j is a regression. Under ``|K|^((b - 2) / 2) exp(-tr(D K) / 2)`` its
entries at the neighbours ``N`` are Gaussian with precision ``M = D_jj A_NN`` and mean ``-inverse(M) D_Nj``. Its
Schur complement is an independent gamma variable. Both integrate out, so edges are drawn regardless of their values.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

PRIOR_FREEDOM = 3.0

Graph = NDArray[np.bool_]
Indices = NDArray[np.uintp]


class Links(NamedTuple):
    """A graph as lists, of which only the first entries are in use."""

    neighbours: Indices
    """Row j lists the neighbours of j, in rising order."""
    degrees: NDArray[np.intp]
    paths: Indices
    """The ``v`` and ``u`` of the paths j - v - u from the current column j."""
    arrivals: Indices
    """Those of the paths that go on to the current entry i."""
    uses: NDArray[np.intp]
    """How many of the arrivals pass through each variable."""


class Regression(NamedTuple):
    """The working arrays for the regression of a column on its neighbours, which are allocated once."""

    downdate: Array
    """The vector ``w`` for which ``A = covariance - w w'``. ``A`` itself is never formed."""
    diagonal: Array
    """That of ``M``, swept on the neighbours."""
    right: Array
    """``D_j``, swept likewise."""
    rows: Array
    """For each sweep so far, its pivot's row just before it."""
    pivots: Indices
    signs: Array
    """For each sweep so far, 1 if it brought its pivot into the regression, and -1 if it took it out."""
    factor: Array
    """The Cholesky factor of ``M``, with the reciprocals of its diagonal."""
    values: Array
    """The column's entries at its neighbours."""
    image: Array
    """``A`` times the column."""


@compiled
def class_updates(
    precisions: Array,
    covariances: Array,
    graphs: Graph,
    rates: Array,
    sizes: Array,
    base_odds: Array,
    similarity: Array,
    sums: Array,
    rng: np.random.Generator,
    count: int,
) -> Iterator[int]:
    """At each of ``count`` steps, update the classes in turn and in place.

    ``sums`` gains the precisions, and below the diagonal each edge's probability given all else.
    """
    groups, p, _ = graphs.shape
    links, work = _new_links(p), _new_regression(p)
    for step in range(count):
        for g in range(groups):
            odds, freedom = _edge_odds(graphs, base_odds, similarity, g), PRIOR_FREEDOM + sizes[g]
            state = precisions[g], covariances[g], graphs[g]
            _update_class(*state, rates[g], freedom, odds, sums[1, g], links, work, rng)
            for a in range(p):
                for b in range(p):
                    sums[0, g, a, b] += precisions[g, a, b]
        yield step


@inlined
def _new_links(p: int) -> Links:
    paths = np.empty((2, p * p // 4 + 1, 2), np.uintp)
    return Links(np.empty((p, p), np.uintp), np.empty(p, np.intp), paths[0], paths[1], np.empty(p, np.intp))


@inlined
def _new_regression(p: int) -> Regression:
    vectors, rows, pivots = np.empty((5, p)), np.empty((2 * p, p)), np.empty(2 * p, np.uintp)
    signs, factor = np.empty(2 * p), np.empty((p, p))
    return Regression(vectors[0], vectors[1], vectors[2], rows, pivots, signs, factor, vectors[3], vectors[4])


@inlined
def _edge_odds(graphs: Graph, base_odds: Array, similarity: Array, g: int) -> Array:
    """Return the prior odds of each edge in class g, given the other classes."""
    odds = base_odds.copy()
    entries = odds.ravel()
    for h in range(len(graphs)):
        if similarity[g, h] != 0:
            boost, edges = math.exp(2 * similarity[g, h]), graphs[h].ravel()
            for k in range(len(entries)):
                entries[k] *= boost if edges[k] else 1.0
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
    links: Links,
    work: Regression,
    rng: np.random.Generator,
) -> None:
    """Draw each edge once, under its prior ``odds``, and then its column. ``chances`` sums their probabilities."""
    p, neighbours, degrees = len(precision), links.neighbours, links.degrees
    diagonal, right, values = work.diagonal, work.right, work.values
    for j in range(p):
        _list_neighbours(links, graph, j)
    for j in range(p):
        _take_out(work, covariance, rate, j)
        sweeps, path_count = degrees[j], _list_paths(links, graph, j)
        for k in range(sweeps):
            _sweep(work, covariance, rate[j, j], k, neighbours[j, k], 1.0)
        for i in range(j):
            is_edge = graph[j, i]
            stiffness = -1 / diagonal[i] if is_edge else diagonal[i]
            pull = right[i] * stiffness if is_edge else right[i]
            chance = _edge_chance(stiffness, pull, _effective_freedom(links, graph, path_count, i, j), odds[j, i])
            chances[j, i] += chance
            if (rng.random() < chance) != is_edge:
                _sweep(work, covariance, rate[j, j], sweeps, np.uintp(i), -1.0 if is_edge else 1.0)
                graph[j, i] = graph[i, j] = not is_edge
                _list_neighbours(links, graph, i)
                _list_neighbours(links, graph, j)
                sweeps, path_count = sweeps + 1, _list_paths(links, graph, j)
        for k in range(degrees[j] - 1, -1, -1):
            values[k] = rng.standard_normal()
        _draw_values(work, covariance, rate, links, j)
        _put_back(work, precision, covariance, links, j, 2 * rng.standard_gamma(freedom / 2) / rate[j, j])


@inlined
def _list_neighbours(links: Links, graph: Graph, i: int) -> None:
    """Each variable is written to the end of the list, but only a neighbour is kept. That saves a branch."""
    neighbours, count = links.neighbours, np.uintp(0)
    for k in range(len(graph)):
        neighbours[i, count] = k
        count += np.uintp(graph[i, k])
    links.degrees[i] = count


@inlined
def _take_out(work: Regression, covariance: Array, rate: Array, j: int) -> None:
    """Take variable j out of the inverse, and begin its regression with no neighbour."""
    downdate, diagonal, right = work.downdate, work.diagonal, work.right
    root, scale = 1 / math.sqrt(covariance[j, j]), rate[j, j]
    for a in range(len(covariance)):
        downdate[a] = entry = root * covariance[j, a]
        diagonal[a] = scale * (covariance[a, a] - entry * entry)
        right[a] = rate[j, a]


@inlined
def _sweep(work: Regression, covariance: Array, scale: float, k: int, i: np.uintp, sign: float) -> None:
    """Take Goodnight's symmetric sweep number k of ``M``, on pivot i.

    The draws need only the diagonal of the swept matrix. So the pivot's row alone is formed, from the earlier pivots'.
    """
    downdate, diagonal, right = work.downdate, work.diagonal, work.right
    rows, pivots, signs = work.rows, work.pivots, work.signs
    pivots[k], signs[k] = i, sign
    p, lost = len(right), downdate[i]
    for a in range(p):
        rows[k, a] = scale * (covariance[i, a] - lost * downdate[a])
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
            rows[k, pivots[m]] = -signs[m] * factor
    inverse, pivot_right = 1 / rows[k, i], right[i]
    for a in range(p):
        scaled = inverse * rows[k, a]
        diagonal[a] -= scaled * rows[k, a]
        right[a] -= scaled * pivot_right
    diagonal[i], right[i] = -inverse, sign * inverse * pivot_right


@inlined
def _list_paths(links: Links, graph: Graph, j: int) -> int:
    """List the paths j - v - u that end neither at j nor at one of its neighbours, and return their number."""
    neighbours, degrees, paths, count = links.neighbours, links.degrees, links.paths, 0
    for a in range(degrees[j]):
        v = neighbours[j, a]
        for b in range(degrees[v]):
            u = neighbours[v, b]
            paths[count, 0], paths[count, 1] = v, u
            count += (not graph[j, u]) & (np.intp(u) != j)
    return count


@inlined
def _effective_freedom(links: Links, graph: Graph, path_count: int, i: int, j: int) -> float:
    """Return ``b + d``, where ``d`` counts the common neighbours of i and j, for the prior's normalising constants.

    The constant with the edge (i, j), over that without it, is ``2 sqrt(pi) Gamma((b + d + 1) / 2) / Gamma((b + d) /
    2)``. That is exact if the common neighbours separate i from j and are linked to each other. Otherwise it is an
    approximation, in which each other path j - v - u - i counts as part of a neighbour: the mean squared canonical
    correlation that it would add if the linked u and v and the common neighbours were a clique.
    """
    neighbours, degrees, paths, arrivals, uses = links
    common, count = 0, 0
    for a in range(degrees[j]):
        common += graph[i, neighbours[j, a]]
    for k in range(path_count):
        v, u = paths[k, 0], paths[k, 1]
        arrivals[count, 0], arrivals[count, 1] = v, u
        count += graph[i, u] & (not graph[i, v]) & (np.intp(v) != i)
    freedom = base = PRIOR_FREEDOM + common
    if count:
        for k in range(count):
            uses[arrivals[k, 0]] = uses[arrivals[k, 1]] = 0
        for k in range(count):
            uses[arrivals[k, 0]] += 1
            uses[arrivals[k, 1]] += 1
        for k in range(count):
            freedom += 1 / (base + uses[arrivals[k, 0]] + uses[arrivals[k, 1]] - 1)
    return freedom


@inlined
def _edge_chance(stiffness: float, pull: float, freedom: float, odds: float) -> float:
    """Return an edge's probability, from its entry's conditional precision, the data's pull on it and its prior."""
    # The squared ratio of the constants, over 2 pi, by a continued fraction that puts the ratio within 2e-5.
    shifted = freedom - 0.5
    squared_ratio = shifted + freedom / (8 * shifted * freedom + 4.5)
    return odds / (odds + math.sqrt(squared_ratio * stiffness) * math.exp(-pull * pull / (2 * stiffness)))


@inlined
def _draw_values(work: Regression, covariance: Array, rate: Array, links: Links, j: int) -> None:
    """Turn the standard normal ``work.values`` into a draw of column j at its neighbours."""
    downdate, factor, values, solved = work.downdate, work.factor, work.values, work.right
    members, count = links.neighbours, links.degrees[j]
    for a in range(count):  # The Cholesky factor of M, with the forward substitution.
        u = members[j, a]
        for b in range(a + 1):
            v = members[j, b]
            total = rate[j, j] * (covariance[u, v] - downdate[u] * downdate[v])
            for c in range(b):
                total -= factor[a, c] * factor[b, c]
            factor[a, b] = total * factor[b, b] if b < a else 1 / math.sqrt(total)
        total = -rate[j, u]
        for b in range(a):
            total -= factor[a, b] * solved[b]
        solved[a] = total * factor[a, a]
    for a in range(count - 1, -1, -1):  # The back substitution.
        total = solved[a] + values[a]
        for b in range(a + 1, count):
            total -= factor[b, a] * values[b]
        values[a] = total * factor[a, a]


@inlined
def _put_back(work: Regression, precision: Array, covariance: Array, links: Links, j: int, complement: float) -> None:
    """Write the column with its Schur ``complement``, and renew the inverse as that of a partitioned matrix."""
    downdate, values, image, members = work.downdate, work.values, work.image, links.neighbours
    p, diagonal, weight = len(precision), complement, 1 / complement
    for a in range(p):
        image[a] = 0.0
    for a in range(p):
        precision[j, a] = precision[a, j] = 0.0
    for k in range(links.degrees[j]):
        u, value = members[j, k], values[k]
        precision[j, u] = precision[u, j] = value
        lost = value * downdate[u]
        for a in range(p):
            image[a] += value * covariance[u, a] - lost * downdate[a]
    for k in range(links.degrees[j]):
        diagonal += values[k] * image[members[j, k]]
    precision[j, j], image[j] = diagonal, -1.0
    for a in range(p):
        gained, lost = weight * image[a], downdate[a]
        for b in range(p):
            covariance[a, b] += gained * image[b] - lost * downdate[b]
