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
    work = aligned_zeros(p + _BLOCK + 1, p, stack)
    matrix, block, row = work[:p], work[p : p + _BLOCK], work[p + _BLOCK]
    columns, factors = np.empty((p, _BLOCK), stack.dtype), np.empty(_BLOCK, stack.dtype)
    width, number = len(row), stack.dtype.type
    for g in range(groups):
        for j in range(p):
            for e in range(p):
                matrix[j, e] = stack[g, j, e]
        for first in range(0, p, _BLOCK):
            count = min(_BLOCK, p - first)
            # First the block's own rows are swept.
            for k in range(_BLOCK):
                for e in range(width):
                    block[k, e] = matrix[first + k, e] if k < count else 0
            for k in range(count):
                pivot = block[k, first + k]
                if not pivot > 0:
                    return False
                reciprocal = number(1) / pivot
                for e in range(width):
                    row[e] = block[k, e] * reciprocal
                for j in range(_BLOCK):
                    factors[j] = block[j, first + k]
                for e in range(width):
                    for j in range(_BLOCK):
                        block[j, e] -= factors[j] * row[e]
                for j in range(_BLOCK):
                    block[j, first + k] = -factors[j] * reciprocal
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
