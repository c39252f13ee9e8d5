"""Summaries of several networks on the same variables (the paper's section 4.4).

A network is a symmetric ``(p, p)`` matrix whose non-zero entries off the diagonal are its edges. Their signs are the
edges' signs, so pass selected partial correlations rather than precisions.
"""

from dataclasses import dataclass

import igraph
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_stack


@dataclass(frozen=True)
class Centrality:
    """For each network and variable, ``(G, p)``."""

    positive: NDArray[np.int64]
    negative: NDArray[np.int64]
    betweenness: Array
    """Summed over unordered pairs of other variables: the share of their shortest paths that pass through it."""

    @property
    def degree(self) -> NDArray[np.int64]:
        return self.positive + self.negative


def common_network(networks: ArrayLike) -> NDArray[np.bool_]:
    """Mark the edges that all of the ``(G, p, p)`` networks have, with whatever sign."""
    return np.asarray(_signs(networks).all(axis=0))


def differential_network(first: ArrayLike, second: ArrayLike) -> NDArray[np.bool_]:
    """Mark the edges that the first network has and the second has not."""
    present = _signs(np.array([first, second])) != 0
    return present[0] & ~present[1]


def total_network(networks: ArrayLike, *, signed: bool = False) -> NDArray[np.int64]:
    """Count the networks that have each edge. If ``signed``, a negative edge counts as -1."""
    signs = _signs(networks)
    return (signs if signed else np.abs(signs)).sum(axis=0)


def centrality(networks: ArrayLike) -> Centrality:
    """Return each variable's positive and negative edges, and its betweenness with every edge of length one."""
    signs = _signs(networks)
    graphs = (igraph.Graph(len(network), np.argwhere(np.triu(network)).tolist()) for network in signs)
    return Centrality((signs > 0).sum(axis=2), (signs < 0).sum(axis=2), np.array([g.betweenness() for g in graphs]))


def _signs(networks: ArrayLike) -> NDArray[np.int64]:
    stack = as_stack(networks, "networks")
    return np.sign(stack).astype(np.int64) * ~np.eye(stack.shape[1], dtype=bool)
