"""The step that leads a restricted refit out of its subspace. It shows what the refit lacks, and where to look for it.

The step is the preconditioned gradient, as in ``preconditioner.py``, for the part of a change that joins the subspace
to its complement. There the Hessian is ``X -> n_g W_g X Sigma_g + L X``, where ``W_g`` is the refit's covariance on the
subspace. So each term of the preconditioner has the refit's eigenbasis on its left, and the base's on its right.
"""

from functools import cached_property

import numpy as np

from ...algebra.loops import add, copy, dot, multiply_entries, scale
from ...algebra.rows import multiply_rows, project_out, times
from ...arrays import Array
from ...compiled import compiled
from ...ridge.clustering import Clustering, weigh
from ...ridge.spectral import Spectrum
from .restricted import BatchTerms


class OutwardStep:
    """The step for the gradient ``pull @ images``, as far as that is orthogonal to each sample's subspace.

    Each of three methods returns the squared length of each sample's step, and what its objective gains by it. The
    first two give upper bounds, and spare the products of size p that a refit which is good enough does not need.
    """

    def __init__(
        self,
        clustering: Clustering,
        left: BatchTerms,
        right: Spectrum,
        *,
        pull: Array,
        images: Array,
        subspace: Array,
        is_single: bool,
    ) -> None:
        self._clustering, self._left, self._right = clustering, left, right
        self._turns = right.single_turns if is_single else right.turns
        terms, self._squares = _to_terms(pull, images, subspace, clustering.modes, left.transposes)
        self._terms, self._subspace = (rows.astype(self._turns[0].dtype, copy=False) for rows in (terms, subspace))

    def loose_bounds(self) -> tuple[Array, Array]:
        """Give every direction on the right the weight of the softest."""
        weights = self._clustering.weights(self._right.values.min(axis=1)[:, None, None] * self._left.values)
        gains = weights * self._squares
        return self._squared_sum((weights * gains).sum(axis=1)), gains.sum(axis=(0, 1))

    def close_bounds(self) -> tuple[Array, Array]:
        """Add up the lengths of the terms, as if they all pointed one way. The gains are exact."""
        _, squares, gains = self._weighted
        return self._squared_sum(squares), gains

    def sizes(self) -> tuple[Array, Array]:
        return self._summed[1], self._weighted[2]

    @property
    def step(self) -> Array:
        """``(G, n, r, p)``."""
        return self._summed[0]

    @cached_property
    def _weighted(self) -> tuple[Array, Array, Array]:
        """The terms of the step in their own eigenbases, their squared lengths, and the gains."""
        terms = _turned(self._terms, self._turns[0])
        squares, gains = _weigh_rows(terms, self._left.values, self._right.values.astype(terms.dtype), self._clustering)
        return terms, squares, gains

    @cached_property
    def _summed(self) -> tuple[Array, Array]:
        """The step, and its squared lengths."""
        terms = _turned(self._weighted[0], self._turns[1])
        return _from_terms(terms, self._subspace, self._clustering.modes, self._left.vectors)

    def _squared_sum(self, squares: Array) -> Array:
        """Bound each sample's squared length, given those of its terms."""
        lengths, groups = np.sqrt(squares), len(self._clustering.sizes)
        return ((lengths[:groups] + np.abs(self._clustering.modes.T) @ lengths[groups:]) ** 2).sum(axis=0)


def _turned(terms: Array, vectors: Array) -> Array:
    """Multiply the terms on the right. Those beyond the ``vectors`` have the coordinates as their basis."""
    result, count = np.empty_like(terms), len(vectors)
    times(terms[:count], vectors, out=result[:count])
    result[count:] = terms[count:]
    return result


@compiled
def _to_terms(pull: Array, images: Array, subspace: Array, modes: Array, transposes: Array) -> tuple[Array, Array]:
    """Return each term's gradient in its left eigenbasis, and the ``(G + K, r, n)`` squared lengths of the rows."""
    groups, count, rank, p = images.shape
    terms, squares = np.empty((len(transposes), count, rank, p), images.dtype), np.empty((len(transposes), rank, count))
    outside, gradients = np.empty((rank, p), images.dtype), np.empty((groups + 1, rank, p), images.dtype)
    for i in range(count):
        for t in range(len(terms)):
            gradient = gradients[min(t, groups)]
            if t < groups:
                project_out(images[t, i], subspace[i], outside)
                multiply_rows(pull[t], i, outside, gradient)
            else:
                scale(gradients[0], modes[t - groups, 0], gradient)
                for g in range(1, groups):
                    add(gradient, modes[t - groups, g], gradients[g])
            multiply_rows(transposes[t], i, gradient, terms[t, i])
            for j in range(rank):
                squares[t, j, i] = dot(terms[t, i, j], terms[t, i, j])
    return terms, squares


@compiled
def _weigh_rows(terms: Array, left: Array, right: Array, clustering: Clustering) -> tuple[Array, Array]:
    """Turn each term's gradient into its step. Return the ``(G + K, n)`` squared lengths, and the ``(n,)`` gains."""
    _, count, rank, p = terms.shape
    squares, gains, step = np.empty((len(terms), count)), np.zeros(count), np.empty((rank, p), terms.dtype)
    for t in range(len(terms)):
        for i in range(count):
            gradient = terms[t, i]
            for j in range(rank):
                scale(right[t], left[t, j, i], step[j])
            weigh(step, t, clustering)
            multiply_entries(step, gradient)
            squares[t, i] = dot(step, step)
            gains[i] += dot(step, gradient)
            copy(step, gradient)
    return squares, gains


@compiled
def _from_terms(terms: Array, subspace: Array, modes: Array, vectors: Array) -> tuple[Array, Array]:
    """Add up the terms to each class's step outside the subspace. Return that, and each sample's squared length."""
    _, count, rank, p = terms.shape
    groups = len(terms) - len(modes)
    steps, squares = np.empty((groups, count, rank, p), terms.dtype), np.zeros(count)
    turned = np.empty((len(terms), rank, p), terms.dtype)
    for i in range(count):
        for t in range(len(terms)):
            multiply_rows(vectors[t], i, terms[t, i], turned[t])
        for g in range(groups):
            for k in range(len(modes)):
                add(turned[g], modes[k, g], turned[groups + k])
            project_out(turned[g], subspace[i], steps[g, i])
            squares[i] += dot(steps[g, i], steps[g, i])
    return steps, squares
