"""The compiled passes of an iteration over its matrices.

A state is a symmetric ``(G, p, p)`` stack. A step is the lower triangles of one, row by row, as a vector.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

Single = NDArray[np.float32]

_SPARSE = 0.1
"""Below this share of non-zero entries, skipping the zeros beats a dense product."""


@compiled
def mismatch(state: Array, precision: Array, covariances: Array, rhos: Array, result: Array, step: Single) -> float:
    """Fill ``result`` with ``M = P (S + rho (state - P)) - I``, and ``step`` with ``M + M'``.

    Return the square root of ``sum_g tr(M_g^2) * max(rho) / rho_g``.
    """
    p, total, largest, start = state.shape[1], 0.0, 0.0, 0
    inverse = np.empty((p, p))
    for g in range(len(state)):
        filled, rho, product = 0, rhos[g], result[g]
        for j in range(p):
            for k in range(p):
                inverse[j, k] = covariances[g, j, k] + rho * (state[g, j, k] - precision[g, j, k])
                filled += precision[g, j, k] != 0
        if filled < _SPARSE * p * p:
            _sparse_product(precision[g], inverse, product)
        else:
            np.dot(precision[g], inverse, product)
        square = 0.0
        for j in range(p):
            product[j, j] -= 1
            row, across = step[start : start + j + 1], 0.0
            for k in range(j + 1):
                across += product[j, k] * product[k, j]
                row[k] = product[j, k] + product[k, j]
            square += 2 * across - product[j, j] ** 2
            start += j + 1
        total, largest = total + abs(square) / rho, max(largest, rho)
    return float(np.sqrt(total * largest))


@inlined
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


@compiled
def advance(state: Array, step: Single) -> Array:
    """Return the state after a step."""
    result, start = np.empty_like(state), 0
    for g in range(len(state)):
        for j in range(state.shape[1]):
            row = step[start : start + j + 1]
            for k in range(j + 1):
                result[g, j, k] = state[g, j, k] + row[k]
            for k in range(j):
                result[g, k, j] = result[g, j, k]
            start += j + 1
    return result


@compiled
def gains(state: Array, precision: Array, covariances: Array, rhos: Array) -> Single:
    """Return the factor for each entry of a plain step: about the reciprocal of its derivative in that entry.

    The derivative is a sum of two diagonal entries: of the inverse where the estimate is free to move, and of
    ``rho * P`` where the subgradient is. Entries change sides, so each gets the root mean square of the two.
    """
    groups, p = state.shape[:2]
    result, sizes, start = np.empty(groups * p * (p + 1) // 2, np.float32), np.empty(p), 0
    for g in range(groups):
        for j in range(p):
            inverse = covariances[g, j, j] + rhos[g] * (state[g, j, j] - precision[g, j, j])
            sizes[j] = np.sqrt((inverse**2 + (rhos[g] * precision[g, j, j]) ** 2) / 2)
            row = result[start : start + j + 1]
            for k in range(j + 1):
                row[k] = -1 / (sizes[j] + sizes[k])
            start += j + 1
    return result


@compiled
def sandwich(left: Single, stack: Array, right: Single, step: Single) -> None:
    """Fill ``step`` with ``X + X'``, for ``X = left @ stack @ right`` in single precision."""
    p, start = stack.shape[1], 0
    product, half = np.empty((p, p), np.float32), np.empty((p, p), np.float32)
    for g in range(len(stack)):
        for j in range(p):
            for k in range(p):
                product[j, k] = stack[g, j, k]
        np.dot(left[g], product, half)
        np.dot(half, right[g], product)
        for j in range(p):
            row = step[start : start + j + 1]
            for k in range(j + 1):
                row[k] = product[j, k] + product[k, j]
            start += j + 1


@compiled
def mix(step: Single, changes: Single, images: Single, gram: Array, count: int) -> Single:
    """Return Anderson's move after ``count`` earlier ones, and keep the history in the other arguments.

    The last row of ``changes`` is the last step, that of ``images`` the last move, and that of ``gram`` the products
    of the changes with the last step.
    """
    memory, move = len(gram) - 1, step.copy()
    if count > 0:
        slot, used = (count - 1) % memory, min(count, memory)
        for i in range(len(step)):
            changes[slot, i] = step[i] - changes[memory, i]
        for i in range(len(step)):
            images[slot, i] = changes[slot, i] + images[memory, i]
        products = np.dot(changes[:used], step)
        for h in range(used):
            gram[slot, h] = gram[h, slot] = products[h] - gram[memory, h]
            gram[memory, h] = products[h]
        gram[slot, slot] = np.dot(changes[slot], changes[slot]) * (1 + 1e-5)
        _solve(gram, products)
        correction = np.dot(products, images[:used])
        for i in range(len(step)):
            move[i] -= correction[i]
    for i in range(len(step)):
        changes[memory, i] = step[i]
    for i in range(len(step)):
        images[memory, i] = move[i]
    return move


@inlined
def _solve(gram: Array, right: Single) -> None:
    """Solve with the leading block of ``gram`` in place, leaving out a row that depends on the earlier ones."""
    size = len(right)
    system = np.empty((size, size + 1))
    for i in range(size):
        for k in range(size):
            system[i, k] = gram[i, k]
        system[i, size] = right[i]
    for i in range(size):
        if not system[i, i] > 1e-6 * gram[i, i]:
            system[i, i] = np.inf
        for h in range(i + 1, size):
            factor = system[i, h] / system[i, i]
            for k in range(h, size + 1):
                system[h, k] -= factor * system[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            system[i, size] -= system[i, k] * system[k, size]
        right[i] = system[i, size] = system[i, size] / system[i, i]
