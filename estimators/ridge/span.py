"""The span of the data, outside which every estimate with scalar targets is scalar too.

A problem is solved in the coordinates of the span and one more, which is zero in every sample and stands for all the
directions outside. That is exact, and makes the cost depend on the number of samples in place of that of variables.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array, symmetrize

# A correlation matrix has low rank if a factor reproduces its entries this closely.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Span:
    """A subspace that holds all samples."""

    basis: Array
    """``(p, d - 1)`` orthonormal columns."""

    @classmethod
    def of_samples(cls, samples: list[Array], targets: Array) -> "Span | None":
        """Return the span of all rows, or None if it saves nothing or the targets are not scalar."""
        if sum(map(len, samples)) + 1 >= targets.shape[1] or not is_scalar(targets):
            return None
        return cls(np.linalg.qr(np.vstack(samples).T)[0])

    @classmethod
    def of_covariances(cls, covariances: Array, targets: Array) -> "Span | None":
        """The same, from the samples' covariances."""
        return cls.of_samples([_factor(matrix) for matrix in covariances], targets) if is_scalar(targets) else None

    @property
    def hidden(self) -> int:
        """The number of directions that the last coordinate stands for, besides its own."""
        return self.basis.shape[0] - self.basis.shape[1] - 1

    def rows(self, rows: Array) -> Array:
        """Return the ``(n, d)`` coordinates of samples."""
        return np.pad(rows @ self.basis, ((0, 0), (0, 1)))

    def covariances(self, covariances: Array) -> Array:
        """Return the ``(G, d, d)`` covariances of those coordinates."""
        return np.pad(symmetrize(self.basis.T @ covariances @ self.basis), ((0, 0), (0, 1), (0, 1)))

    def targets(self, targets: Array) -> Array:
        """Return scalar targets as ``(G, d, d)``."""
        return targets[:, :1, :1] * np.eye(self.basis.shape[1] + 1)

    def expand(self, precision: Array) -> Array:
        """Return ``(G, p, p)`` estimates in the coordinates of the variables."""
        return symmetrize(self.basis @ precision[:, :-1, :-1] @ self.basis.T + precision[:, -1:, -1:] * self._outside)

    @cached_property
    def _outside(self) -> Array:
        projector = np.eye(len(self.basis)) - self.basis @ self.basis.T
        # A variable in huge units lies almost within the span. Projecting twice keeps the digits of what is left.
        return projector - projector @ self.basis @ self.basis.T


def is_scalar(matrices: Array) -> bool:
    """Tell whether each matrix is a multiple of the identity."""
    diagonals = matrices.diagonal(axis1=-2, axis2=-1)
    return bool((diagonals == diagonals[..., :1]).all() and np.count_nonzero(matrices) == np.count_nonzero(diagonals))


def _factor(covariance: Array) -> Array:
    """Return as few rows as span what a covariance does, by Cholesky's method with pivots."""
    scales = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), 1))
    correlation = covariance / np.outer(scales, scales)
    factor, pivots, rank, _ = lapack.dpstrf(correlation, tol=_ROUNDING / 2)
    rows = np.triu(factor[:rank])[:, np.argsort(pivots)]
    # A covariance that was rounded for storage is not quite of low rank, though no positive pivot is left.
    return rows * scales if np.abs(correlation - rows.T @ rows).max() <= _ROUNDING else covariance
