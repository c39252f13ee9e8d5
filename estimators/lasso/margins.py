"""How far the held-out deviance of a roughly solved lasso can be from that of the exact solution.

Most of the time of cross-validation would go to the densest points of a grid, which lose by far. A rough fit with its
margin proves that they lose, and only the other points need to be solved to the full tolerance.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array

ROUGH_TOL = 0.1
"""The tolerance of the rough fits. A looser one leaves more points to be solved again."""


def deviance_margin(precision: Array, residual: float, held_out: Sequence[Array]) -> float:
    """Bound the error in the sum of ``y'Py - log det P`` over each class's held-out rows, given the fit's KKT residual.

    The exact solution is ``P^1/2 (I + E) P^1/2``, where the Frobenius norm of ``E`` over all classes is at most
    ``radius``. The deviance moves by a term that is linear in ``E``, and by the curvature of ``log det (I + E)``.
    """
    if not residual < 0.5:
        return math.inf
    radius, p = residual / (1 - residual), precision.shape[1]
    squared_gradient = 0.0
    for matrix, rows in zip(precision, held_out, strict=True):
        # The gradient in E is P^1/2 Y'Y P^1/2 - m I. Either of these products has its first term's eigenvalues.
        m = len(rows)
        product = rows @ matrix @ rows.T if m < p else matrix @ (rows.T @ rows)
        squared_gradient += np.vdot(product, product.T) - 2 * m * np.trace(product) + m**2 * p
    curvature = max(map(len, held_out)) * (-radius - math.log1p(-radius))
    return radius * math.sqrt(max(squared_gradient, 0.0)) + curvature
