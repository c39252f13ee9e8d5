"""Small operations on ``(G, p, p)`` stacks, in single or double precision."""

import numpy as np

from ..arrays import Array
from ..compiled import compiled
from .loops import add

# So many entries of each class stay in the fastest cache while they are mixed.
_CHUNK = 512


def by_class(values: Array, stack: Array) -> Array:
    """Return ``(G,)`` values in a shape that multiplies each class's entries."""
    return values.astype(stack.dtype, copy=False).reshape((-1,) + (1,) * (stack.ndim - 1))


def class_norms(stack: Array) -> Array:
    """Return each class's Frobenius norm."""
    flat = stack.reshape(len(stack), -1)
    return np.sqrt(np.vecdot(flat, flat))


def mix(weights: Array, stack: Array) -> Array:
    """Return the combinations ``sum_h weights[g, h] * stack[h]``, of arrays of any shape."""
    mixed = _mix(np.ascontiguousarray(weights, float), np.ascontiguousarray(stack).reshape(len(stack), -1))
    return mixed.reshape((len(weights), *stack.shape[1:]))


@compiled
def _mix(weights: Array, stack: Array) -> Array:
    """BLAS is slow on a product with so few rows, and would not skip the zeros."""
    result = np.empty((len(weights), stack.shape[1]), stack.dtype)
    for first in range(0, stack.shape[1], _CHUNK):
        for g in range(len(weights)):
            total = result[g, first : first + _CHUNK]
            for e in range(len(total)):
                total[e] = 0
            for h in range(len(stack)):
                if weights[g, h] != 0:
                    add(total, weights[g, h], stack[h, first : first + _CHUNK])
    return result
