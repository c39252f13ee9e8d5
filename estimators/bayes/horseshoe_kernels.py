"""Compiled column updates of a precision matrix ``T`` under a horseshoe prior, for its mode and for its sampler.

Given the rest of ``T``, with inverse ``A``, column j is Gaussian with precision ``H = M_jj A + diag(1 / v)`` and mean
``-inverse(H) M_j``, where ``M`` is the scatter and ``v`` holds the entries' prior variances. Factoring ``H`` would cost
p^3 a column. But most entries are *held*: their prior outweighs their data, so they hardly depend on each other. Those
are visited one by one, and only the few *free* ones are factored as a block. One such pass with noise is an exact Gibbs
step, because the split does not look at the column. Passes without noise converge to the mean.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined, reordered

# An entry is held while the data's part of its precision is below this multiple of the prior's. The mode wants passes
# that converge at once, and the sampler only draws that are nearly independent.
_MODE_HELD, _DRAW_HELD = 0.1, 1.0
_MAX_PASSES = 200
# A decayed scale stays here, where its square is still a normal number.
_FLOOR = 1e-100
# So that decayed entries cost nothing, the mode's inverse ignores a step of a held entry, and a change to one of its
# own rows, below these shares of the accuracy. The sampler ignores nothing.
_IGNORED_STEP, _IGNORED_ROW = 1e-3, 1e-2

Indices = NDArray[np.uintp]


class Column(NamedTuple):
    """The working arrays of a column's update, which are allocated once."""

    variances: Array
    """Of the entries' prior."""
    noise: Array
    """Standard normal numbers for a draw, or zeros for the mode."""
    downdate: Array
    """The vector ``w`` for which ``A = covariance - w w'``. ``A`` itself is never formed."""
    image: Array
    """``A`` times the column."""
    stiffness: Array
    """The data's part of each entry's precision: the diagonal of ``M_jj A``."""
    spread: Array
    """Each entry's variance given all the others: the reciprocal of the diagonal of ``H``."""
    held: Indices
    free: Indices
    factor: Array
    """The Cholesky factor of the free entries' block of ``H``, with the reciprocals of its diagonal."""
    steps: Array
    """Of the free entries."""


@inlined
def _new_column(p: int) -> Column:
    v, indices = np.zeros((7, p)), np.zeros((2, p), np.uintp)
    return Column(v[0], v[1], v[2], v[3], v[4], v[5], indices[0], indices[1], np.zeros((p, p)), v[6])


@compiled
def find_mode(
    precision: Array,
    previous: Array,
    scatters: Array,
    counts: Array,
    tau_sq: Array,
    coupling: float,
    tol: float,
    max_iterations: int,
) -> tuple[int, float]:
    """Run the ECM in place, and return its number of iterations and the largest move of an entry in the last one.

    As in the authors' code, ``precision`` starts as identity matrices, and ``previous`` only sets the first scales.
    """
    groups, p, _ = precision.shape
    covariance, scales, column = precision.copy(), np.ones((groups, p, p)), _new_column(p)
    accuracy, move = max(min(1e-3 * tol, 1e-6), 1e-14), math.inf
    for iteration in range(max_iterations):
        _update_scales(scales, previous, tau_sq, coupling)
        move = 0.0
        for g in range(groups):
            _maximise(precision[g], covariance[g], scatters[g], counts[g], scales[g], tau_sq[g], column, accuracy)
            for j in range(p):
                if not math.isfinite(precision[g, j, j]):
                    return iteration + 1, math.nan
                for i in range(j + 1):
                    move = max(move, abs(precision[g, j, i] - previous[g, j, i]))
                for i in range(p):
                    previous[g, j, i] = precision[g, j, i]
        if move <= tol:
            return iteration + 1, move
    return max_iterations, move


@inlined
def _update_scales(scales: Array, precision: Array, tau_sq: Array, coupling: float) -> None:
    """Take the expectation of ``1 / nu``, which the classes share, and then the mode of each local variance."""
    groups, p, _ = scales.shape
    shared = np.empty(p)
    for j in range(p):
        shared[:] = 1.0
        for g in range(groups):
            for i in range(p):
                shared[i] += 1 / scales[g, j, i]
        for g in range(groups):
            weight = 1 / (4 * tau_sq[g])
            for i in range(p):
                scales[g, j, i] = max(coupling / (2 * shared[i]) + weight * precision[g, j, i] ** 2, _FLOOR)


