"""Eigendecompositions that keep the digits of small eigenvalues, as variables in uneven units need.

LAPACK errs in every eigenvalue by a rounding error of the largest. If the matrix owes its range to the units of its
rows, the small eigenvalues are still well determined, and projecting it on their eigenvectors recovers them.
"""

import numpy as np

from ..arrays import Array, symmetrize
from . import eigen

# LAPACK's answer is kept if no eigenvalue that matters is this much smaller than the largest.
_RANGE = 1e6
# Each further pass settles the eigenvalues within this factor of the largest that is still open.
_LEVEL = 1e4


def eigh(matrices: Array, floor: float = 0.0) -> tuple[Array, Array]:
    """Like NumPy's, but each eigenvalue ``x`` is accurate relative to ``|x| + floor``."""
    values, vectors = eigen.eigh(matrices)
    if not is_graded(np.abs(values), _RANGE, floor):
        return values, vectors
    p = values.shape[-1]
    place, settled = np.arange(p), np.zeros((*values.shape[:-1], 1), dtype=int)
    while True:
        values, vectors = _ordered(values, vectors, np.where(place < settled, -np.inf, -np.abs(values)))
        sizes = np.abs(values) + floor
        largest = np.where(place < settled, 0, sizes).max(axis=-1, keepdims=True)
        settled = ((place < settled) | (sizes * _LEVEL >= largest)).sum(axis=-1, keepdims=True)
        projected = symmetrize(vectors.mT @ matrices @ vectors)
        if (settled == p).all():
            break
        is_open = place >= settled
        block = projected * (is_open[..., :, None] & is_open[..., None, :])
        # Stand-ins below the block's spectrum keep the settled vectors first, in a batch of blocks of any sizes.
        reach = np.abs(block).sum(axis=-1).max(axis=-1, keepdims=True)
        block[..., place, place] -= ~is_open * np.where(reach > 0, reach, 1) * (3 - place / p)
        values, rotation = np.linalg.eigh(block)
        vectors = vectors @ rotation
    # What still couples the levels is a rotation so slight that its first order is exact.
    values = projected[..., place, place]
    gaps = values[..., None, :] - values[..., :, None]
    angles = np.divide(projected, gaps, out=np.zeros_like(gaps), where=np.abs(projected) < 1e-8 * np.abs(gaps))
    return _ordered(values, vectors + vectors @ angles, values)


def is_graded(sizes: Array, factor: float, floor: float = 0.0) -> bool:
    """Tell whether the ``sizes + floor`` of any one matrix differ by more than ``factor``."""
    # The whole batch is quicker to test, and nearly always settles it.
    if sizes.max() <= factor * (floor or sizes.min()):
        return False
    return bool((sizes.max(axis=-1) + floor > factor * (sizes.min(axis=-1) + floor)).any())


def _ordered(values: Array, vectors: Array, keys: Array) -> tuple[Array, Array]:
    order = np.argsort(keys, axis=-1, kind="stable")
    return np.take_along_axis(values, order, -1), np.take_along_axis(vectors, order[..., None, :], -1)
