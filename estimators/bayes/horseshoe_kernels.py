"""Compiled column updates of a precision matrix ``T`` under a horseshoe prior, for its mode and for its sampler.

Given the rest of ``T``, with inverse ``A``, column j is Gaussian with precision ``H = M_jj A + diag(1 / v)`` and mean
``-inverse(H) M_j``, where ``M`` is the scatter and ``v`` holds the entries' prior variances. Factoring ``H`` would cost
p^3 a column. But most entries are *held*: their prior outweighs their data, so they hardly depend on each other. Those
are visited one by one, and only the few *free* ones are factored as a block. One such pass with noise is an exact Gibbs
step, because the split does not look at the column. Passes without noise converge to the mean.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

# An entry is held while the data's part of its precision is below this multiple of the prior's. The mode wants passes
# that converge at once, and the sampler only draws that are nearly independent.
_MODE_HELD, _DRAW_HELD = 0.1, 1.0
_MAX_PASSES = 200
# A decayed scale stays here, where its square is still a normal number.
_FLOOR = 1e-100
# A step below this, on the scale of a partial correlation, is lost in the rounding of the inverse.
_DECAYED = 1e-15
_ROWS = 8


@compiled
def climb(
    precision: Array, scatters: Array, counts: Array, tau_sq: Array, coupling: float, tol: float, max_iterations: int
) -> tuple[int, float]:
    """Run the ECM in place, and return its number of iterations and the largest move of an entry in the last one.

    As in the authors' code, the ``(G, p, p)`` start only sets the first scales: the columns start from the identity.
    """
    groups, p, _ = precision.shape
    previous, scales, covariance = precision.copy(), np.ones((groups, p, p)), np.zeros((groups, p, p))
    work, order, noise = np.empty((p + _ROWS, p)), np.empty(p, np.int64), np.zeros(p)
    variances, shared = np.empty(p), np.empty(p)
    for g in range(groups):
        for a in range(p):
            for b in range(p):
                precision[g, a, b] = covariance[g, a, b] = 1.0 if a == b else 0.0
    accuracy, move = max(min(1e-4 * tol, 1e-8), 1e-14), math.inf
    for iteration in range(max_iterations):
        for a in range(p):
            shared[:] = 1.0
            for g in range(groups):
                for b in range(p):
                    shared[b] += 1 / scales[g, a, b]
            for g in range(groups):
                weight = 1 / (4 * tau_sq[g])
                for b in range(p):
                    scales[g, a, b] = max(coupling / (2 * shared[b]) + weight * previous[g, a, b] ** 2, _FLOOR)
        move = 0.0
        for g in range(groups):
            own, inverse, scatter = precision[g], covariance[g], scatters[g]
            for j in range(p):
                for i in range(p):
                    variances[i] = tau_sq[g] * scales[g, j, i]
                complement = counts[g] / scatter[j, j]
                _column(own, inverse, scatter, j, variances, complement, noise, _MODE_HELD, accuracy, work, order)
            for a in range(p):
                if not math.isfinite(own[a, a]):
                    return iteration + 1, math.nan
                for b in range(p):
                    move = max(move, abs(own[a, b] - previous[g, a, b]))
                    previous[g, a, b] = own[a, b]
        if move <= tol:
            return iteration + 1, move
    return max_iterations, move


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

    ``scales`` holds the local variances. Each auxiliary variable is drawn just before its one use, so none is kept.
    """
    p = len(precision)
    work, order = np.empty((p + _ROWS, p)), np.empty(p, np.int64)
    variances, noise, first, second = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    for _ in range(sweeps):
        for j in range(p):
            for i in range(p):
                noise[i] = rng.standard_normal()
                first[i], second[i] = rng.standard_exponential(), rng.standard_exponential()
                variances[i] = tau_sq * scales[j, i]
            complement = 2 * rng.standard_gamma(count / 2 + 1) / scatter[j, j]
            _column(precision, covariance, scatter, j, variances, complement, noise, _DRAW_HELD, np.inf, work, order)
            weight = 1 / (2 * tau_sq)
            for i in range(p):
                rate = first[i] * scales[j, i] / (1 + scales[j, i]) + weight * precision[j, i] ** 2
                first[i] = max(rate / second[i], _FLOOR)
            for i in range(p):
                scales[j, i] = scales[i, j] = first[i]
        rate = rng.standard_exponential() * tau_sq / (1 + tau_sq)
        for a in range(p):
            for b in range(a):
                rate += precision[a, b] ** 2 / (2 * scales[a, b])
            for b in range(p):
                sums[0, a, b] += precision[a, b]
                sums[1, a, b] += math.copysign(1.0, precision[a, b])
        tau_sq = rate / rng.standard_gamma((p * (p - 1) / 2 + 1) / 2)
    return tau_sq


