"""Compiled proximal maps of the lasso penalties.

Each map takes symmetric ``(G, p, p)`` values and symmetric ``(p, p)`` steps, and solves one small problem over the
classes for each entry: ``min_x |x - value|^2 / 2 + step * penalty(x)``. Zeros and ties come out exact.
The sparsity and the fusion are each a number, or a symmetric ``(p, p)`` matrix with one for each entry.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from ..arrays import Array
from ..compiled import compiled, inlined


def _at(level: float | Array, j: int, k: int) -> float:
    return level[j, k] if isinstance(level, np.ndarray) else level


@overload(_at)
def _compile_at(level: Any, j: Any, k: Any) -> Callable[..., Any]:
    """Choose by type when compiling, so that a number costs no memory traffic."""

    def entry(level: Any, j: Any, k: Any) -> Any:
        return level[j, k]

    def number(level: Any, j: Any, k: Any) -> Any:
        return level

    return entry if isinstance(level, types.Array) else number


@inlined
def _soft(value: float, threshold: float) -> float:
    return value - min(max(value, -threshold), threshold)


@compiled
def fused_pair(values: Array, steps: Array, sparsity: float | Array, fusion: float | Array) -> Array:
    """Fuse two classes, then threshold: a closed form without branches, which the compiler vectorises."""
    result = np.empty_like(values)
    for j in range(len(steps)):
        for k in range(len(steps)):
            mean = (values[0, j, k] + values[1, j, k]) / 2
            half = _soft((values[0, j, k] - values[1, j, k]) / 2, _at(fusion, j, k) * steps[j, k])
            threshold = _at(sparsity, j, k) * steps[j, k] * (j != k)
            result[0, j, k] = _soft(mean + half, threshold)
            result[1, j, k] = _soft(mean - half, threshold)
    return result


@compiled
def fused(values: Array, steps: Array, sparsity: float | Array, fusion: float | Array) -> Array:
    """Fuse all pairs of classes, then threshold.

    Fusion keeps the order of the values. In that order its penalty is linear, so the map is an isotonic regression.
    The innermost loops run along a row of entries without branches, so that the compiler vectorises them.
    """
    groups, p = values.shape[:2]
    result = np.empty_like(values)
    ranked, means, levels = np.empty((groups, p)), np.empty((groups + 1, p)), np.empty((groups, p))
    for j in range(p):
        for g in range(groups):
            for k in range(p):
                ranked[g, k] = values[g, j, k]
            for rank in range(g, 0, -1):
                _order(ranked[rank - 1], ranked[rank])
        _regress(ranked, steps, fusion, j, means, levels)
        for g in range(groups):
            for k in range(p):
                result[g, j, k] = levels[0, k]
            for rank in range(1, groups):
                for k in range(p):
                    level, lower = levels[rank, k], result[g, j, k]
                    result[g, j, k] = level if values[g, j, k] >= ranked[rank, k] else lower
            for k in range(p):
                result[g, j, k] = _soft(result[g, j, k], _at(sparsity, j, k) * steps[j, k] * (j != k))
    return result


@inlined
def _order(low: Array, high: Array) -> None:
    for k in range(len(low)):
        low[k], high[k] = min(low[k], high[k]), max(low[k], high[k])


@inlined
def _regress(ranked: Array, steps: Array, fusion: float | Array, j: int, means: Array, levels: Array) -> None:
    """Fill ``levels`` with the largest over first ranks, of the least over last ranks, of a run's fused value."""
    groups, p = ranked.shape
    sums = means[groups]
    for first in range(groups):
        for k in range(p):
            sums[k] = 0.0
        for last in range(first, groups):
            share, pull = 1 / (last + 1 - first), first + last + 1 - groups  # the classes below, less those above
            mean, value = means[last], ranked[last]
            for k in range(p):
                sums[k] += value[k]
                mean[k] = sums[k] * share - _at(fusion, j, k) * steps[j, k] * pull
        least = means[groups - 1]
        for rank in range(groups - 1, first - 1, -1):
            mean, level = means[rank], levels[rank]
            for k in range(p):
                least[k] = min(least[k], mean[k])
                level[k] = max(level[k], least[k]) if first else least[k]


