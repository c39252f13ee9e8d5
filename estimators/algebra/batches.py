"""Compiled linear algebra on a *batch*: a ``(G, r, r, n)`` array of one tiny matrix for each class and sample.

One entry of all ``n`` matrices lies side by side in memory, so that the processor works on several at once. That is
many times as fast as a call of BLAS or LAPACK for each.
"""

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined
from .loops import multiply


def transposed(batch: Array) -> Array:
    return batch.swapaxes(1, 2).copy()


def inner(first: Array, second: Array) -> Array:
    """Return each sample's inner product, over all classes."""
    return np.einsum("gjkn,gjkn->n", first, second)


@compiled
def products(left: Array, right: Array) -> Array:
    """Return ``left @ right``."""
    result = np.empty_like(left)
    for g in range(len(left)):
        multiply(left[g], right[g], result[g])
    return result


@compiled
def inverses(batch: Array) -> tuple[Array, Array]:
    """Invert positive definite matrices by the sweep operator. Also return the ``(G, r, n)`` pivots."""
    groups, rank, _, count = batch.shape
    result, row, reciprocal = batch.copy(), np.empty((rank, count)), np.empty(count)
    pivots = np.empty((groups, rank, count))
    for g in range(groups):
        matrix = result[g]
        for k in range(rank):
            for e in range(count):
                pivots[g, k, e], reciprocal[e] = matrix[k, k, e], 1 / matrix[k, k, e]
            for j in range(rank):
                for e in range(count):
                    row[j, e] = matrix[max(j, k), min(j, k), e]
            # Only the lower triangle is swept. After all pivots it holds the negative of the inverse.
            for j in range(rank):
                for m in range(j + 1):
                    for e in range(count):
                        matrix[j, m, e] -= row[j, e] * reciprocal[e] * row[m, e]
            for j in range(rank):
                for e in range(count):
                    matrix[max(j, k), min(j, k), e] = -reciprocal[e] if j == k else row[j, e] * reciprocal[e]
        for j in range(rank):
            for k in range(j + 1):
                for e in range(count):
                    matrix[j, k, e] = matrix[k, j, e] = -matrix[j, k, e]
    return result, pivots


@inlined
def add_traces(total: Array, left: Array, right: Array) -> None:
    """Add the trace of ``left @ right`` to each sample's ``total``, for the ``(r, r, n)`` matrices of one class."""
    for j in range(len(left)):
        for k in range(len(left)):
            for e in range(len(total)):
                total[e] += left[j, k, e] * right[k, j, e]


@inlined
def add_multiples(total: Array, factors: Array, term: Array) -> None:
    """Add to a batch another, times each sample's factor."""
    groups, rank, _, count = total.shape
    for g in range(groups):
        for j in range(rank):
            for k in range(rank):
                for e in range(count):
                    total[g, j, k, e] += factors[e] * term[g, j, k, e]
