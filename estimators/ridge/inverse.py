"""Inverses of positive definite matrices, by the sweep operator. On small ones it is twice as fast as LAPACK."""

import numpy as np

from ..arrays import Array
from ..compiled import compiled, reordered
from .aligned import aligned_zeros

# The number of pivots that are swept in one pass over the matrix.
_BLOCK = 8


@compiled
def invert(stack: Array) -> Array | None:
    """Return the inverses of a ``(G, p, p)`` stack, or None if one is not positive definite."""
    result = np.empty_like(stack)
    return result if invert_into(stack, result) else None


@reordered
def invert_into(stack: Array, result: Array) -> bool:
    """Write the inverses into ``result``, or return False if one is not positive definite."""
    groups, p, _ = stack.shape
    matrix, block, row = aligned_zeros(p, p, stack), aligned_zeros(_BLOCK, p, stack), aligned_zeros(1, p, stack)[0]
    width, number = matrix.shape[1], stack.dtype.type
    columns = np.zeros((p, _BLOCK), stack.dtype)
    for g in range(groups):
        for j in range(p):
            for e in range(p):
                matrix[j, e] = stack[g, j, e]
        for first in range(0, p, _BLOCK):
            count = min(_BLOCK, p - first)
            # First the block's own rows are swept.
            for k in range(count):
                for e in range(width):
                    block[k, e] = matrix[first + k, e]
            for k in range(count):
                pivot = block[k, first + k]
                if not pivot > 0:
                    return False
                reciprocal = number(1) / pivot
                for e in range(width):
                    row[e] = block[k, e] * reciprocal
                for j in range(count):
                    factor = block[j, first + k]
                    for e in range(width):
                        block[j, e] -= factor * row[e]
                    block[j, first + k] = -factor * reciprocal
                for e in range(width):
                    block[k, e] = row[e]
                block[k, first + k] = reciprocal
            # Then they are taken off all the other rows at once.
            for j in range(p):
                for k in range(_BLOCK):  # The padding makes up a last block.
                    columns[j, k], matrix[j, np.uintp(first + k)] = matrix[j, np.uintp(first + k)], 0
            for j in range(p):
                for e in range(width):
                    entry = matrix[j, e]
                    for k in range(_BLOCK):
                        entry -= columns[j, k] * block[k, e]
                    matrix[j, e] = entry
            for k in range(count):
                for e in range(width):
                    matrix[first + k, e] = block[k, e]
        for j in range(p):
            for e in range(p):
                result[g, j, e] = matrix[j, e]
    return True
