"""Compiled proximal maps of the lasso penalties.

Each map takes a packed stack of values, and solves one small problem over the classes for each entry:
``min_x |x - value|^2 / 2 + penalty(x)``. Every entry has its own levels of the penalty. Zeros and ties come out exact.
"""

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined

_CHUNK = 256
"""So many entries of all classes fit in the processor's fastest cache."""


@inlined
def _soft(value: float, threshold: float) -> float:
    return value - min(max(value, -threshold), threshold)


@compiled
def fused_pair(values: Array, thresholds: Array, pulls: Array) -> Array:
    """Fuse two classes, then threshold: a closed form without branches, which the compiler vectorises."""
    result = np.empty_like(values)
    for k in range(len(pulls)):
        mean = (values[0, k] + values[1, k]) / 2
        half = _soft((values[0, k] - values[1, k]) / 2, pulls[k])
        threshold = thresholds[k]
        result[0, k] = _soft(mean + half, threshold)
        result[1, k] = _soft(mean - half, threshold)
    return result


@compiled
def fused(values: Array, thresholds: Array, pulls: Array) -> Array:
    """Fuse all pairs of classes, then threshold.

    Fusion keeps the order of the values. In that order its penalty is linear, so the map is an isotonic regression.
    The innermost loops run along a chunk of entries without branches, so that the compiler vectorises them.
    """
    groups = len(values)
    result = np.empty_like(values)
    ranked, means, levels = np.empty((groups, _CHUNK)), np.empty((groups + 1, _CHUNK)), np.empty((groups, _CHUNK))
    for start in range(0, len(pulls), _CHUNK):
        stop = min(start + _CHUNK, len(pulls))
        width, threshold = stop - start, thresholds[start:stop]
        for g in range(groups):
            value = values[g, start:stop]
            for k in range(width):
                ranked[g, k] = value[k]
            for rank in range(g, 0, -1):
                _order(ranked[rank - 1, :width], ranked[rank, :width])
        _regress(ranked, pulls[start:stop], means, levels)
        for g in range(groups):
            value, mapped = values[g, start:stop], result[g, start:stop]
            for k in range(width):
                mapped[k] = levels[0, k]
            for rank in range(1, groups):
                for k in range(width):
                    level, lower = levels[rank, k], mapped[k]
                    mapped[k] = level if value[k] >= ranked[rank, k] else lower
            for k in range(width):
                mapped[k] = _soft(mapped[k], threshold[k])
    return result


@inlined
def _order(low: Array, high: Array) -> None:
    for k in range(len(low)):
        low[k], high[k] = min(low[k], high[k]), max(low[k], high[k])


@inlined
def _regress(ranked: Array, pulls: Array, means: Array, levels: Array) -> None:
    """Fill ``levels`` with the largest over first ranks, of the least over last ranks, of a run's fused value."""
    groups, width = len(ranked), len(pulls)
    sums = means[groups]
    for first in range(groups):
        for k in range(width):
            sums[k] = 0.0
        for last in range(first, groups):
            share = 1 / (last + 1 - first)
            balance = first - (groups - 1 - last)  # The classes below the run, less those above it.
            mean, value = means[last], ranked[last]
            for k in range(width):
                sums[k] += value[k]
                mean[k] = sums[k] * share - pulls[k] * balance
        least = means[groups - 1]
        for rank in range(groups - 1, first - 1, -1):
            mean, level = means[rank], levels[rank]
            for k in range(width):
                least[k] = min(least[k], mean[k])
                level[k] = max(level[k], least[k]) if first else least[k]


@compiled
def group(values: Array, thresholds: Array, radii: Array) -> Array:
    """Threshold, then shrink the l2 norm over classes. With radii of 0 it is the map of separate lassos."""
    result, factors = np.empty_like(values), np.zeros(len(radii))
    for g in range(len(values)):
        for k in range(len(radii)):
            shrunk = _soft(values[g, k], thresholds[k])
            result[g, k] = shrunk
            factors[k] += shrunk * shrunk
    for k in range(len(radii)):
        radius, norm = radii[k], np.sqrt(factors[k])
        factors[k] = 1 - radius / norm if norm > radius else 0.0
    for g in range(len(values)):
        for k in range(len(radii)):
            result[g, k] *= factors[k]
    return result


@compiled
def ridge_fused(values: Array, thresholds: Array, ridges: Array, pulls: Array) -> Array:
    """Map each entry by ``threshold * |x|_1 + ridge / 2 * |x|^2 + pull / 2 * sum_{g < h} (x_g - x_h)^2``.

    The answer is ``soft(value + shift) / (1 + ridge + G * pull)``, where ``shift = pull * sum(x)``. That is a rising,
    piecewise linear equation in the shift. Its root is on the side of 0 to which the classes pull, and from 0 the
    search passes one knot after another until it is in the right piece.
    """
    groups = len(values)
    result = np.empty_like(values)
    for k in range(len(pulls)):
        threshold, total = thresholds[k], 0.0
        for g in range(groups):
            total += _soft(values[g, k], threshold)
        side, shift = np.sign(total), 0.0
        while side != 0:
            active, total, knot = 0, 0.0, np.inf
            for g in range(groups):
                enters, leaves = -threshold - side * values[g, k], threshold - side * values[g, k]
                if shift < enters:
                    active, total, knot = active + 1, total - enters, min(knot, enters)
                elif shift < leaves:
                    knot = min(knot, leaves)
                else:
                    active, total = active + 1, total - leaves
            root = pulls[k] * total / (1 + ridges[k] + (groups - active) * pulls[k])
            shift = min(root, knot)
            if not root > knot:
                break
        shrinkage = 1 / (1 + ridges[k] + groups * pulls[k])
        for g in range(groups):
            result[g, k] = _soft(values[g, k] + side * shift, threshold) * shrinkage
    return result