@compiled
def _column(
    precision: Array,
    covariance: Array,
    scatter: Array,
    j: int,
    variances: Array,
    complement: float,
    noise: Array,
    held: float,
    accuracy: float,
    work: Array,
    order: NDArray[np.int64],
) -> None:
    """Renew column j and the inverse, by passes until no step exceeds ``accuracy``. ``complement`` is its Schur's.

    With ``w`` the inverse's column j over the root of its diagonal entry, ``A`` is ``covariance - w w'``. It is never
    formed: ``A`` times the column is ``image - along * w``, and a step updates those two.
    """
    p, own = len(precision), scatter[j, j]
    w, image, stiffness, gain, jitter, steps, lost = p, p + 1, p + 2, p + 3, p + 4, p + 5, p + 6  # rows of work
    along = 1 / math.sqrt(covariance[j, j])
    for i in range(p):
        work[stiffness, i] = covariance[i, i]
    for i in range(p):
        work[w, i], work[image, i] = along * covariance[j, i], 0.0
    for i in range(p):
        work[lost, i] = _DECAYED**2 / (work[stiffness, i] * covariance[j, j])
    for i in range(p):
        work[stiffness, i] = own * (work[stiffness, i] - work[w, i] ** 2)
    for i in range(p):
        work[gain, i] = variances[i] / (1 + variances[i] * work[stiffness, i])
    for i in range(p):
        work[jitter, i] = noise[i] * math.sqrt(work[gain, i])
    free, last = 0, p - 1
    for i in range(p):
        if i != j:
            is_free = variances[i] * work[stiffness, i] > held
            order[free if is_free else last - 1] = i
            free, last = free + is_free, last - (not is_free)
    for a in range(free):
        i = order[a]
        for b in range(a + 1):
            work[a, b] = own * (covariance[i, order[b]] - work[w, i] * work[w, order[b]])
        work[a, a] += 1 / variances[i]
    _factor(work, free)
    for _ in range(_MAX_PASSES):
        largest = 0.0
        for a in range(p - 1):
            i = order[a]
            if a == 0:
                for b in range(free):
                    k = order[b]
                    pull = scatter[j, k] + own * (work[image, k] - along * work[w, k])
                    work[steps, b] = -pull - precision[j, k] / variances[k]
                _solve(work, free, steps, noise, order)
            if a < free:
                value = precision[j, i] + work[steps, a]
            else:
                pull = scatter[j, i] + own * (work[image, i] - along * work[w, i])
                value = (work[stiffness, i] * precision[j, i] - pull) * work[gain, i] + work[jitter, i]
            step = value - precision[j, i]
            precision[j, i] = precision[i, j] = value
            if step * step > work[lost, i]:
                along += step * work[w, i]
                for b in range(p):
                    work[image, b] += step * covariance[i, b]
                if a >= free:
                    largest = max(largest, abs(step))
        # The free entries were solved for given the held ones, so only a move of those calls for another pass.
        if largest <= accuracy:
            break
    total, root = complement, 1 / math.sqrt(complement)
    precision[j, j] = 0.0
    for i in range(p):
        entry = work[image, i] - along * work[w, i]
        total += precision[j, i] * entry
        work[image, i] = root * entry
    precision[j, j] = total
    for a in range(p):
        gained, dropped = work[image, a], work[w, a]
        for b in range(p):
            covariance[a, b] += gained * work[image, b] - dropped * work[w, b]


@inlined
def _factor(work: Array, size: int) -> None:
    """Eliminate in the leading block's lower triangle, last row first, and invert the pivots."""
    for k in range(size - 1, -1, -1):
        inverse = work[k, k] = 1 / work[k, k]
        for a in range(k):
            factor = inverse * work[k, a]
            for b in range(a + 1):
                work[a, b] -= factor * work[k, b]


@inlined
def _solve(work: Array, size: int, row: int, noise: Array, order: NDArray[np.int64]) -> None:
    """Solve the factored block for a row of ``work``, adding noise whose covariance is the block's inverse."""
    for k in range(size - 1, -1, -1):
        factor = work[row, k] * work[k, k]
        for b in range(k):
            work[row, b] -= factor * work[k, b]
    for k in range(size):
        total = work[row, k]
        for b in range(k):
            total -= work[k, b] * work[row, b]
        work[row, k] = total * work[k, k] + noise[order[k]] * math.sqrt(work[k, k])
