"""Predict an estimate of a surface as a weighted sum of those at the solved grid points around it.

The weights are fitted by least squares on a few entries, the probes, to meet two demands:

- Shifted by one point, they predict the solved neighbour. Unlike a polynomial's, such weights suit the way that
  estimates level off in either penalty, and do not magnify the errors that the solver left.
- The solved points ``k`` satisfy ``n inverse(P_k) - scatter = L_k (P_k - T)``. The same sum of these equations is that
  of the new point, whose penalty is ``L``, only if ``sum_k w_k (L_k - L) (P_k - T) = 0``.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..algebra.aligned import aligned_zeros
from ..algebra.loops import add
from ..arrays import Array
from ..compiled import compiled, reordered

Indices = NDArray[np.intp]

# A prediction uses the points up to this many steps back, along rows and columns, and this many columns ahead.
_REACH, _AHEAD = 5, 1
# The classes share this many probes, but each has at least the second number.
_PROBES, _OWN_PROBES = 32, 8
# Settles the weights where the estimates are dependent. It is below the relative errors that the solver leaves.
_DAMPING = 1e-9
# A predicted move of this relative size marks a grid that is too coarse for predictions.
_FAR = 0.3


class Predictor:
    """Keeps the last rows of a surface, whose points are added row by row in the order of the given penalties."""

    def __init__(self, ridges: Array, fusions: Array, targets: Array) -> None:
        self._ridges, self._fusions = ridges, fusions
        self._groups, self._p, _ = targets.shape
        lower = np.array(np.tril_indices(self._p))
        chosen = np.random.default_rng(0).permutation(lower.shape[1])[: max(_PROBES // self._groups, _OWN_PROBES)]
        self._pairs = lower.take(chosen, axis=1)
        self._targets = np.ascontiguousarray(targets[:, *self._pairs])
        # Only lower triangles are kept, which halves the memory that a prediction reads.
        self._recent = np.empty((min(len(ridges), _REACH + 1), len(fusions), self._groups * lower.shape[1]))
        self._probes, self._units = np.empty((2, len(ridges), len(fusions), *self._targets.shape))

    def add(self, i: int, j: int, estimate: Array) -> None:
        """Keep an estimate, and make it exactly symmetric."""
        _keep(estimate, self._pairs, self._recent[i % len(self._recent), j], self._probes[i, j], self._units[i, j])

    def predict(self, i: int, j: int) -> Array:
        """Return the prediction for any point but the first."""
        k, m = (i, j - 1) if j > min(i, _REACH) else (i - 1, j)
        # Near the start of a row, the columns ahead stand in for those that are missing behind.
        offsets = _offsets(min(k, _REACH), min(m, _REACH), min(max(_AHEAD, _REACH - j), len(self._fusions) - 1 - j))
        weights = _weights(self._probes, self._units, self._targets, self._ridges, self._fusions, offsets, i, j, k, m)
        if not len(weights):
            return _weighted_sum(self._recent, np.zeros((1, 2), np.intp), np.ones(1), k, m, self._groups, self._p)
        return _weighted_sum(self._recent, offsets, weights, i, j, self._groups, self._p)


@cache
def _offsets(up: int, back: int, ahead: int) -> Indices:
    """Return the ``(count, 2)`` steps from a point to the solved ones around it."""
    box = [(a, b) for a in range(-up, 1) for b in range(-back, ahead + 1) if (a, b) < (0, 0)]
    return np.array([(a, b) for a, b in box if -a - b <= _REACH], np.intp).reshape(-1, 2)


@compiled
def _weights(
    probes: Array,
    units: Array,
    targets: Array,
    ridges: Array,
    fusions: Array,
    offsets: Indices,
    i: int,
    j: int,
    k: int,
    m: int,
) -> Array:
    """Return the weights for the point ``(i, j)``, whose neighbour is ``(k, m)``, or none if it is too far for them."""
    count = len(offsets)
    groups, entries = targets.shape
    half = groups * entries
    # A row for each weight and one for the response. The columns hold the first demand, the second, and the damping.
    design = aligned_zeros(count + 1, 2 * half + count, probes)
    for s in range(count):
        a, b = offsets[s, 0], offsets[s, 1]
        # The second demand is divided by L, which has one eigenvalue for the classes' mean and one for the rest.
        together = ridges[i + a] / ridges[i] - 1
        apart = (ridges[i + a] + groups * fusions[j + b]) / (ridges[i] + groups * fusions[j]) - 1
        shifted, solved, unit = probes[k + a, m + b], probes[i + a, j + b], units[k, m]
        for e in range(entries):
            mean = 0.0
            for g in range(groups):
                mean += (solved[g, e] - targets[g, e]) / groups
            for g in range(groups):
                rest = solved[g, e] - targets[g, e] - mean
                design[s, g * entries + e] = shifted[g, e] / unit[g, e]
                design[s, half + g * entries + e] = (together * mean + apart * rest) / unit[g, e]
        design[s, 2 * half + s] = _DAMPING
    for e in range(half):
        design[count, e] = probes[k, m].flat[e] / units[k, m].flat[e]
    weights = _regress(design)
    move = np.zeros(half)
    add(move, -1.0, probes[k, m])
    for s in range(count):
        add(move, weights[s], probes[i + offsets[s, 0], j + offsets[s, 1]])
    for e in range(half):
        if not abs(move[e]) < _FAR * units[k, m].flat[e]:
            return np.zeros(0)
    return weights


@reordered
def _regress(rows: Array) -> Array:
    """Regress the last row on the others by the modified Gram-Schmidt process, which overwrites them."""
    count, length = len(rows) - 1, rows.shape[1]
    products, weights = np.zeros((count, count + 1)), np.zeros(count)
    for a in range(count):
        for b in range(a, count + 1):
            total = 0.0
            for e in range(length):
                total += rows[a, e] * rows[b, e]
            products[a, b] = total
        for b in range(a + 1, count + 1):
            slope = products[a, b] / products[a, a]
            for e in range(length):
                rows[b, e] -= slope * rows[a, e]
    for a in range(count - 1, -1, -1):
        rest = products[a, count]
        for b in range(a + 1, count):
            rest -= products[a, b] * weights[b]
        weights[a] = rest / products[a, a]
    return weights


@compiled
def _weighted_sum(recent: Array, offsets: Indices, weights: Array, i: int, j: int, groups: int, p: int) -> Array:
    """Return the ``(G, p, p)`` sum over the points around ``(i, j)``."""
    packed = np.zeros(recent.shape[2])
    for s in range(0, len(offsets), 2):  # Two points at a time save half the stores. An odd one is taken twice.
        t = min(s + 1, len(offsets) - 1)
        first = recent[(i + offsets[s, 0]) % len(recent), j + offsets[s, 1]]
        second = recent[(i + offsets[t, 0]) % len(recent), j + offsets[t, 1]]
        first_weight, second_weight = weights[s], weights[t] if t > s else 0.0
        for e in range(len(packed)):
            packed[e] += first_weight * first[e] + second_weight * second[e]
    stack, start = np.empty((groups, p, p)), 0
    for g in range(groups):
        for r in range(p):
            for c in range(r + 1):
                stack[g, r, c] = stack[g, c, r] = packed[start + c]
            start += r + 1
    return stack


@compiled
def _keep(estimate: Array, pairs: Indices, packed: Array, probes: Array, units: Array) -> None:
    """Mirror the lower triangles and pack them. Take the probes, and the units in which they are correlations."""
    groups, p, _ = estimate.shape
    start = 0
    for g in range(groups):
        for r in range(p):
            row = packed[start : start + r + 1]
            for c in range(r + 1):
                row[c] = estimate[g, r, c]
            start += r + 1
        for r in range(p):
            for c in range(r):
                estimate[g, c, r] = estimate[g, r, c]
        for e in range(pairs.shape[1]):
            r, c = pairs[0, e], pairs[1, e]
            probes[g, e], units[g, e] = estimate[g, r, c], np.sqrt(estimate[g, r, r] * estimate[g, c, c])
