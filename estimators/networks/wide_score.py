"""The score statistic of N rows of p > N variables and a scalar target, at a cost of N^2 p in place of p^3.

Every matrix in it is a diagonal one plus ``W' A W``, where the N rows of ``W`` are the principal axes of the pooled
covariance, each as long as the root of its eigenvalue.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..ridge.spectral import ridge_spectrum


@dataclass(frozen=True)
class WideEstimate:
    """The ridge estimate ``P`` from the pooled covariance ``rows' rows``."""

    loadings: Array
    """``(N, N)``, orthogonal: ``rows = loadings @ axes``."""
    axes: Array
    inside: Array
    """The eigenvalues of ``P`` along the axes."""
    outside: float
    """Its eigenvalue in all other directions."""
    precision: Array
    covariance: Array
    """``P = outside I + W' diag(precision) W``, and its inverse is ``I / outside + W' diag(covariance) W``."""

    @classmethod
    def solve(cls, rows: Array, penalty: float, target: float) -> "WideEstimate":
        loadings = np.linalg.eigh(rows @ rows.T)[1]
        axes = loadings.T @ rows
        spectrum = ridge_spectrum(np.append(np.vecdot(axes, axes), 0) - penalty * target, penalty)
        inside, outside = spectrum[:-1], float(spectrum[-1])
        # From 1 / y - penalty y = x, a divided difference that needs no division by an eigenvalue, which may be zero.
        covariance = 1 / (1 + penalty * inside * outside)
        return cls(loadings, axes, inside, outside, -covariance * inside * outside, covariance)

    def distances(self, members: list[Array], variances: Array) -> Array:
        """Return ``tr(X P X P)`` of each class, for ``X = 2 D - diag(D)`` and ``D = inverse(P) - W' M' M W``.

        ``members`` has each class's ``M``, and ``variances`` its diagonal of ``W' M' M W``, or one row for all.
        """
        squares = self.axes**2
        # X = 2 W' core W + diag(extra).
        cores = np.stack([np.diag(self.covariance) - each.T @ each for each in members])
        extra = 1 / self.outside - self.covariance @ squares + variances
        gains = self.inside * squares.sum(axis=1)
        turned = (self.axes * extra[:, None]) @ self.axes.T
        low_rank = cores**2 @ gains @ gains
        mixed = (cores * turned) @ self.inside @ self.inside
        diagonal = self.outside * extra**2 @ (self.outside + 2 * self.precision @ squares)
        return 4 * low_rank + 4 * mixed + diagonal + turned**2 @ self.precision @ self.precision
