"""The lasso regression of each variable on all others, at many penalties at once.

A lasso's coefficients are piecewise linear in its penalty. Following them from one kink to the next (Osborne, Presnell
and Turlach, IMA Journal of Numerical Analysis 20, 2000) is exact, and is no slower with few samples.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array
from ..compiled import compiled, inlined, reordered

_DEPENDENT = 1e-10
"""A variable with less than this share of its variance left depends on the predictors, and cannot join them."""
_KINKS_PER_VARIABLE = 50
"""Only a path that goes in circles among tied variables has more."""


def regressions(correlation: Array, penalties: ArrayLike) -> tuple[Array, bool]:
    """Minimise ``b'Rb / 2 - b'R_j + penalty * sum |b|`` with ``b_j = 0``, for each penalty and each variable j.

    Return the ``(penalties, p, p)`` coefficients, of which row j predicts variable j, and whether all were reached.
    """
    penalties, p = np.asarray(penalties, dtype=float), len(correlation)
    order = np.argsort(-penalties)
    coefficients, correlation = np.zeros((len(order), p, p)), np.ascontiguousarray(correlation)
    reached = [_follow(correlation, j, penalties, order, coefficients) for j in range(p)]
    return coefficients, all(reached)


@compiled
def _follow(correlation: Array, j: int, penalties: Array, order: NDArray[np.intp], found: Array) -> bool:
    """Lower the penalty from where variable j has no predictor, and fill in ``found`` at each one that is passed."""
    p = len(correlation)
    # The first k places describe the predictors. `factor` is the Cholesky factor of their correlations.
    k, members, signs, slopes, speeds = 0, np.empty(p, np.intp), np.empty(p), np.empty(p), np.empty(p)
    factor, rows, half_solved = np.empty((p, p)), np.empty((p, p)), np.empty(p)
    is_free, is_dependent = np.arange(p) != j, np.zeros(p, np.bool_)
    left = correlation[j].copy()  # The covariances with the residual. Those of the predictors are +-penalty.
    penalty, done = max(1.0, penalties.max()), 0
    for _ in range(_KINKS_PER_VARIABLE * p):
        _solve_backwards(factor, half_solved, speeds, k)
        fall = np.dot(speeds[:k], rows[:k]) if k else np.zeros(p)
        step, joins, leaves = penalty, -1, -1
        for i in range(p):
            if is_free[i] and not is_dependent[i]:
                for sign in (1.0, -1.0):
                    gap, closing = max(penalty - sign * left[i], 0.0), 1 - sign * fall[i]
                    if closing > _DEPENDENT and gap < step * closing:
                        step, joins, signs[k] = gap / closing, i, sign
        for a in range(k):
            if speeds[a] * signs[a] < 0 and abs(slopes[a]) < step * abs(speeds[a]):
                step, leaves = abs(slopes[a] / speeds[a]), a
        while penalties[order[done]] >= penalty - step:
            for a in range(k):
                found[order[done], j, members[a]] = slopes[a] + (penalty - penalties[order[done]]) * speeds[a]
            done += 1
            if done == len(order):
                return True
        penalty -= step
        _add_multiple(slopes[:k], step, speeds)
        _add_multiple(left, -step, fall)
        if leaves >= 0:
            is_free[members[leaves]], is_dependent[:] = True, False
            k -= 1
            for a in range(leaves, k):
                members[a], signs[a], slopes[a] = members[a + 1], signs[a + 1], slopes[a + 1]
                _copy(rows[a], rows[a + 1])
            _drop_row(factor, leaves, k)
            _solve_forwards(factor, signs, half_solved, leaves, k)
        else:
            _solve_forwards(factor, rows[:, joins], factor[k], 0, k)
            rest = 1 - _dot(factor[k, :k], factor[k])
            if rest < _DEPENDENT:
                is_dependent[joins] = True
                continue
            factor[k, k], members[k], slopes[k], is_free[joins] = np.sqrt(rest), joins, 0.0, False
            _copy(rows[k], correlation[joins])
            k += 1
            _solve_forwards(factor, signs, half_solved, k - 1, k)
    return False


@reordered
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@reordered
def _add_multiple(target: Array, multiple: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += multiple * source[i]


@inlined
def _copy(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def _solve_forwards(factor: Array, right: Array, solution: Array, start: int, k: int) -> None:
    """Solve with the leading k rows of the factor, given the solution before ``start``."""
    for a in range(start, k):
        solution[a] = (right[a] - _dot(factor[a, :a], solution)) / factor[a, a]


@inlined
def _solve_backwards(factor: Array, right: Array, solution: Array, k: int) -> None:
    """Solve with the transpose."""
    _copy(solution[:k], right)
    for a in range(k - 1, -1, -1):
        solution[a] /= factor[a, a]
        _add_multiple(solution[:a], -solution[a], factor[a])


@inlined
def _drop_row(factor: Array, gone: int, k: int) -> None:
    """Move the later rows up, and make the k that remain triangular again by Givens rotations."""
    for a in range(gone, k):
        _copy(factor[a, : a + 2], factor[a + 1])
    for a in range(gone, k):
        length = np.hypot(factor[a, a], factor[a, a + 1])
        cosine, sine = factor[a, a] / length, factor[a, a + 1] / length
        for b in range(a, k):
            x, y = factor[b, a], factor[b, a + 1]
            factor[b, a], factor[b, a + 1] = cosine * x + sine * y, cosine * y - sine * x
