"""The covariance of two variables as a sum over the paths between them (Jones and West, 2005)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import igraph
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_stack
from ..errors import InputError
from .summaries import common_network

MAX_STEPS = 2_000_000


@dataclass(frozen=True)
class PathDecomposition:
    """One class's ``covariance``, which is ``common + rewired + remainder``."""

    covariance: float
    """The entry of the inverse of the sparse precision matrix."""
    paths: tuple[tuple[int, ...], ...]
    """The paths within the bound, by falling size of their terms."""
    terms: Array
    shared: NDArray[np.bool_]
    """Whether a path lies wholly in the common network."""
    definite: bool
    """False if the sparse matrix is indefinite. The sum still holds, but the inverse is then no covariance matrix."""

    @property
    def common(self) -> float:
        return float(self.terms[self.shared].sum())

    @property
    def rewired(self) -> float:
        return float(self.terms[~self.shared].sum())

    @property
    def remainder(self) -> float:
        """What all paths beyond the bound add up to."""
        return self.covariance - float(self.terms.sum())


def decompose_covariance(
    precisions: ArrayLike, source: int, target: int, *, max_length: int = 4, max_paths: int = 100_000
) -> list[PathDecomposition]:
    """Split the covariance of two variables in each class, given ``(G, p, p)`` precisions with zeros for absent edges.

    A path of ``t <= max_length`` edges adds ``(-1)^t`` (the paper prints ``t + 1``) times the product of its precision
    entries, times ``det(precision without the path) / det(precision)``. By Jacobi's identity that ratio is the
    determinant of the inverse on the path, so a term costs no more for a large ``p``.

    Parameters
    ----------
    precisions : (G, p, p) array
        With exact zeros.
    source, target : int
        The two variables.
    max_length, max_paths : int
        The most edges of a path, and the most paths before an error.

    Returns
    -------
    list of PathDecomposition
        For each class: ``covariance``, ``common``, ``rewired``, ``remainder``, ``paths`` and ``terms``.

    References
    ----------
    Jones and West, Biometrika 92 (2005).
    """
    stack = as_stack(precisions, "precisions")
    p = stack.shape[1]
    if source == target or not (0 <= source < p and 0 <= target < p):
        raise InputError(f"source and target must be two different indices below {p}, got {source} and {target}")
    if max_length < 1:
        raise InputError(f"must be at least 1, got {max_length}", key="max_length")
    common = common_network(stack)
    return [_decompose(precision, common, source, target, max_length, max_paths) for precision in stack]


def _decompose(
    precision: Array, common: NDArray[np.bool_], source: int, target: int, max_length: int, max_paths: int
) -> PathDecomposition:
    scale = np.sqrt(np.abs(precision.diagonal()))
    values = np.linalg.eigvalsh(precision / np.outer(scale, scale)) if scale.all() else np.zeros(1)
    if np.abs(values).min() <= 1e-12 * np.abs(values).max():
        raise InputError("a sparse precision matrix is singular, so it implies no covariance")
    inverse = np.linalg.inv(precision)
    paths = list(islice(_simple_paths(precision, source, target, max_length), max_paths + 1))
    if len(paths) > max_paths:
        raise InputError(
            f"must be lower: more than {max_paths} paths have at most {max_length} edges", key="max_length"
        )
    terms = np.array(
        [np.prod(-precision[path[:-1], path[1:]]) * np.linalg.det(inverse[np.ix_(path, path)]) for path in paths]
    )
    order = np.argsort(-np.abs(terms), kind="stable")
    shared = np.array([all(common[edge] for edge in pairwise(path)) for path in paths], dtype=bool)
    ranked = tuple(paths[k] for k in order)
    return PathDecomposition(float(inverse[source, target]), ranked, terms[order], shared[order], bool(values[0] > 0))


def _simple_paths(precision: Array, source: int, target: int, max_length: int) -> Iterator[tuple[int, ...]]:
    """Search depth first, but only where the target is still in reach. igraph's own search cannot be cut short."""
    graph = igraph.Graph(len(precision), np.argwhere(np.triu(precision, 1)).tolist())
    neighbours, distance = graph.get_adjlist(), graph.distances(target)[0]
    pending: list[tuple[int, ...]] = [(source,)]
    for _ in range(MAX_STEPS):
        if not pending:
            return
        path = pending.pop()
        if path[-1] == target:
            yield path
        else:
            reach = max_length - len(path)
            pending += [(*path, node) for node in neighbours[path[-1]] if distance[node] <= reach and node not in path]
    raise InputError(
        f"must be lower: the search for paths of at most {max_length} edges takes too long", key="max_length"
    )
