"""Kernels for partial correlations where the samples are too few to condition on all other variables.

A pair is conditioned on the best predictors of either variable, each chosen without the other (double selection).
If the pair is no edge, it is enough that one of the two lists holds all the neighbours of its variable.
"""

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array
from ...compiled import compiled

Lists = NDArray[np.int32]
"""Variables in the order of their choice, padded with -1."""


@compiled
def choose_predictors(
    correlations: Array, freedom: Array, limits: NDArray[np.int64], needed: Array, floor: float, j: int, lists: Lists
) -> None:
    """Fill ``lists[0]`` with the predictors of ``j``, and ``lists[1 + s]`` with those that do without the s-th of them.

    Forward selection adds up the evidence of all classes, though each has its own coefficients. A class has a say in
    the first ``limits[g]`` steps, and a step needs the evidence ``needed[step]``. No variable is taken that has, or
    would leave ``j``, a variance below ``floor``.
    """
    groups, p, _ = correlations.shape
    basis = np.empty((groups, len(needed), p))
    variance, covariance, gain = np.empty((groups, p)), np.empty((groups, p)), np.empty(p)
    for run in range(len(lists)):
        barred = lists[0, run - 1] if run else j
        if barred < 0:
            break
        for g in range(groups):
            for k in range(p):
                variance[g, k], covariance[g, k] = 1.0, correlations[g, j, k]
        for step in range(len(needed)):
            gain[:] = 0.0
            for g in range(groups):
                if step < limits[g]:
                    left, weight = variance[g, j], freedom[g] - step
                    for k in range(p):
                        explained = covariance[g, k] ** 2 / max(variance[g, k], floor)
                        # Close to the likelihood ratio -log(1 - explained / left), which is far slower.
                        usable = (variance[g, k] > floor) & (left - explained > floor)
                        gain[k] += weight * explained / (left - explained / 2) if usable else 0.0
            gain[barred] = 0.0
            best = np.argmax(gain)
            if gain[best] < needed[step]:
                break
            lists[run, step] = best
            for g in range(groups):
                row, pivot = basis[g, step], variance[g, best]
                if step >= limits[g] or pivot <= floor or variance[g, j] - covariance[g, best] ** 2 / pivot <= floor:
                    row[:] = 0.0
                    continue
                for k in range(p):
                    row[k] = correlations[g, best, k]
                for earlier in range(step):
                    loading = basis[g, earlier, best]
                    for k in range(p):
                        row[k] -= loading * basis[g, earlier, k]
                scale, slope = pivot**-0.5, covariance[g, best] / pivot
                for k in range(p):
                    covariance[g, k] -= slope * row[k]
                    row[k] *= scale
                    variance[g, k] -= row[k] ** 2


@compiled
def condition_pairs(
    columns: Array, correlation: Array, lists: Lists, limit: int, floor: float, j: int
) -> tuple[Array, Array, Array]:
    """Condition ``j`` and each later variable on the first ``limit`` predictors of both.

    ``columns`` is ``(p, n)``, with rows of unit length. Return for each of those pairs the residuals of ``j`` and
    of the other variable, both at unit length, and the number of predictors.
    """
    p, n = columns.shape
    firsts, seconds, counts = np.empty((p - j - 1, n)), np.empty((p - j - 1, n)), np.empty(p - j - 1)
    given, seen = np.empty(2 * limit, np.int64), np.full(p, -1)
    factor, ours, theirs = np.empty((2 * limit + 1, 2 * limit)), np.empty(2 * limit), np.empty(2 * limit)
    for k in range(j + 1, p):
        size, left_j, left_k = 0, 1.0, 1.0
        for own, other in ((j, k), (k, j)):
            run = 0
            for step in range(limit):
                if lists[own, 0, step] == other:
                    run = step + 1
            for step in range(limit):
                new = lists[own, run, step]
                if new < 0:
                    break
                if seen[new] == k:
                    continue
                seen[new] = k
                # One more row of the Cholesky factor of the predictors, whose diagonal is kept inverted.
                pivot, with_j, with_k = 1.0, correlation[j, new], correlation[k, new]
                for a in range(size):
                    entry = correlation[given[a], new]
                    for b in range(a):
                        entry -= factor[a, b] * factor[size, b]
                    entry *= factor[a, a]
                    factor[size, a] = entry
                    pivot -= entry**2
                    with_j -= entry * ours[a]
                    with_k -= entry * theirs[a]
                if pivot > floor and min(left_j - with_j**2 / pivot, left_k - with_k**2 / pivot) > floor:
                    scale = 1 / np.sqrt(pivot)
                    given[size], factor[size, size] = new, scale
                    ours[size], theirs[size] = with_j * scale, with_k * scale
                    left_j -= ours[size] ** 2
                    left_k -= theirs[size] ** 2
                    size += 1
        first, second = firsts[k - j - 1], seconds[k - j - 1]
        for i in range(n):
            first[i], second[i] = columns[j, i], columns[k, i]
        for a in range(size - 1, -1, -1):
            slope_j, slope_k, column = ours[a] * factor[a, a], theirs[a] * factor[a, a], columns[given[a]]
            for b in range(a):
                ours[b] -= slope_j * factor[a, b]
                theirs[b] -= slope_k * factor[a, b]
            for i in range(n):
                first[i] -= slope_j * column[i]
                second[i] -= slope_k * column[i]
        first *= left_j**-0.5
        second *= left_k**-0.5
        counts[k - j - 1] = size
    return firsts, seconds, counts