@compiled
def laplacian(
    values: Array, thresholds: Array, radii: Array, matrix: Array, null: Array, all_signs: Array, dampings: Array
) -> Array:
    """Map by ``threshold * |x|_1 + radius * sqrt(x' matrix x)``. ``null`` projects on the null space of ``matrix``.

    There is no closed form. Given the signs of ``x`` the map is a trust-region problem, and the signs are found by
    pivoting: all wrong ones at once at first, then one at a time, which is slower but breaks cycles. The last two
    arguments keep each entry's signs and damping, from which the next call starts. A damping of NaN means no start.
    """
    groups = len(values)
    result = np.zeros_like(values)
    shifted, flat, slope = np.empty(groups), np.empty(groups), np.empty(groups)
    signs, system, work = np.empty(groups), np.empty((groups, groups)), np.empty((groups, groups))
    for k in range(len(radii)):
        threshold, largest = thresholds[k], 0.0
        for g in range(groups):
            largest = max(largest, abs(values[g, k]))
        if radii[k] == 0 or largest <= threshold:
            for g in range(groups):
                result[g, k] = _soft(values[g, k], threshold)
            continue
        is_new = np.isnan(dampings[k])
        for g in range(groups):
            signs[g] = np.sign(_soft(values[g, k], threshold)) if is_new else all_signs[k, g]
        damping = 0.0 if is_new else dampings[k]
        pivots, settled = 0, False
        while not settled:
            for g in range(groups):
                shifted[g] = (values[g, k] - threshold * signs[g]) * abs(signs[g])
            _deflate(matrix, null, signs, shifted, flat, system)
            damping = _trust_region(system, shifted, radii[k], damping, slope, work)
            pivots, settled = pivots + 1, True
            slack = 1e-12 * largest * (pivots / groups) ** 2  # It grows, to end a cycle that rounding starts at a tie.
            for g in range(groups):
                if signs[g] == 0:
                    rest = values[g, k]
                    for h in range(groups):
                        rest -= matrix[g, h] * slope[h]
                    if abs(rest) > threshold + slack:
                        signs[g], settled = np.sign(rest), False
                elif signs[g] * (slope[g] if flat[g] == 0 else flat[g] + damping * slope[g]) < 0:
                    signs[g], settled = 0, False
                if not settled and pivots > 4:
                    break
            if pivots > 1000 * groups:
                raise ArithmeticError("the proximal map of the Laplacian penalty did not settle")
        dampings[k] = damping
        for g in range(groups):
            all_signs[k, g] = signs[g]
            if signs[g]:
                result[g, k] = flat[g] + damping * slope[g]
    return result


@inlined
def _deflate(matrix: Array, null: Array, signs: Array, shifted: Array, flat: Array, system: Array) -> None:
    """Move the unpenalised part of ``shifted`` to ``flat``, and make ``system`` the definite rest of the problem.

    A Laplacian has at most one null vector for each connected set of classes, and it is non-zero throughout that set.
    """
    for g in range(len(signs)):
        is_whole = True  # Whether no class of g's connected set is held at 0.
        for h in range(len(signs)):
            is_whole &= null[g, h] == 0 or signs[h] != 0
        flat[g] = 0.0
        for h in range(len(signs)):
            projection = null[g, h] if is_whole else 0.0
            flat[g] += projection * shifted[h]
            system[g, h] = matrix[g, h] + projection if signs[g] and signs[h] else 0.0
        if not signs[g]:
            system[g, g] = 1.0
    for g in range(len(signs)):
        shifted[g] -= flat[g]


@inlined
def _trust_region(system: Array, shifted: Array, radius: float, damping: float, slope: Array, work: Array) -> float:
    """Return the least ``damping >= 0`` at which ``slope = (system + damping I)^-1 shifted`` is within ``radius``.

    Length is measured by ``system``. Newton's method on the reciprocal length starts from the given ``damping``. After
    its first step it rises to the root (Moré and Sorensen).
    """
    size = len(shifted)
    for _ in range(100):
        for g in range(size):  # Gauss-Jordan inversion in place
            for h in range(size):
                work[g, h] = system[g, h]
            work[g, g] += damping
        for g in range(size):
            pivot, work[g, g] = 1 / work[g, g], 1.0
            for h in range(size):
                work[g, h] *= pivot
            for i in range(size):
                if i != g:
                    factor, work[i, g] = work[i, g], 0.0
                    for h in range(size):
                        work[i, h] -= factor * work[g, h]
        for g in range(size):
            slope[g] = 0.0
            for h in range(size):
                slope[g] += work[g, h] * shifted[h]
        square, decline = 0.0, 0.0
        for g in range(size):
            pushed, solved = 0.0, 0.0
            for h in range(size):
                pushed += system[g, h] * slope[h]
                solved += work[g, h] * slope[h]
            square += pushed * slope[g]
            decline += pushed * solved
        if square == 0:
            return 0.0
        excess = np.sqrt(square) / radius - 1
        if abs(excess) <= 1e-13 or (excess < 0 and damping == 0):
            break
        damping = max(damping + excess * square / decline, 0.0)
    return damping
