"""Scores of one-class ridge estimates after a rank-one downdate, for all samples from one eigendecomposition.

A ridge estimate is ``f(M)`` with ``f(x) = (sqrt(x^2 + a^2) - x) / (2 l)`` and ``a = 2 sqrt(l)``, and leaving out a
sample turns ``M`` into ``M - z z'``. With ``w = a cosh(t)``, and integrals over ``t > 0``::

    sqrt(x^2 + a^2) = 2 / pi * integral of  w (x^2 + a^2) / (x^2 + w^2)
    log f(x) = -log(l) / 2 - 2 / pi * integral of  arctan(x / w)

Both integrands are functions of the resolvent ``(w + i M)^-1``, which Sherman and Morrison's formula downdates. They
are analytic in a strip of half-width ``pi / 2``, so the midpoint rule with step ``h`` errs by ``exp(-pi^2 / h)``.

Where a sample is huge beside ``a``, as in uneven units, the first integral loses its digits. That sample's downdated
spectrum is then computed outright, which is slower but adds only positive terms.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined, reordered
from ..ridge.spectral import ridge_root, ridge_spectrum
from .secular import downdated_spectra

_LOG_ACCURACY = 21.0
# The relative error of the integrals at their best, and that allowed in ``z' P z``.
_ROUNDING, _ALLOWED = 1e-14, 1e-7


def downdated_terms(shifted: Array, penalty: float, rows: Array) -> tuple[Array, Array]:
    """Return ``log det P`` and ``z' P z`` for ``P = f(diag(shifted) - z z')``, for each row ``z`` of ``rows``."""
    shifted, rows = np.ascontiguousarray(shifted), np.ascontiguousarray(rows)
    real, rest, weights, log_det, form, is_kept = _integrands(shifted, float(penalty), rows)
    log_det += np.arctan2(real, rest) @ weights  # NumPy takes several angles at once, and numba does not.
    if not is_kept.all():
        is_lost = ~is_kept
        values, shares = downdated_spectra(shifted, rows[is_lost] ** 2)
        precisions = ridge_spectrum(values, penalty)
        log_det[is_lost], form[is_lost] = np.log(precisions).sum(axis=1), np.vecdot(precisions, shares)
    return log_det, form


@compiled
def _integrands(
    shifted: Array, penalty: float, rows: Array
) -> tuple[Array, Array, Array, Array, Array, NDArray[np.bool_]]:
    """Do all but the integral of the angles in ``log det P``.

    Return the two sides of each angle, the rule's weights, ``log det P`` without the integral, ``z' P z``, and whether
    that has kept its digits.
    """
    count, p = rows.shape
    base, log_det, widest = np.empty(p), 0.0, 0.0
    for j in range(p):
        base[j] = ridge_root(shifted[j], penalty)
        log_det += math.log(base[j])
        widest = max(widest, abs(shifted[j]))
    squares, lengths, form = np.empty((count, p)), np.empty(count), np.empty(count)
    longest, edge = 0.0, 2 * math.sqrt(penalty)
    for i in range(count):
        lengths[i], form[i] = _square(rows[i], base, squares[i])
        longest = max(longest, lengths[i])
    nodes, weights = _quadrature(edge, widest + longest)
    # z' (w + i diag(shifted))^-1 z = real - i * imaginary, for each row and node.
    even, odd = np.empty((p, len(nodes))), np.empty((p, len(nodes)))
    for j in range(p):
        for k in range(len(nodes)):
            kernel = 1 / (shifted[j] ** 2 + nodes[k] ** 2)
            even[j, k], odd[j, k] = nodes[k] * kernel, shifted[j] * kernel
    real, rest = np.empty((count, len(nodes))), np.empty((count, len(nodes)))
    np.dot(squares, even, real)
    np.dot(squares, odd, rest)
    is_kept = np.empty(count, np.bool_)
    for i in range(count):
        root_change, square_change = _root_change(real[i], rest[i], nodes, weights, edge), lengths[i] ** 2
        form[i] += (root_change + square_change) / (2 * penalty)
        # The last two terms cancel, and what rounding leaves of them can exceed the answer.
        is_kept[i] = _ROUNDING / _ALLOWED / penalty * square_change <= form[i]
    return real, rest, weights, np.full(count, log_det), form, is_kept


@reordered
def _square(row: Array, base: Array, squares: Array) -> tuple[float, float]:
    """Square the entries of ``z``, and return ``z' z`` and ``z' diag(base) z``."""
    length, form = 0.0, 0.0
    for j in range(len(row)):
        squares[j] = row[j] ** 2
        length += row[j] ** 2
        form += row[j] ** 2 * base[j]
    return length, form


@reordered
def _root_change(real: Array, imaginary: Array, nodes: Array, weights: Array, edge: float) -> float:
    """Integrate the change in ``z' sqrt(M^2 + a^2) z``, and replace ``imaginary`` by one less it."""
    total = 0.0
    for k in range(len(nodes)):
        rest, squared = 1 - imaginary[k], real[k] ** 2
        resolvent_change = real[k] * (imaginary[k] * (1 + rest) - squared) / (rest**2 + squared)
        total -= resolvent_change * weights[k] * (nodes[k] ** 2 - edge**2)
        imaginary[k] = rest
    return total


@inlined
def _quadrature(edge: float, reach: float) -> tuple[Array, Array]:
    """Return nodes ``w`` and weights for a spectrum within ``reach`` of zero."""
    span = math.log1p(reach / edge)
    if not math.isfinite(span):
        raise OverflowError("the samples are too large beside the penalty")
    # f is a difference of terms up to exp(2 * span) times its size, which the rule has to resolve.
    digits = min(_LOG_ACCURACY + 2 * span, 36.0)
    step = np.pi**2 / digits
    count = math.ceil((span + digits / 3 + 1) / step - 0.5)
    nodes, weights = np.empty(count), np.empty(count)
    for k in range(count):
        nodes[k], weights[k] = edge * math.cosh((k + 0.5) * step), 2 / np.pi * step
    weights[count - 1] /= 1 - math.exp(-step)  # The integrands end as exp(-t): sum their tail.
    return nodes, weights
