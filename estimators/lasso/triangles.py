"""Symmetric matrices in packed form, which halves the work that the lassos do entry by entry.

A ``(G, p, p)`` stack is packed as ``(G, p (p + 1) / 2)``: first the p entries of the diagonal, and then those below it,
row by row.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined, reordered

Single = NDArray[np.float32]

_SPARSE = 0.1
"""Below this share of non-zero entries, skipping the zeros beats a dense product."""


def variable_count(packed: Array) -> int:
    """Return the ``p`` of a packed matrix or stack."""
    return math.isqrt(2 * packed.shape[-1])


def block_places(block: NDArray[np.intp], p: int) -> NDArray[np.intp]:
    """Return where a packed matrix holds the packed submatrix of these variables, which must be in rising order."""
    row_starts = p + block * (block - 1) // 2
    below = (row_starts[:, None] + block)[np.tri(len(block), k=-1, dtype=bool)]
    return np.concatenate([block, below])


def pack(matrices: Array) -> Array:
    """Pack one symmetric matrix, or a stack of them."""
    stack = np.ascontiguousarray(matrices, dtype=float)
    return _pack(stack[None])[0] if stack.ndim == 2 else _pack(stack)


def unpack(packed: Array) -> Array:
    """Return the ``(G, p, p)`` stack."""
    return _unpack(packed, variable_count(packed))


@compiled
def _pack(stack: Array) -> Array:
    groups, p, _ = stack.shape
    packed = np.empty((groups, p * (p + 1) // 2))
    for g in range(groups):
        for j in range(p):
            packed[g, j] = stack[g, j, j]
            row = _row(packed[g], j, p)
            for k in range(j):
                row[k] = stack[g, j, k]
    return packed


@compiled
def _unpack(packed: Array, p: int) -> Array:
    stack = np.empty((len(packed), p, p))
    for g in range(len(packed)):
        _fill(stack[g], packed[g])
    return stack


@inlined
def _row(entries: np.ndarray, j: int, p: int) -> np.ndarray:
    """Return a view of row j of a packed matrix, up to the diagonal."""
    start = p + j * (j - 1) // 2
    return entries[start : start + j]


@inlined
def _fill(matrix: Array, entries: Array) -> None:
    p = len(matrix)
    for j in range(p):
        matrix[j, j] = entries[j]
        row = _row(entries, j, p)
        for k in range(j):
            matrix[j, k] = matrix[k, j] = row[k]


@compiled
def outer(values: Array) -> Array:
    """Return the packed outer product of a vector with itself."""
    p = len(values)
    products = np.empty(p * (p + 1) // 2)
    for j in range(p):
        products[j] = values[j] ** 2
        row = _row(products, j, p)
        for k in range(j):
            row[k] = values[j] * values[k]
    return products


@compiled
def gains(state: Array, precision: Array, covariances: Array, rhos: Array, p: int) -> Single:
    """Return the factor for each entry of a plain step: about minus the reciprocal of the mismatch's derivative in it.

    The derivative is a sum of two diagonal entries: of the inverse where the estimate is free to move, and of
    ``rho * P`` where the subgradient is. Entries change sides, so each gets the root mean square of the two.
    """
    result, sizes = np.empty(state.shape, np.float32), np.empty(p, np.float32)
    for g in range(len(state)):
        for j in range(p):
            inverse = covariances[g, j] + rhos[g] * (state[g, j] - precision[g, j])
            sizes[j] = math.sqrt((inverse**2 + (rhos[g] * precision[g, j]) ** 2) / 2)
            result[g, j] = -1 / (2 * sizes[j])
            row = _row(result[g], j, p)
            for k in range(j):
                row[k] = np.float32(-1) / (sizes[j] + sizes[k])
    return result


@compiled
def component_labels(packed: Array, p: int) -> NDArray[np.intp]:
    """Give the same label to the variables that non-zero entries connect, in any of the classes."""
    labels = np.arange(p)
    for entries in packed:
        for j in range(p):
            row = _row(entries, j, p)
            for k in range(j):
                old, new = labels[j], labels[k]
                if old != new and row[k] != 0:
                    for i in range(p):
                        if labels[i] == old:
                            labels[i] = new
    return labels


@compiled
def mismatch(state: Array, precision: Array, covariances: Array, rhos: Array, result: Array, folded: Single) -> float:
    """Fill ``result`` with ``M = P (S + rho (state - P)) - I``, and ``folded`` with the packed ``M + M'``.

    Return the square root of ``sum_g tr(M_g^2) * max(rho) / rho_g``. The product has the precision of ``result``.
    """
    groups, p, _ = result.shape
    left, right = np.empty_like(result[0]), np.empty_like(result[0])
    entries = np.empty(state.shape[1], result.dtype)
    total, largest_rho = 0.0, 0.0
    for g in range(groups):
        filled, rho = 0, rhos[g]
        for i in range(len(entries)):
            entries[i] = precision[g, i]
            filled += precision[g, i] != 0
        _fill(left, entries)
        for i in range(len(entries)):
            entries[i] = covariances[g, i] + rho * (state[g, i] - precision[g, i])
        _fill(right, entries)
        if filled < _SPARSE * len(entries):
            _sparse_product(left, right, result[g])
        else:
            np.dot(left, right, result[g])
        for j in range(p):
            result[g, j, j] -= 1
        total += abs(_fold(result[g], folded[g])) / rho
        largest_rho = max(largest_rho, rho)
    return math.sqrt(total * largest_rho)


@compiled
def fold(stack: Single) -> Single:
    """Return the packed ``X + X'`` of each matrix."""
    groups, p, _ = stack.shape
    folded = np.empty((groups, p * (p + 1) // 2), np.float32)
    for g in range(groups):
        _fold(stack[g], folded[g])
    return folded


@reordered
def _fold(matrix: Array, folded: Single) -> float:
    """Fill ``folded`` with the packed ``matrix + matrix'``, and return the trace of the matrix's square."""
    p, trace = len(matrix), 0.0
    for j in range(p):
        folded[j] = 2 * matrix[j, j]
        row, across = _row(folded, j, p), 0.0
        for k in range(j):
            lower, upper = matrix[j, k], matrix[k, j]
            row[k] = lower + upper
            across += lower * upper
        trace += 2 * across + matrix[j, j] ** 2
    return trace


@reordered
def _sparse_product(sparse: Array, dense: Array, product: Array) -> None:
    p = len(sparse)
    for j in range(p):
        for k in range(p):
            product[j, k] = 0.0
        for i in range(p):
            factor = sparse[j, i]
            if factor != 0:
                for k in range(p):
                    product[j, k] += factor * dense[i, k]