@inlined
def _maximise(
    precision: Array,
    covariance: Array,
    scatter: Array,
    count: float,
    scales: Array,
    tau_sq: float,
    column: Column,
    accuracy: float,
) -> None:
    """Move each column in turn to within about ``accuracy`` of its conditional mode."""
    for j in range(len(precision)):
        _take_out(column, covariance, scatter, scales, tau_sq, j)
        held, free, response = _split(column, j, _MODE_HELD)
        _factor(column, covariance, scatter[j, j], free)
        negligible = _IGNORED_STEP * accuracy / covariance[j, j]
        for _ in range(_MAX_PASSES):
            moved = _visit_held(column, precision, covariance, scatter, j, held, negligible)
            moved += _solve_free(column, precision, covariance, scatter, j, free)
            # The free entries now fit the held ones, which would answer this pass's steps by at most about this much.
            if response * moved <= accuracy:
                break
        _put_back(column, precision, covariance, j, count / scatter[j, j], _IGNORED_ROW * accuracy)


@compiled
def sample(
    precision: Array,
    covariance: Array,
    scatter: Array,
    count: float,
    scales: Array,
    tau_sq: float,
    sweeps: int,
    sums: Array,
    rng: np.random.Generator,
) -> float:
    """Run Gibbs sweeps in place, and return the last tau squared. ``sums`` gains the draws and their signs.

    ``scales`` holds the local variances. They and tau squared are inverse gamma, each given an auxiliary variable. That
    is drawn just before its one use, so none is kept.
    """
    p = len(precision)
    column, auxiliaries, divisors = _new_column(p), np.empty(p), np.empty(p)
    noise = column.noise
    for _sweep in range(sweeps):
        for j in range(p):
            for i in range(p):
                noise[i] = rng.standard_normal()
                auxiliaries[i], divisors[i] = rng.standard_exponential(), rng.standard_exponential()
            complement = 2 * rng.standard_gamma(count / 2 + 1) / scatter[j, j]
            _take_out(column, covariance, scatter, scales, tau_sq, j)
            held, free, _ = _split(column, j, _DRAW_HELD)
            _factor(column, covariance, scatter[j, j], free)
            _visit_held(column, precision, covariance, scatter, j, held, 0.0)
            _solve_free(column, precision, covariance, scatter, j, free)
            _put_back(column, precision, covariance, j, complement, 0.0)
            for i in range(p):
                rate = auxiliaries[i] * scales[j, i] / (1 + scales[j, i]) + precision[j, i] ** 2 / (2 * tau_sq)
                scales[j, i] = max(rate / divisors[i], _FLOOR)
            for i in range(p):
                scales[i, j] = scales[j, i]
        rate = rng.standard_exponential() * tau_sq / (1 + tau_sq)
        for j in range(p):
            for i in range(j):
                rate += precision[j, i] ** 2 / (2 * scales[j, i])
            for i in range(p):
                sums[0, j, i] += precision[j, i]
                sums[1, j, i] += math.copysign(1.0, precision[j, i])
        tau_sq = rate / rng.standard_gamma((p * (p - 1) / 2 + 1) / 2)
    return tau_sq


@inlined
def _take_out(column: Column, covariance: Array, scatter: Array, scales: Array, tau_sq: float, j: int) -> None:
    """Take variable j out of the inverse, and find the conditional variances of its entries."""
    variances, stiffness, spread = column.variances, column.stiffness, column.spread
    downdate, image = column.downdate, column.image
    p, own, root = len(covariance), scatter[j, j], 1 / math.sqrt(covariance[j, j])
    for i in range(p):
        downdate[i] = root * covariance[j, i]
    for i in range(p):
        image[i] = -root * downdate[i]
    for i in range(p):
        stiffness[i] = own * (covariance[i, i] - downdate[i] ** 2)
    for i in range(p):
        variances[i] = tau_sq * scales[j, i]
    for i in range(p):
        spread[i] = variances[i] / (1 + variances[i] * stiffness[i])


@inlined
def _split(column: Column, j: int, held_below: float) -> tuple[int, int, float]:
    """List the held and the free entries. Return their numbers, and the largest ratio of data to prior that is held."""
    held, free, largest = 0, 0, 0.0
    for i in range(len(column.variances) - 1, -1, -1):
        ratio = column.variances[i] * column.stiffness[i]
        if i != j and ratio > held_below:
            column.free[free] = i
            free += 1
        elif i != j:
            column.held[held] = i
            held += 1
            largest = max(largest, ratio)
    return held, free, largest


