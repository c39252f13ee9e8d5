"""Eigendecompositions of small symmetric matrices, on which LAPACK spends most of its time between its own calls.

The method is the usual one (Golub and Van Loan, section 8.3): Householder reflections make a matrix tridiagonal, and
shifted QL steps make that diagonal. As with LAPACK, each eigenvalue errs by a rounding error of the largest.
"""

import math

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined, reordered
from .aligned import aligned_zeros, padded

# Beyond this size, LAPACK's blocked algorithm is as fast.
_LARGEST = 200
_ROUNDING = 2.0**-52


def eigh(matrices: Array) -> tuple[Array, Array]:
    """Like NumPy's: return the rising eigenvalues of one matrix or many, and the eigenvectors as columns."""
    p = matrices.shape[-1]
    if p <= _LARGEST:
        values, rows, converged = _decompose(np.ascontiguousarray(matrices, float).reshape(-1, p, p))
        if converged:
            return values.reshape(matrices.shape[:-1]), rows.reshape(matrices.shape).mT
    return np.linalg.eigh(matrices)


@compiled
def _decompose(stack: Array) -> tuple[Array, Array, bool]:
    """Return the eigenvalues, the eigenvectors as rows, and whether all matrices are finite and were solved."""
    count, p, _ = stack.shape
    values, vectors = np.empty((count, p)), np.empty_like(stack)
    work = aligned_zeros(2 * p + 2, p, stack)
    matrix, spare, rows = work[:p], work[p], work[p + 1 :]
    diagonal, beside, cosines, sines = np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    order = np.empty(p, np.intp)
    for m in range(count):
        for e in range(work.size):
            work.flat[e] = 0.0
        scale = _load(stack[m], matrix)
        if not math.isfinite(scale):
            return values, vectors, False
        _tridiagonalize(matrix, diagonal, beside, spare)
        _accumulate(matrix, rows)
        if not _diagonalize(diagonal, beside, rows, cosines, sines):
            return values, vectors, False
        for j in range(p):
            place = j
            while place > 0 and diagonal[order[place - 1]] > diagonal[j]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = j
        for k in range(p):
            values[m, k], row = scale * diagonal[order[k]], order[k]
            for j in range(p):
                vectors[m, k, j] = rows[row, j]
    return values, vectors, True


@reordered
def _load(source: Array, matrix: Array) -> float:
    """Copy one matrix over its scale, so that no square overflows, and return that scale."""
    p, total = len(matrix), 0.0
    for j in range(p):
        for k in range(p):
            matrix[j, k] = source[j, k]
            total += abs(source[j, k])
    scale = total / p + 1e-300
    for e in range(matrix.size):
        matrix.flat[e] /= scale
    return scale


@reordered
def _tridiagonalize(matrix: Array, diagonal: Array, beside: Array, image: Array) -> None:
    """Clear each row in turn, from the last, by a reflection ``I - v v'``. Its ``v`` is left in that row."""
    p = len(matrix)
    for k in range(p - 1, 0, -1):
        diagonal[k], last = matrix[k, k], matrix[k, k - 1]
        width, rest = padded(k, matrix), 0.0
        for e in range(k - 1):
            rest += matrix[k, e] ** 2
        if rest <= (_ROUNDING / p) ** 2:
            beside[k - 1], factor = last, 0.0
        else:
            beside[k - 1] = -math.copysign(math.sqrt(rest + last**2), last)
            matrix[k, k - 1] = last - beside[k - 1]
            factor = math.sqrt(2 / (rest + matrix[k, k - 1] ** 2))
        for e in range(width):
            matrix[k, e] = factor * matrix[k, e] if e < k else 0.0
            image[e] = 0.0
        if factor == 0:
            continue
        # The reflected matrix is A - v w' - w v', where w = A v - (v' A v / 2) v.
        half = 0.0
        for j in range(k):
            total = 0.0
            for e in range(width):
                total += matrix[j, e] * matrix[k, e]
            image[j] = total
            half += total * matrix[k, j] / 2
        for e in range(width):
            image[e] -= half * matrix[k, e]
        for j in range(k):
            first, second = matrix[k, j], image[j]
            for e in range(width):
                matrix[j, e] -= first * image[e] + second * matrix[k, e]
    diagonal[0], beside[p - 1] = matrix[0, 0], 0.0


