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

from ..arrays import Array
from ..ridge.spectral import ridge_spectrum
from .secular import downdated_spectra

_LOG_ACCURACY = 21.0
# The relative error of the integrals at their best, and that allowed in ``z' P z``.
_ROUNDING, _ALLOWED = 1e-14, 1e-7


def downdated_terms(shifted: Array, penalty: float, rows: Array) -> tuple[Array, Array]:
    """Return ``log det P`` and ``z' P z`` for ``P = f(diag(shifted) - z z')``, for each row ``z`` of ``rows``."""
    squares = rows**2
    lengths = squares.sum(axis=1)
    edge = 2 * math.sqrt(penalty)
    nodes, weights = _quadrature(edge, np.abs(shifted).max() + lengths.max())
    # z' (w + i diag(shifted))^-1 z = real - i * imaginary, for each row and node.
    kernel = 1 / (shifted[:, None] ** 2 + nodes**2)
    real, imaginary = (squares @ kernel) * nodes, (squares * shifted) @ kernel
    rest, real_squared = 1 - imaginary, real**2
    base = ridge_spectrum(shifted, penalty)
    log_det = np.log(base).sum() + np.arctan2(real, rest) @ weights
    resolvent_change = real * (imaginary * (1 + rest) - real_squared) / (rest**2 + real_squared)
    root_change = -resolvent_change @ (weights * (nodes**2 - edge**2))
    square_change = lengths**2
    form = squares @ base + (root_change + square_change) / (2 * penalty)
    # The last two terms cancel, and what rounding leaves of them can exceed the answer.
    is_kept = _ROUNDING / _ALLOWED / penalty * square_change <= form
    if not is_kept.all():
        is_lost = ~is_kept
        values, shares = downdated_spectra(shifted, squares[is_lost])
        precisions = ridge_spectrum(values, penalty)
        log_det[is_lost], form[is_lost] = np.log(precisions).sum(axis=1), np.vecdot(precisions, shares)
    return log_det, form


def _quadrature(edge: float, reach: float) -> tuple[Array, Array]:
    """Return nodes ``w`` and weights for a spectrum within ``reach`` of zero."""
    span = math.log1p(reach / edge)
    # f is a difference of terms up to exp(2 * span) times its size, which the rule has to resolve.
    digits = min(_LOG_ACCURACY + 2 * span, 36.0)
    step = np.pi**2 / digits
    nodes = edge * np.cosh(np.arange(step / 2, span + digits / 3 + 1, step))
    weights = np.full(len(nodes), 2 / np.pi * step)
    weights[-1] /= 1 - math.exp(-step)  # The integrands end as exp(-t): sum their tail.
    return nodes, weights
