"""The spectrum of ``diag(d) - z z'`` from its secular equation, ``sum_j z_j^2 / (d_j - x) = 1``.

One root lies below each ``d_k``, and above the one before. It is found as a distance from the nearer of the two, so it
keeps its digits however many decades the ``d`` span.
"""

import numpy as np

from ..arrays import Array

_BATCH_ENTRIES = 100_000
_MAX_STEPS = 80


def downdated_spectra(poles: Array, squares: Array) -> tuple[Array, Array]:
    """Return the eigenvalues, and ``(z' v)^2`` for their eigenvectors, for each row ``z^2`` of ``squares``."""
    order = np.argsort(poles)
    # A trace of weight on every pole keeps each root strictly inside its interval.
    poles, squares = poles[order], squares[:, order] + 1e-60 * np.abs(poles).max() + 1e-200
    batches = np.array_split(squares, min(len(squares), 1 + squares.size * len(poles) // _BATCH_ENTRIES))
    values, weights = zip(*(_roots(poles, batch) for batch in batches), strict=True)
    return np.vstack(values), np.vstack(weights)


def _roots(poles: Array, squares: Array) -> tuple[Array, Array]:
    anchors, shifts, weights = np.tile(poles, (len(squares), 1)), np.zeros_like(squares), np.zeros_like(squares)
    widths = np.tile(np.diff(poles, prepend=0.0), (len(squares), 1))
    widths[:, 0] = 4 * squares.sum(axis=1)
    # Between equal poles the root is the pole, and its eigenvector is orthogonal to z.
    row, k = np.nonzero(widths)
    half, squares = widths[row, k] / 2, squares[row]
    is_upper = (squares / (poles - poles[k, None] + half[:, None])).sum(axis=1) <= 1
    is_upper |= k == 0
    origin, side = np.where(is_upper, k, k - 1), np.where(is_upper, 1.0, -1.0)
    # With x = poles[origin] - side * distance, the terms of the poles behind the origin are positive.
    offsets = side[:, None] * (poles - poles[origin, None])
    behind, ahead = squares * (offsets >= 0), squares * (offsets < 0)
    constant = is_upper.astype(float)
    least = (squares * (offsets == 0)).sum(axis=1) / (constant - (ahead / (offsets + half[:, None])).sum(axis=1))
    low, high = np.log(np.minimum(least, half)) - 1e-6, np.log(half) + 1e-6
    at, active = low.copy(), np.arange(len(k))
    for _ in range(_MAX_STEPS):
        # Newton's method on the logarithms of the distance and of both sides, within a bracket.
        here, distance = at[active], np.exp(at[active])
        kernel = 1 / (offsets[active] + distance[:, None])
        near, far = behind[active] * kernel, ahead[active] * kernel
        left, right = 1 - constant[active] + near.sum(axis=1), constant[active] - far.sum(axis=1)
        kernel *= distance[:, None]
        excess = np.log(left / right)
        step = excess / (np.vecdot(near, kernel) / left + np.vecdot(far, kernel) / right)
        low[active], high[active] = np.where(excess > 0, here, low[active]), np.where(excess > 0, high[active], here)
        is_inside = (low[active] < here + step) & (here + step < high[active])
        is_open = (np.abs(step) > 1e-13) & (np.abs(excess) > 1e-15) & (high[active] - low[active] > 1e-13)
        at[active] = np.where(is_inside, here + step, np.where(is_open, (low[active] + high[active]) / 2, here))
        active = active[is_open]
        if not active.size:
            break
    anchors[row, k], shifts[row, k] = poles[origin], -side * np.exp(at)
    # Weights taken from all the roots together, as residues, stay consistent where single roots are ill determined.
    between = anchors[row] - anchors[row, k, None] + (shifts[row] - shifts[row, k, None])
    between[np.arange(len(k)), k] = 1
    weights[row, k] = np.abs(((poles - anchors[row, k, None] - shifts[row, k, None]) / between).prod(axis=1))
    return anchors + shifts, weights
