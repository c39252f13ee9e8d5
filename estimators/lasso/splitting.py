"""The two halves of an ADMM iteration for ``sum_g w_g [tr(S_g P_g) - log det P_g] + penalty(P)``.

ADMM is run in its Douglas-Rachford form, whose state is one stack: the estimate plus the scaled dual variable. The
penalty's proximal map takes the state apart again, and the likelihood's proximal map gives the step to the next state.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..ridge.spectral import ridge_spectrum
from .anderson import Single
from .penalties import Penalty

_RELAXATION = 1.8


class Point(NamedTuple):
    """A state taken apart, in scaled variables."""

    precision: Array
    dual: Array
    mismatch: Array
    """``P (S + Y / w) - I`` for the subgradient ``Y`` of the penalty at ``P``: zero at the optimum, and only there."""
    residual: float
    """``sqrt(sum_g w_g tr(mismatch_g^2) / min(w))``."""


class Splitting:
    """The problem with step parameter ``rho``, in variables scaled so that ``P`` becomes ``P * outer(scale, scale)``.

    A step is the lower triangles of a symmetric stack, as one vector.
    """

    def __init__(self, covariances: Array, weights: Array, penalty: Penalty, scale: Array, rho: float) -> None:
        self._units = np.outer(scale, scale)
        self._penalty = penalty.in_units(self._units)
        self._covariances = covariances / self._units
        self._steps = 1 / (rho * weights.mean() * self._units)
        self._shares = weights / weights.min()
        self.rhos = rho * weights.mean() / weights
        self._rho_stack = np.broadcast_to(self.rhos[:, None, None], covariances.shape).copy()
        self._lower, self._upper, self._position = _triangles(*covariances.shape[:2])
        self.size = len(self._lower)

    def join(self, precision: Array, subgradient: Array) -> Array:
        """Return the state for an estimate and a subgradient in the original variables."""
        return precision * self._units + subgradient * self._steps

    def unscale(self, point: Point) -> tuple[Array, Array]:
        """Return the estimate and the subgradient in the original variables."""
        return point.precision / self._units, point.dual / self._steps

    def split(self, state: Array) -> Point:
        """Apply the penalty's proximal map, and measure how far the result is from optimal."""
        precision = self._penalty.prox(state, self._steps)
        dual = state - precision
        mismatch = precision @ (self._covariances + dual * self._rho_stack)
        mismatch.reshape(len(state), -1)[:, :: state.shape[1] + 1] -= 1
        square = np.einsum("gij,gji->g", mismatch, mismatch) @ self._shares
        return Point(precision, dual, mismatch, abs(float(square)) ** 0.5)

    def exact_step(self, point: Point) -> tuple[Single, Array, Array]:
        """Return the step, with the eigenvalues and eigenvectors of the likelihood's proximal point."""
        shifted, vectors = np.linalg.eigh(self._covariances - (point.precision - point.dual) * self._rho_stack)
        values = np.stack([ridge_spectrum(row, rho) for row, rho in zip(shifted, self.rhos, strict=True)])
        difference = (vectors * values[:, None, :]) @ vectors.mT - point.precision
        return (_RELAXATION * difference.take(self._lower)).astype(np.float32), values, vectors

    def linearize(self, values: Array, vectors: Array) -> "Linearization":
        """Return the linear model of the likelihood's proximal map around the matrices of this spectrum."""
        gains = values[:, None, :] / (1 + self.rhos[:, None, None] * values[:, :, None] * values[:, None, :])
        basis = vectors.astype(np.float32)
        return Linearization(basis, basis.mT.copy(), (-_RELAXATION / 2 * gains).astype(np.float32))

    def linear_step(self, point: Point, model: "Linearization") -> Single:
        """Return the step to first order, by four small matrix products in place of an eigendecomposition.

        It solves ``D + rho P D P = -mismatch P`` with ``P`` frozen. An error in the model, or from single precision,
        slows the iteration but cannot move its fixed point, where the mismatch is zero.
        """
        rotated = model.transposed @ point.mismatch.astype(np.float32) @ model.basis
        rotated *= model.gains
        half = model.basis @ rotated @ model.transposed
        return half.take(self._lower) + half.take(self._upper)

    def advance(self, state: Array, step: Single) -> Array:
        """Return the state after a step."""
        return state + step.astype(float).take(self._position)


@dataclass(frozen=True)
class Linearization:
    """The eigenvectors in which the linearised step acts entry by entry, and its factors."""

    basis: Single
    transposed: Single
    gains: Single


@lru_cache(maxsize=4)
def _triangles(groups: int, p: int) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """Return the flat indices of the lower triangles and of their mirror images, and each entry's place among them."""
    index = np.arange(groups * p * p).reshape(groups, p, p)
    triangle = np.broadcast_to(np.tri(p, dtype=bool), index.shape)
    lower, upper, position = index[triangle], index.mT[triangle], np.empty_like(index)
    position.flat[lower] = position.flat[upper] = np.arange(len(lower))
    return lower, upper, position