@compiled
def group(values: Array, steps: Array, sparsity: float | Array, fusion: float | Array) -> Array:
    """Threshold, then shrink the l2 norm over classes. Without fusion it is the map of separate lassos."""
    result, factors = np.empty_like(values), np.empty(len(steps))
    for j in range(len(steps)):
        for k in range(len(steps)):
            factors[k] = 0.0
        for g in range(len(values)):
            for k in range(len(steps)):
                shrunk = _soft(values[g, j, k], _at(sparsity, j, k) * steps[j, k])
                result[g, j, k] = shrunk
                factors[k] += shrunk * shrunk
        for k in range(len(steps)):
            radius, norm = _at(fusion, j, k) * steps[j, k], np.sqrt(factors[k])
            factors[k] = 1 - radius / norm if norm > radius else 0.0
        for g in range(len(values)):
            for k in range(len(steps)):
                result[g, j, k] *= factors[k]
            result[g, j, j] = values[g, j, j]
    return result


@compiled
def laplacian(
    values: Array, steps: Array, sparsity: float | Array, fusion: float | Array, matrix: Array, null: Array
) -> Array:
    """Map by ``sparsity * |x|_1 + fusion * sqrt(x' matrix x)``. ``null`` projects on the null space of ``matrix``.

    There is no closed form. Given the signs of ``x`` the map is a trust-region problem, and the signs are found by
    pivoting: all wrong ones at once at first, then one at a time, which is slower but breaks cycles.
    """
    groups = len(values)
    result = values.copy()
    signs, shifted, flat, slope = np.empty(groups), np.empty(groups), np.empty(groups), np.empty(groups)
    system, work = np.empty((groups, groups)), np.empty((groups + 1, groups))
    for j in range(len(steps)):
        for k in range(j):
            threshold, radius, largest = _at(sparsity, j, k) * steps[j, k], _at(fusion, j, k) * steps[j, k], 0.0
            if radius == 0:
                for g in range(groups):
                    result[g, j, k] = result[g, k, j] = _soft(values[g, j, k], threshold)
                continue
            for g in range(groups):
                signs[g] = np.sign(_soft(values[g, j, k], threshold))
                largest = max(largest, abs(values[g, j, k]))
            pivots, settled, damping = 0, largest <= threshold, 0.0
            while not settled:
                for g in range(groups):
                    shifted[g] = (values[g, j, k] - threshold * signs[g]) * abs(signs[g])
                _deflate(matrix, null, signs, shifted, flat, system)
                damping = _trust_region(system, shifted, radius, slope, work)
                pivots, settled = pivots + 1, True
                slack = 1e-12 * largest * (pivots / groups) ** 2  # grows, to end a cycle that rounding starts at a tie
                for g in range(groups):
                    if signs[g] == 0:
                        rest = values[g, j, k]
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
            for g in range(groups):
                result[g, j, k] = result[g, k, j] = flat[g] + damping * slope[g] if signs[g] else 0.0
    return result


@inlined
def _deflate(matrix: Array, null: Array, signs: Array, shifted: Array, flat: Array, system: Array) -> None:
    """Move the unpenalised part of ``shifted`` to ``flat``, and make ``system`` the definite rest of the problem.

    A Laplacian has at most one null vector for each connected set of classes, and it is non-zero throughout that set.
    """
    for g in range(len(signs)):
        whole = True
        for h in range(len(signs)):
            whole &= null[g, h] == 0 or signs[h] != 0
        flat[g] = 0.0
        for h in range(len(signs)):
            flat[g] += whole * null[g, h] * shifted[h]
            system[g, h] = matrix[g, h] + whole * null[g, h] if signs[g] and signs[h] else 1.0 * (g == h)
    for g in range(len(signs)):
        shifted[g] -= flat[g]


@inlined
def _trust_region(system: Array, shifted: Array, radius: float, slope: Array, work: Array) -> float:
    """Return the least ``damping >= 0`` at which ``slope = (system + damping I)^-1 shifted`` is within ``radius``.

    Length is measured by ``system``. Newton's method on the reciprocal length rises to the root (Moré and Sorensen).
    """
    size, damping = len(shifted), 0.0
    for _ in range(100):
        for g in range(size):  # Gauss-Jordan inversion in place
            for h in range(size):
                work[g, h] = system[g, h] + damping * (g == h)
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
        excess = np.sqrt(square) / radius - 1
        if excess <= 1e-13:
            break
        damping += excess * square / decline
    return damping
