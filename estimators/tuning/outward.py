"""The step that leads a restricted refit out of its subspace. It shows what the refit lacks, and where to look for it.

The step is the preconditioned gradient, as in ``preconditioner.py``, for the part of a change that joins the subspace
to its complement. There the Hessian is ``X -> n_g W_g X Sigma_g + L X``, where ``W_g`` is the refit's covariance on the
subspace. So each term of the preconditioner has the refit's eigenbasis on its left, and the base's on its right.
"""

from functools import cached_property

import numpy as np

from ..arrays import Array
from ..ridge.clustering import Clustering
from ..ridge.preconditioner import Bases
from ..ridge.stacks import mix
from .restricted import Terms
from .rows import combine, outside, times


class OutwardStep:
    """The step for a ``(G, n, r, p)`` gradient that is orthogonal to the subspaces, in that gradient's precision.

    Each of three methods returns the squared length of each sample's step, and what its objective gains by it. The
    first two give upper bounds, and spare the products of size p that a refit which is good enough does not need.
    """

    def __init__(self, clustering: Clustering, left: Terms, right: Bases, gradient: Array, subspace: Array) -> None:
        self._clustering, self._kind, self._subspace = clustering, gradient.dtype, subspace
        self._mixing, right_terms = clustering.terms(), right.terms(clustering)
        self._right, self._right_transposes = right_terms.single_turns if self._kind == np.float32 else right_terms.turns
        self._left, self._left_values, self._right_values = left.vectors, left.values.mT.copy(), right_terms.values
        self._terms = combine(left.transposes, mix(self._mixing, gradient))

    def loose_bounds(self) -> tuple[Array, Array]:
        """Give every direction on the right the weight of the softest."""
        weights = self._clustering.weights(self._right_values.min(axis=1)[:, None, None] * self._left_values)
        gains = weights * np.vecdot(self._terms, self._terms)
        return self._squared_sum(np.vecdot(weights, gains)), gains.sum(axis=(0, 2))

    def close_bounds(self) -> tuple[Array, Array]:
        """Add up the lengths of the terms, as if they all pointed one way. The gains are exact."""
        weighted, gains = self._weighted
        return self._squared_sum(_inner(weighted, weighted)), gains

    def sizes(self) -> tuple[Array, Array]:
        return _inner(self.step, self.step).sum(axis=0), self._weighted[1]

    @cached_property
    def step(self) -> Array:
        terms = combine(self._left, self._turned(self._weighted[0], self._right_transposes))
        return outside(mix(self._mixing.T, terms), self._subspace.astype(self._kind, copy=False))

    @cached_property
    def _weighted(self) -> tuple[Array, Array]:
        """Each term of the step in its own eigenbases, and the gains."""
        terms = self._turned(self._terms, self._right)
        left, right = self._left_values.astype(self._kind), self._right_values.astype(self._kind)
        weighted = self._clustering.weights(left[..., None] * right[:, None, None])
        weighted *= terms
        return weighted, _inner(weighted, terms).sum(axis=0)

    def _turned(self, terms: Array, vectors: Array) -> Array:
        result, count = np.empty_like(terms), len(vectors)
        times(terms[:count], vectors, out=result[:count])
        result[count:] = terms[count:]
        return result

    def _squared_sum(self, squares: Array) -> Array:
        return ((np.abs(self._mixing.T) @ np.sqrt(squares)) ** 2).sum(axis=0)


def _inner(first: Array, second: Array) -> Array:
    """Return the inner product of the rows of each class or term, and each sample."""
    flat = (*first.shape[:2], -1)
    return np.vecdot(first.reshape(flat), second.reshape(flat)).astype(float, copy=False)
