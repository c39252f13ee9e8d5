"""Eigendecompositions of many tiny symmetric matrices, by Jacobi's rotations, for compiled kernels.

Every matrix takes the same sequence of rotations, with angles of its own, so the processor turns several at once. The
method also keeps the digits of small eigenvalues, where the variables have uneven units.
"""

import math

import numpy as np

from ..arrays import Array
from ..compiled import inlined, reordered

_MAX_SWEEPS = 40
# An entry is negligible if it is this small beside the geometric mean of its two diagonal entries.
_NEGLIGIBLE = 1e-15


@inlined
def diagonalize(matrices: Array, vectors: Array) -> bool:
    """Leave the eigenvalues of ``(r, r, n)`` matrices on their diagonals, and write the eigenvectors as columns.

    Only the lower triangles are used. Return whether that succeeded, as it does unless an entry is not finite.
    """
    rank, _, count = matrices.shape
    cosines, sines = np.empty(count), np.empty(count)
    for j in range(rank):
        for k in range(rank):
            for e in range(count):
                vectors[j, k, e] = j == k
    for _ in range(_MAX_SWEEPS):
        is_diagonal = True
        for j in range(rank):
            for k in range(j):
                if _count_negligible(matrices, j, k) == count:
                    continue
                is_diagonal = False
                _annihilate(matrices, j, k, cosines, sines)
                for m in range(rank):
                    _rotate(vectors, m, k, m, j, cosines, sines)
                    if m != j and m != k:
                        _rotate(matrices, max(m, k), min(m, k), max(m, j), min(m, j), cosines, sines)
        if is_diagonal:
            return True
    return False


@inlined
def _count_negligible(matrices: Array, j: int, k: int) -> int:
    count = 0
    for e in range(matrices.shape[2]):
        count += matrices[j, k, e] ** 2 <= _NEGLIGIBLE**2 * abs(matrices[j, j, e] * matrices[k, k, e])
    return count


@inlined
def _annihilate(matrices: Array, j: int, k: int, cosines: Array, sines: Array) -> None:
    """Diagonalise the 2 x 2 matrix of two coordinates, by the smaller of the two angles that do so."""
    for e in range(len(cosines)):
        entry, half = matrices[j, k, e], (matrices[j, j, e] - matrices[k, k, e]) / 2
        tangent = entry / (half + math.copysign(math.sqrt(half**2 + entry**2) + 1e-300, half))
        cosines[e] = 1 / math.sqrt(1 + tangent**2)
        sines[e] = tangent * cosines[e]
        matrices[k, k, e] -= tangent * entry
        matrices[j, j, e] += tangent * entry
        matrices[j, k, e] = 0.0


@reordered
def _rotate(matrices: Array, a: int, b: int, c: int, d: int, cosines: Array, sines: Array) -> None:
    """Rotate the pair of entries ``(a, b)`` and ``(c, d)``."""
    for e in range(len(cosines)):
        first, second = matrices[a, b, e], matrices[c, d, e]
        matrices[a, b, e] = cosines[e] * first - sines[e] * second
        matrices[c, d, e] = sines[e] * first + cosines[e] * second