@reordered
def _accumulate(reflections: Array, rows: Array) -> None:
    """Multiply the reflections together, into ``rows``, which are zero at first."""
    for k in range(len(reflections)):
        rows[k, k], width = 1.0, padded(k, rows)
        for j in range(k):
            total = 0.0
            for e in range(width):
                total += rows[j, e] * reflections[k, e]
            for e in range(width):
                rows[j, e] -= total * reflections[k, e]


@inlined
def _diagonalize(diagonal: Array, beside: Array, rows: Array, cosines: Array, sines: Array) -> bool:
    """Split off one eigenvalue after another, by QL steps with Wilkinson's shift, and rotate ``rows`` alike."""
    p, steps, negligible = len(diagonal), 0, 0.0
    for j in range(p):
        negligible = max(negligible, _ROUNDING * (abs(diagonal[j]) + abs(beside[j])))
    for first in range(p):
        while abs(beside[first]) > negligible:
            steps += 1
            if steps > 30 * p:
                return False
            last = first + 1
            while abs(beside[last]) > negligible:
                last += 1
            ratio = (diagonal[first + 1] - diagonal[first]) / (2 * beside[first])
            shift = diagonal[first] - beside[first] / (ratio + math.copysign(math.sqrt(ratio**2 + 1), ratio))
            _ql_step(diagonal, beside, first, last, shift, cosines, sines)
            _rotate(rows, first, last, cosines, sines)
    return True


@inlined
def _ql_step(diagonal: Array, beside: Array, first: int, last: int, shift: float, cosines: Array, sines: Array) -> None:
    """Rotate each pair of neighbours, from the last to the first, and record the rotations.

    A rotation's cosine is ``pivot / sqrt(square)``. Those two follow recurrences without a root or a division, so that
    the processor can start on a rotation before the last one is done.
    """
    pivot, previous, square, length, reciprocal = diagonal[last] - shift, 1.0, 1.0, 1.0, 1.0
    cosine, sine = 1.0, 0.0
    cosines[last], sines[last] = cosine, sine
    for i in range(last - 1, first - 1, -1):
        if not 1e-100 < square < 1e100:
            pivot, previous, square, length, reciprocal = pivot * reciprocal, previous * reciprocal, 1.0, 1.0, 1.0
        own, link = diagonal[i] - shift, beside[i]
        kept, settled, opposite = cosine * link, cosine * pivot * reciprocal, link * length
        square = pivot * pivot + link * link * square
        length = math.sqrt(square)
        beside[i + 1] = sine * length * reciprocal
        reciprocal = 1 / length
        cosine, sine = pivot * reciprocal, opposite * reciprocal
        cosines[i], sines[i] = cosine, sine
        diagonal[i + 1] = shift + (settled + sine * (cosine * kept + sine * own))
        pivot, previous = pivot * own - link * link * previous, pivot
    diagonal[first], beside[first] = shift + cosine * pivot * reciprocal, sine * pivot * reciprocal


@reordered
def _rotate(rows: Array, first: int, last: int, cosines: Array, sines: Array) -> None:
    """Apply the rotations two at a time, which saves stores.

    An odd one is paired with one that does nothing, and for that there is one row more than the matrix has.
    """
    for i in range(last - 2 + (last - first) % 2, first - 1, -2):
        upper_cosine, upper_sine, lower_cosine, lower_sine = cosines[i], sines[i], cosines[i + 1], sines[i + 1]
        for e in range(rows.shape[1]):
            top, middle, bottom = rows[i, e], rows[i + 1, e], rows[i + 2, e]
            turned = lower_cosine * middle - lower_sine * bottom
            rows[i + 2, e] = lower_sine * middle + lower_cosine * bottom
            rows[i + 1, e] = upper_sine * top + upper_cosine * turned
            rows[i, e] = upper_cosine * top - upper_sine * turned
