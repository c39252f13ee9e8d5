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

    def distance(self, members: Array, covariance_diagonal: Array) -> float:
        """Return ``tr(X P X P)`` for ``X = 2 D - diag(D)`` and ``D = inverse(P) - W' members' members W``."""
        squares = self.axes**2
        # X = 2 W' core W + diag(extra).
        core = np.diag(self.covariance) - members.T @ members
        extra = 1 / self.outside - self.covariance @ squares + covariance_diagonal
        gains = self.inside * squares.sum(axis=1)
        turned = (self.axes * extra) @ self.axes.T
        low_rank = gains @ core**2 @ gains
        mixed = self.inside @ (core * turned) @ self.inside
        diagonal = self.outside * extra**2 @ (self.outside + 2 * self.precision @ squares)
        return float(4 * low_rank + 4 * mixed + diagonal + self.precision @ turned**2 @ self.precision)
