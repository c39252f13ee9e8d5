"""Targets that carry outside knowledge: from pilot data, and from a directed graph (the paper's section 6.2)."""

import warnings
from collections.abc import Sequence

import igraph
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples, centred, sample_covariances, symmetrize
from ..errors import InputError
from ..ridge.targets import make_targets
from .selection import select_penalty


def pilot_target(pilot: ArrayLike) -> Array:
    """Return the ``(p, p)`` ridge precision estimate of ``(n, p)`` pilot samples, which are centred first.

    It shrinks to ``p / tr(S) * I``, with the penalty that minimises the pilot's own leave-one-out score.

    Parameters
    ----------
    pilot : (n, p) array
        Samples other than those to be fitted.

    Returns
    -------
    (p, p) array
        A positive definite target.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 6.2.
    """
    samples = as_samples([pilot], at_least=3)
    scalar = make_targets("class_trace", *sample_covariances(samples, center=True))
    return select_penalty(samples, scalar, center=True).precision[0]


def graph_target(
    pilot: ArrayLike, edges: Sequence[tuple[int, int]], *, names: Sequence[str] | None = None, means: int = 1
) -> Array:
    """Return the ``(p, p)`` precision of the regressions of each variable on its parents in ``(n, p)`` pilot samples.

    ``edges`` are ``(parent, child)`` column indices. With coefficients ``beta`` and residual variance ``sigma^2``,
    each variable adds ``v v' / sigma^2``, where ``v`` is 1 at the variable and ``-beta`` at its parents. (The paper
    prints ``+beta``.) The variance's divisor is ``n`` less the parents and the number of ``means`` taken off the data.

    The zeros are those of the moral graph. With a cycle there is a warning, since the regressions then describe no
    joint distribution, and the target may be singular.

    Parameters
    ----------
    pilot : (n, p) array
        Samples other than those to be fitted.
    edges : sequence of pairs of int
        Parent and child.
    names : sequence of str, optional
        Of the variables, for messages.
    means : int
        How many means were estimated from the pilot samples.

    Returns
    -------
    (p, p) array
        A positive semi-definite target.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 6.2.
    """
    rows = centred(as_samples([pilot], at_least=2)[0])
    count, p = rows.shape
    labels = [repr(name) for name in names] if names is not None else [f"variable {j}" for j in range(p)]
    graph = _directed_graph(edges, labels)
    target = np.zeros((p, p))
    for child in range(p):
        parents = graph.predecessors(child)
        freedom = count - means - len(parents)
        if freedom < 1:
            raise InputError(f"{labels[child]} has {len(parents)} parents, too many for {count} pilot samples")
        beta = np.linalg.lstsq(rows[:, parents], rows[:, child])[0]
        squares = np.sum((rows[:, child] - rows[:, parents] @ beta) ** 2)
        if squares <= 1e-12 * np.sum(rows[:, child] ** 2):
            raise InputError(f"in the pilot samples, {labels[child]} is constant or an exact function of its parents")
        family, weights = [child, *parents], np.append(1.0, -beta)
        target[np.ix_(family, family)] += np.outer(weights, weights) * freedom / squares
    return symmetrize(target)


def _directed_graph(edges: Sequence[tuple[int, int]], labels: list[str]) -> igraph.Graph:
    for edge in edges:
        if len(edge) != 2 or not all(isinstance(end, int | np.integer) and 0 <= end < len(labels) for end in edge):
            raise InputError(f"{edge!r} is not a pair of column indices below {len(labels)}", key="edges")
    loops = [labels[parent] for parent, child in edges if parent == child]
    if loops:
        warnings.warn(f"The graph has a cycle from {loops[0]} to itself. Such edges are left out.", stacklevel=3)
    graph = igraph.Graph(len(labels), [tuple(edge) for edge in edges], directed=True).simplify()
    for component in graph.connected_components("strong"):
        if len(component) > 1:
            start = component[0]
            step = next(child for child in graph.successors(start) if child in component)
            cycle = " -> ".join(labels[node] for node in [start, *graph.get_shortest_paths(step, start)[0]])
            warnings.warn(
                f"The graph has a cycle: {cycle}. Its target is no model's precision matrix, and may be singular.",
                stacklevel=3,
            )
            break
    return graph
