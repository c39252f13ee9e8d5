"""Linear algebra on a ``(G, p, p)`` stack, or on a ``(G, r, r, n)`` batch of ``n`` stacks of tiny matrices.

A stack goes to BLAS. In a batch, one entry of all ``n`` matrices lies side by side in memory, so that the processor
works on several at once. That is many times as fast as a call of BLAS for each. Whatever is one number for a stack,
such as an inner product, has the shape ``(n,)`` for a batch.
"""

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined


def is_batch(stack: Array) -> bool:
    return stack.ndim == 4


def by_class(values: Array, stack: Array) -> Array:
    """Return ``(G,)`` values in a shape that multiplies each class's matrices."""
    return values.astype(stack.dtype, copy=False).reshape((-1,) + (1,) * (stack.ndim - 1))


def transposed(stack: Array) -> Array:
    return stack.swapaxes(1, 2)


def mix(weights: Array, stack: Array) -> Array:
    """Return the combinations ``sum_h weights[g, h] * stack[h]``, of arrays of any shape."""
    weights, flat = weights.astype(stack.dtype, copy=False), stack.reshape(len(stack), -1)
    # NumPy's matrix product is slow on an outer product.
    mixed = weights * flat if len(stack) == 1 else weights @ flat
    return mixed.reshape((len(weights), *stack.shape[1:]))


def product(left: Array, right: Array) -> Array:
    """Return ``left @ right``."""
    if is_batch(left):
        return _products(np.ascontiguousarray(left), np.ascontiguousarray(right))
    return left @ right


def sandwich(left: Array, middle: Array, right: Array, out: Array | None = None) -> Array:
    """Return ``left @ middle @ right``. It may be written over ``middle``."""
    if not is_batch(left):
        return np.matmul(left @ middle, right, out=out)
    out = np.empty(middle.shape) if out is None else out
    _sandwiches(np.ascontiguousarray(left), np.ascontiguousarray(middle), np.ascontiguousarray(right), out)
    return out


def congruent(basis: Array, stack: Array) -> Array:
    """Return ``basis' @ stack @ basis``."""
    return sandwich(transposed(basis), stack, basis)


def class_norms(stack: Array) -> Array:
    """Return each class's Frobenius norm."""
    if is_batch(stack):
        stack = np.ascontiguousarray(stack)
        return np.sqrt(_inner_products(stack, stack, len(stack)))
    flat = stack.reshape(len(stack), -1)
    return np.sqrt(np.vecdot(flat, flat))


def inner(first: Array, second: Array) -> Array:
    """Return the inner product of two stacks, over all classes."""
    if is_batch(first):
        return _inner_products(np.ascontiguousarray(first), np.ascontiguousarray(second), 1)[0]
    return np.vdot(first, second)


@compiled
def _products(left: Array, right: Array) -> Array:
    result = np.empty_like(left)
    for g in range(len(left)):
        _multiply(left[g], right[g], result[g])
    return result


@compiled
def _sandwiches(left: Array, middle: Array, right: Array, result: Array) -> None:
    spare = np.empty_like(left[0])
    for g in range(len(left)):
        _multiply(left[g], middle[g], spare)
        _multiply(spare, right[g], result[g])


@inlined
def _multiply(left: Array, right: Array, result: Array) -> None:
    """The terms of each sum are added two at a time, which saves half the stores."""
    rank, _, count = left.shape
    for j in range(rank):
        for k in range(rank):
            if rank % 2:
                for e in range(count):
                    result[j, k, e] = left[j, 0, e] * right[0, k, e]
            else:
                for e in range(count):
                    result[j, k, e] = left[j, 0, e] * right[0, k, e] + left[j, 1, e] * right[1, k, e]
            for m in range(2 - rank % 2, rank, 2):
                for e in range(count):
                    result[j, k, e] += left[j, m, e] * right[m, k, e] + left[j, m + 1, e] * right[m + 1, k, e]


@compiled
def _inner_products(first: Array, second: Array, parts: int) -> Array:
    """Return ``(parts, n)`` sums, where there is one part for each class, or one for all."""
    groups, rows, columns, count = first.shape
    result = np.zeros((parts, count))
    for g in range(groups):
        part = g % parts
        for j in range(rows):
            for k in range(columns):
                for e in range(count):
                    result[part, e] += first[g, j, k, e] * second[g, j, k, e]
    return result


@compiled
def inverses(batch: Array) -> Array:
    """Invert a batch of positive definite matrices by the sweep operator."""
    groups, rank, _, count = batch.shape
    result, row, pivot = batch.copy(), np.empty((rank, count)), np.empty(count)
    for g in range(groups):
        matrix = result[g]
        for k in range(rank):
            for e in range(count):
                pivot[e] = 1 / matrix[k, k, e]
            for j in range(rank):
                for e in range(count):
                    row[j, e] = matrix[max(j, k), min(j, k), e]
            # Only the lower triangle is swept. After all pivots it holds the negative of the inverse.
            for j in range(rank):
                for m in range(j + 1):
                    for e in range(count):
                        matrix[j, m, e] -= row[j, e] * pivot[e] * row[m, e]
            for j in range(rank):
                for e in range(count):
                    matrix[max(j, k), min(j, k), e] = -pivot[e] if j == k else row[j, e] * pivot[e]
        for j in range(rank):
            for k in range(j + 1):
                for e in range(count):
                    matrix[j, k, e] = matrix[k, j, e] = -matrix[j, k, e]
    return result
