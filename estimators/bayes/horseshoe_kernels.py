"""Compiled column updates of a precision matrix ``T`` under a horseshoe prior, for its mode and for its sampler.

Given the rest of ``T``, with inverse ``A``, column j is Gaussian with precision ``H = M_jj A + diag(1 / v)`` and mean
``-inverse(H) M_j``, where ``M`` is the scatter and ``v`` holds the entries' prior variances. Factoring ``H`` would cost
p^3 a column. But most entries are *held*: their prior outweighs their data, so they hardly depend on each other. Those
are visited one by one, and only the few *free* ones are factored as a block. One such pass with noise is an exact Gibbs
step, because the split does not look at the column. Passes without noise converge to the mean.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

# An entry is held while the data's part of its precision is below this multiple of the prior's. The mode wants passes
# that converge at once, and the sampler only draws that are nearly independent.
_MODE_HELD, _DRAW_HELD = 0.01, 1.0
_MAX_PASSES = 200
# A decayed scale stays here, where its square is still a normal number.
_FLOOR = 1e-100
# The inverse ignores a held entry's step below this share of the accuracy: a decayed entry costs no row.
_DECAYED = 1e-3
_ROWS, _LANES = 8, 8

# For a kernel that allocates nothing: counting references to its arrays would slow every call.
_uncounted: Any = njit(error_model="numpy", _nrt=False)  # type: ignore[call-overload]
# numba's stubs take the typing context for an argument of each call.
_instructions: Any = intrinsic


@compiled
def climb(
    precision: Array, scatters: Array, counts: Array, tau_sq: Array, coupling: float, tol: float, max_iterations: int
) -> tuple[int, float]:
    """Run the ECM in place, and return its number of iterations and the largest move of an entry in the last one.

    As in the authors' code, the ``(G, p, p)`` start only sets the first scales: the columns start from the identity.
    """
    groups, p, _ = precision.shape
    previous, scales, covariance = precision.copy(), np.ones((groups, p, p)), _padded(groups * p, p)
    work, order, noise = _padded(p + _ROWS, p), np.empty(p, np.uint64), np.zeros(p)
    variances, shared = np.empty(p), np.empty(p)
    for g in range(groups):
        for a in range(p):
            for b in range(p):
                precision[g, a, b] = covariance[g * p + a, b] = 1.0 if a == b else 0.0
    accuracy, move = max(min(1e-3 * tol, 1e-6), 1e-14), math.inf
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
            own, inverse, scatter = precision[g], covariance[g * p : (g + 1) * p], scatters[g]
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
    inverse: Array,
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
    work, order = _padded(p + _ROWS, p), np.empty(p, np.uint64)
    variances, noise, first, second = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    covariance = _padded(p, p)
    for a in range(p):
        for b in range(p):
            covariance[a, b] = inverse[a, b]
    for _ in range(sweeps):
        for j in range(p):
            for i in range(p):
                noise[i] = rng.standard_normal()
                first[i], second[i] = rng.standard_exponential(), rng.standard_exponential()
                variances[i] = tau_sq * scales[j, i]
            complement = 2 * rng.standard_gamma(count / 2 + 1) / scatter[j, j]
            _column(precision, covariance, scatter, j, variances, complement, noise, _DRAW_HELD, 0.0, work, order)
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


@_uncounted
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
    order: NDArray[np.uint64],
) -> None:
    """Renew column j and the inverse, to within about ``accuracy``, with the given Schur ``complement``.

    An accuracy of 0 asks for a draw: one pass, which ignores no step.

    With ``w`` the inverse's column j over the root of its diagonal entry, ``A`` is ``covariance - w w'``. It is never
    formed: ``A`` times the column is ``image - along * w``, and a step updates those two.
    """
    p, own = len(precision), scatter[j, j]
    # The rows of work below the block.
    w, image, stiffness, gain, jitter, pivots, steps = p, p + 1, p + 2, p + 3, p + 4, p + 5, p + 6
    along, least = 1 / math.sqrt(covariance[j, j]), _DECAYED * accuracy / covariance[j, j]
    for i in range(p):
        work[w, i], work[image, i] = along * covariance[j, i], 0.0
    for i in range(p):
        work[stiffness, i] = own * (covariance[i, i] - work[w, i] ** 2)
    for i in range(p):
        work[gain, i] = variances[i] / (1 + variances[i] * work[stiffness, i])
    for i in range(0 if accuracy else p):
        work[jitter, i] = noise[i] * math.sqrt(work[gain, i])
    free, last, response = 0, p - 1, 0.0
    for i in range(p):
        ratio = variances[i] * work[stiffness, i]
        if i != j and ratio > held:
            order[free], free = i, free + 1
        elif i != j:
            order[last - 1], last, response = i, last - 1, max(response, ratio)
    for a in range(free):
        work[steps, a] = work[w, order[a]]
    for low in range(0, free, 2):  # Two rows at once share the look-ups. An odd one out is simply done twice.
        high = min(low + 1, free - 1)
        i, k = order[low], order[high]
        for b in range(high + 1):
            column = order[b]
            work[low, b], work[high, b] = own * covariance[i, column], own * covariance[k, column]
    for a in range(free):
        work[a, a] += 1 / variances[order[a]]
    for a in range(free):
        _add_rows(work, a, (-own * work[steps, a],), work, steps, a + 1)
    _factor(work, free, pivots)
    for _ in range(_MAX_PASSES):
        moved = 0.0
        for a in range(free, p - 1):
            i = order[a]
            pull = scatter[j, i] + own * (work[image, i] - along * work[w, i])
            value = (work[stiffness, i] * precision[j, i] - pull) * work[gain, i] + work[jitter, i]
            step, precision[j, i] = value - precision[j, i], value
            if abs(step) > least:
                along, moved = along + step * work[w, i], moved + abs(step)
                _add_rows(work, image, (step,), covariance, i, p)
        for a in range(free):
            i = order[a]
            pull = scatter[j, i] + own * (work[image, i] - along * work[w, i])
            work[steps, a] = -pull - precision[j, i] / variances[i]
        _solve(work, free, pivots, steps, noise, order)
        for a in range(free):
            i, step = order[a], work[steps, a]
            precision[j, i] += step
            along, moved = along + step * work[w, i], moved + abs(step)
            _add_rows(work, image, (step,), covariance, i, p)
        # The free entries now fit the held ones, which would answer this pass's steps by at most about this much.
        if accuracy == 0 or response * moved <= accuracy:
            break
    total, root = complement, 1 / math.sqrt(complement)
    precision[j, j] = 0.0
    for i in range(p):
        entry = work[image, i] - along * work[w, i]
        total += precision[j, i] * entry
        precision[i, j] = precision[j, i]
        work[image, i] = root * entry
    precision[j, j] = total
    for a in range(p):
        _add_rows(covariance, a, (-work[w, a], work[image, a]), work, w, p)


@inlined
def _factor(work: Array, size: int, pivots: int) -> None:
    """Eliminate in the leading block's lower triangle, last row first. A row takes the pivots' reciprocals."""
    for end in range(size, 0, -4):
        low = max(end - 4, 0)
        for k in range(end - 1, low - 1, -1):
            inverse = work[pivots, k] = 1 / work[k, k]
            for a in range(low, k):
                _add_rows(work, a, (-inverse * work[k, a],), work, k, a + 1)
        if low:  # Four pivots at once: the rows are short, so the time goes to starting loops.
            r, s, t, u = -work[pivots, low], -work[pivots, low + 1], -work[pivots, low + 2], -work[pivots, low + 3]
            for a in range(low):
                factors = r * work[low, a], s * work[low + 1, a], t * work[low + 2, a], u * work[low + 3, a]
                _add_rows(work, a, factors, work, low, a + 1)


@inlined
def _solve(work: Array, size: int, pivots: int, row: int, noise: Array, order: NDArray[np.uint64]) -> None:
    """Solve the factored block for a row, adding noise with its inverse as covariance. The next row is scratch."""
    for k in range(size - 1, -1, -1):
        factor = work[row + 1, k] = work[row, k] * work[pivots, k]
        _add_rows(work, row, (-factor,), work, k, k)
    for low in range(0, size, 4):  # Four sums at once, since each addition waits for the one before.
        first = second = third = fourth = 0.0
        for b in range(low):
            known = work[row, b]
            first, second = first + work[low, b] * known, second + work[low + 1, b] * known
            third, fourth = third + work[low + 2, b] * known, fourth + work[low + 3, b] * known
        for k in range(low, min(low + 4, size)):
            total, first, second, third = first, second, third, fourth
            for b in range(low, k):
                total += work[k, b] * work[row, b]
            work[row, k] = work[row + 1, k] + noise[order[k]] * math.sqrt(work[pivots, k]) - total * work[pivots, k]


@compiled
def _padded(rows: int, columns: int) -> Array:
    """Return zeros whose rows are whole runs of lanes, each within one cache line."""
    width = -(-columns // _LANES) * _LANES
    memory = np.zeros(rows * width + _LANES)
    start = -np.int64(memory.ctypes.data // 8) % _LANES
    return memory[start : start + rows * width].reshape(rows, width)


@_instructions
def _add_rows(_: Any, target: Any, row: Any, factors: Any, source: Any, first: Any, count: Any) -> Any:
    """``target[row, :count] += factors @ source[first : first + len(factors), :count]``, on padded arrays.

    ``count`` is rounded up to whole runs of lanes. The vector operations are spelled out, because the compiler's own
    loops spend most of a row this short on overlap checks and scalar remainders.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector, index = ir.VectorType(ir.DoubleType(), _LANES), values[1].type

        def address(k: int, down: int, column: Any) -> Any:
            kind, place = signature.args[k], [builder.add(values[k + 1], index(down)), column]
            array = context.make_array(kind)(context, builder, values[k])
            return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, place), vector.as_pointer())

        spread = [ir.Constant(vector, None)] * len(factors)
        for k, factor in enumerate(cgutils.unpack_tuple(builder, values[2])):
            for lane in range(_LANES):
                spread[k] = builder.insert_element(spread[k], factor, index(lane))
        with cgutils.for_range_slice(builder, index(0), values[5], index(_LANES)) as (column, _):
            total = builder.load(address(0, 0, column), align=8)
            for k, factor in enumerate(spread):
                product = builder.fmul(factor, builder.load(address(3, k, column), align=8), flags=["contract"])
                total = builder.fadd(total, product, flags=["contract"])
            builder.store(total, address(0, 0, column), align=8)

    matrix = types.float64[:, ::1]
    return types.void(matrix, types.intp, factors, matrix, types.intp, types.intp), generate
