"""The loops from which compiled kernels are built. They take contiguous arrays, and allocate nothing."""

import numpy as np

from ..arrays import Array
from ..compiled import inlined, reordered


@inlined
def copy(source: Array, result: Array) -> None:
    for e in range(source.size):
        result.flat[e] = source.flat[e]


@inlined
def scale(source: Array, factor: float, result: Array) -> None:
    rounded = result.dtype.type(factor)
    for e in range(source.size):
        result.flat[e] = rounded * source.flat[e]


@reordered
def add(total: Array, factor: float, term: Array) -> None:
    rounded = total.dtype.type(factor)
    for e in range(total.size):
        total.flat[e] += rounded * term.flat[e]


@inlined
def multiply_entries(total: Array, factors: Array) -> None:
    for e in range(total.size):
        total.flat[e] *= factors.flat[e]


@inlined
def weighted_sum(weights: Array, stack: Array, result: Array) -> None:
    scale(stack[0], weights[0], result)
    for g in range(1, len(stack)):
        add(result, weights[g], stack[g])


@reordered
def dot(first: Array, second: Array) -> float:
    """Return the sum of the products of all entries, in the precision of the first array."""
    total = first.dtype.type(0)
    for e in range(first.size):
        total += first.flat[e] * second.flat[e]
    return total


@inlined
def multiply(left: Array, right: Array, result: Array) -> None:
    """Multiply two matrices, or each pair of two ``(r, r, n)`` arrays of tiny ones."""
    if left.ndim == 2:
        np.dot(left, right, result)
        return
    rank, _, count = left.shape
    for j in range(rank):
        for k in range(rank):
            # The terms of each sum are added two at a time, which saves half the stores.
            if rank % 2:
                for e in range(count):
                    result[j, k, e] = left[j, 0, e] * right[0, k, e]
            else:
                for e in range(count):
                    result[j, k, e] = left[j, 0, e] * right[0, k, e] + left[j, 1, e] * right[1, k, e]
            for m in range(2 - rank % 2, rank, 2):
                for e in range(count):
                    result[j, k, e] += left[j, m, e] * right[m, k, e] + left[j, m + 1, e] * right[m + 1, k, e]


@inlined
def add_penalties(image: Array, direction: Array, sizes: Array, penalty: Array, noise: float) -> None:
    """Turn each ``Sigma_g X_g Sigma_g`` into the Hessian's image ``n_g Sigma_g X_g Sigma_g + (L X)_g`` of a direction.

    Classes whose entries differ by less than ``noise``, relatively, count as equal there.
    """
    number = image.dtype.type
    for g in range(len(image)):
        own, own_image, size, ridge = direction[g], image[g], number(sizes[g]), number(penalty[g, g])
        for e in range(own.size):
            own_image.flat[e] = size * own_image.flat[e] + ridge * own.flat[e]
        for h in range(g):
            other, other_image, fusion = direction[h], image[h], number(penalty[g, h])
            if fusion > 0:
                for e in range(own.size):
                    apart = own.flat[e] - other.flat[e]
                    is_noise = abs(apart) < number(noise) * (abs(own.flat[e]) + abs(other.flat[e]))
                    pull = number(0) if is_noise else fusion * apart
                    own_image.flat[e] += pull
                    other_image.flat[e] -= pull
