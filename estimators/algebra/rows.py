"""Compiled operations on a few long rows for each of many samples.

A *subspace* is ``(n, r, p)``, with orthonormal rows for each sample. *Rows* are ``(G, n, r, p)``, so that a product
with each class's ``p x p`` matrix is one call of BLAS. The small matrices are batches, as in ``batches.py``.
"""

import math

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined, reordered
from .loops import add, copy, dot


def times(rows: Array, stack: Array, out: Array | None = None) -> Array:
    """Multiply the rows of each class, or the same rows for all classes, by that class's matrix."""
    p = rows.shape[-1]
    flat = np.matmul(rows.reshape(len(rows), -1, p), stack, out=None if out is None else out.reshape(len(out), -1, p))
    return flat.reshape(len(stack), *rows.shape[1:])


@compiled
def restrict(rows: Array, subspace: Array) -> Array:
    """Return the batch of ``U A U'`` for symmetric ``A``, given the rows ``U A``."""
    groups, count, rank, _ = rows.shape
    batch = np.empty((groups, rank, rank, count))
    for g in range(groups):
        for i in range(count):
            for j in range(rank):
                for k in range(j, rank):
                    batch[g, j, k, i] = batch[g, k, j, i] = dot(rows[g, i, j], subspace[i, k])
    return batch


@compiled
def combine(batch: Array, rows: Array) -> Array:
    """Return ``batch @ rows``."""
    result = np.empty_like(rows)
    for g in range(len(rows)):
        for i in range(rows.shape[1]):
            multiply_rows(batch[g], i, rows[g, i], result[g, i])
    return result


@reordered
def multiply_rows(matrices: Array, i: int, rows: Array, result: Array) -> None:
    """Multiply ``(r, p)`` rows by matrix ``i`` of an ``(r, r, n)`` array."""
    (rank, p), number = rows.shape, rows.dtype.type
    for j in range(rank):
        first = number(matrices[j, 0, i] if rank % 2 else 0)
        for e in range(p):
            result[j, e] = first * rows[0, e]
        for k in range(rank % 2, rank, 2):  # Two rows at a time save half the stores.
            first, second = number(matrices[j, k, i]), number(matrices[j, k + 1, i])
            for e in range(p):
                result[j, e] += first * rows[k, e] + second * rows[k + 1, e]


@inlined
def project_out(rows: Array, subspace: Array, result: Array) -> None:
    """Write the part of each row that is orthogonal to one sample's subspace."""
    copy(rows, result)
    for j in range(len(rows)):
        for k in range(len(subspace)):
            add(result[j], -dot(rows[j], subspace[k]), subspace[k])


@compiled
def leading_rows(rows: Array, wanted: int) -> Array:
    """Approximate each sample's first right singular vectors, over all classes, by deflation."""
    groups, count, rank, p = rows.shape
    found, left = np.zeros((count, wanted, p)), np.empty((groups * rank, p))
    for i in range(count):
        for j in range(groups * rank):
            for e in range(p):
                left[j, e] = rows[j // rank, i, j % rank, e]
        for k in range(wanted):
            longest, greatest = 0, 0.0
            for j in range(len(left)):
                if k > 0:
                    add(left[j], -dot(left[j], found[i, k - 1]), found[i, k - 1])
                square = dot(left[j], left[j])
                if square > greatest:
                    longest, greatest = j, square
            for j in range(len(left)):
                add(found[i, k], dot(left[j], left[longest]), left[j])
            _normalize(found[i, k])
    return found


def extend(subspace: Array, vectors: Array) -> Array:
    """Add orthonormal rows that span the ``(n, k, p)`` ``vectors``, as far as the dimension allows."""
    _, rank, p = subspace.shape
    extended = np.concatenate([subspace, vectors[:, : p - rank]], axis=1)
    _orthonormalize(extended, rank)
    return extended


@compiled
def _orthonormalize(subspace: Array, known: int) -> None:
    count, rank, p = subspace.shape
    generic = np.empty(p)
    for j in range(known, rank):
        # Where a vector adds nothing new, a trace of a fixed generic one keeps the rows independent.
        for e in range(p):
            generic[e] = math.sin((j + 1) * (e + 1) ** 2)
        for i in range(count):
            row = subspace[i, j]
            _normalize(row)
            add(row, 1e-10, generic)
            for _ in range(2):  # A second projection removes what rounding left of the first.
                for k in range(j):
                    add(row, -dot(row, subspace[i, k]), subspace[i, k])
            _normalize(row)


@reordered
def _normalize(row: Array) -> None:
    factor = 1 / (math.sqrt(dot(row, row)) + 1e-300)
    for e in range(len(row)):
        row[e] *= factor
