"""The one-class ridge estimate, which acts on the eigenvalues of ``S - penalty * T`` alone."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.graded import eigh
from ..arrays import Array, symmetrize
from ..compiled import compiled, inlined


@dataclass(frozen=True)
class Spectrum:
    """Eigenvalues ``(..., p)`` and eigenvectors ``(..., p, p)`` of symmetric matrices."""

    values: Array
    vectors: Array

    @cached_property
    def turns(self) -> tuple[Array, Array]:
        """The eigenvectors and their transposes: BLAS multiplies small matrices faster when neither is transposed."""
        return np.ascontiguousarray(self.vectors), np.ascontiguousarray(self.vectors.mT)

    @cached_property
    def single_turns(self) -> tuple[Array, Array]:
        """The same in single precision."""
        return self.vectors.astype("f", order="C"), self.vectors.mT.astype("f", order="C")

    def root(self) -> Array:
        """Return ``R`` such that the matrices, which must be positive definite, are ``R R'``."""
        return self.vectors * np.sqrt(self.values)[..., None, :]

    def matrix(self) -> Array:
        """Return the matrices."""
        root = self.root()
        return root @ root.mT

    def inverse(self) -> "Spectrum":
        """Return the spectrum of the inverses."""
        return Spectrum(1 / self.values, self.vectors)


@inlined
def ridge_root(shifted: float, penalty: float) -> float:
    """Map an eigenvalue ``x`` of ``S - penalty * T`` to the positive root of ``1 / y - penalty * y = x``."""
    total = math.sqrt(shifted**2 / 4 + penalty) + abs(shifted) / 2
    # Two forms of one root, each free of cancellation on its own side of zero.
    return 1 / total if shifted > 0 else total / penalty


def ridge_spectrum(shifted: Array, penalty: float) -> Array:
    """Return the ``ridge_root`` of each eigenvalue."""
    values = np.array(shifted, float, order="C")
    _to_roots(values.reshape(-1), float(penalty))
    return values


@compiled
def _to_roots(values: Array, penalty: float) -> None:
    for e in range(len(values)):
        values[e] = ridge_root(values[e], penalty)


def solve_ridge(shifted: Array, penalty: float) -> Spectrum:
    """Solve ``inverse(P) - penalty * P = shifted`` for a positive definite ``P``."""
    values, vectors = eigh(shifted, 2 * math.sqrt(penalty))
    return Spectrum(ridge_spectrum(values, penalty), vectors)


def ridge_estimate(covariance: Array, penalty: float, target: Array) -> Array:
    """Maximise ``log det P - tr(S P) - penalty / 2 * |P - T|^2``, where the penalty is per sample."""
    return symmetrize(solve_ridge(covariance - penalty * target, penalty).matrix())