@reordered
def _visit_held(
    column: Column, precision: Array, covariance: Array, scatter: Array, j: int, count: int, negligible: float
) -> float:
    """Set each held entry to its conditional mean, plus its noise. Return the sum of the steps' sizes."""
    moved, own = 0.0, scatter[j, j]
    for a in range(count):
        i = column.held[a]
        value = (column.stiffness[i] * precision[j, i] - scatter[j, i] - own * column.image[i]) * column.spread[i]
        if column.noise[i] != 0:
            value += column.noise[i] * math.sqrt(column.spread[i])
        step, precision[j, i] = value - precision[j, i], value
        if abs(step) > negligible:
            _move_image(column, covariance, i, step)
            moved += abs(step)
    return moved


@reordered
def _solve_free(column: Column, precision: Array, covariance: Array, scatter: Array, j: int, count: int) -> float:
    """Set the free entries to their joint conditional mean, plus their noise. Return the sum of the steps' sizes."""
    free, factor, steps, moved = column.free, column.factor, column.steps, 0.0
    for a in range(count):  # Forward substitution.
        i = free[a]
        total = -scatter[j, i] - scatter[j, j] * column.image[i] - precision[j, i] / column.variances[i]
        for b in range(a):
            total -= factor[a, b] * steps[b]
        steps[a] = total * factor[a, a]
    for a in range(count - 1, -1, -1):  # Back substitution.
        i = free[a]
        step = (steps[a] + column.noise[i]) * factor[a, a]
        for b in range(a):
            steps[b] -= factor[a, b] * step
        precision[j, i] += step
        _move_image(column, covariance, i, step)
        moved += abs(step)
    return moved


@inlined
def _move_image(column: Column, covariance: Array, i: int, step: float) -> None:
    """Add ``step`` times row i of ``A``."""
    _add_difference(column.image, step, covariance[i], step * column.downdate[i], column.downdate)


@reordered
def _add_difference(target: Array, a: float, x: Array, b: float, y: Array) -> None:
    for k in range(len(target)):
        target[k] = target[k] + a * x[k] - b * y[k]


@inlined
def _put_back(
    column: Column, precision: Array, covariance: Array, j: int, complement: float, negligible: float
) -> None:
    """Complete the column with its Schur ``complement``, and renew the inverse as that of a partitioned matrix."""
    p, image, downdate = len(precision), column.image, column.downdate
    for i in range(p):
        precision[i, j] = precision[j, i]
    precision[j, j] = 0.0
    precision[j, j] = complement + _row_times(precision, j, image)
    weight = 1 / complement
    for a in range(p):  # Entry j of the image is -1, so this gives row and column j too.
        gained, lost = weight * image[a], downdate[a]
        if abs(gained) + abs(lost) > negligible:
            _add_difference(covariance[a], gained, image, lost, downdate)


@reordered
def _row_times(matrix: Array, j: int, vector: Array) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += matrix[j, i] * vector[i]
    return total


@reordered
def _factor(column: Column, covariance: Array, own: float, size: int) -> None:
    """Form the free entries' block of ``H``, with ``own`` for ``M_jj``, and take its Cholesky factor.

    The rows are so short that starting a loop costs more than running it. So each inner loop serves four rows, and the
    last row stands in for those beyond the block. LAPACK would be slower on such small blocks.
    """
    factor, free, downdate = column.factor, column.free, column.downdate
    for a in range(size):
        i, lost = free[a], downdate[free[a]]
        for b in range(a + 1):
            factor[a, b] = own * (covariance[i, free[b]] - lost * downdate[free[b]])
        factor[a, a] += 1 / column.variances[i]
    last = size - 1
    for b in range(size):
        for q in range(b, size, 4):
            r, s, t = min(q + 1, last), min(q + 2, last), min(q + 3, last)
            first, second, third, fourth = factor[q, b], factor[r, b], factor[s, b], factor[t, b]
            for k in range(b):
                first -= factor[q, k] * factor[b, k]
                second -= factor[r, k] * factor[b, k]
                third -= factor[s, k] * factor[b, k]
                fourth -= factor[t, k] * factor[b, k]
            factor[q, b], factor[r, b], factor[s, b], factor[t, b] = first, second, third, fourth
        factor[b, b] = inverse = 1 / math.sqrt(factor[b, b])
        for a in range(b + 1, size):
            factor[a, b] *= inverse
