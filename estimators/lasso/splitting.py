"""The two halves of an ADMM iteration for ``sum_g w_g [tr(S_g P_g) - log det P_g] + penalty(P)``.

ADMM is run in its Douglas-Rachford form, whose state is one stack: the estimate plus the scaled dual variable. The
penalty's proximal map takes the state apart again, and the likelihood gives the step to the next state.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..ridge.spectral import ridge_spectrum
from .anderson import Single
from .penalties import Penalty

_RELAXATION = 1.8
_LINEAR_GAIN = 1.6


class Point(NamedTuple):
    """A state taken apart, in scaled variables."""

    state: Array
    precision: Array
    mismatch: Array
    """``P (S + Y / w) - I`` for the subgradient ``Y`` of the penalty at ``P``: zero at the optimum, and only there."""
    folded: Single
    """The mismatch plus its transpose, in the form of a step."""
    residual: float
    """``sqrt(sum_g w_g tr(mismatch_g^2) / min(w))``."""

    @property
    def dual(self) -> Array:
        return self.state - self.precision


Rule = Callable[[Point], Single]
"""Gives the step to take from a point."""


class Splitting:
    """The problem with step parameter ``rho``, in variables scaled so that ``P`` becomes ``P * outer(scale, scale)``.

    A step is the lower triangles of a symmetric stack, as one vector.
    """

    def __init__(self, covariances: Array, weights: Array, penalty: Penalty, scale: Array, rho: float) -> None:
        from . import sweeps  # here, since numba is slow to load

        self._sweeps = sweeps
        groups, p = covariances.shape[:2]
        self._units, rho = scale[:, None] * scale, rho * weights.sum() / groups
        self._penalty = penalty.in_units(self._units)
        self._covariances = covariances / self._units
        self._steps = 1 / rho / self._units
        self._rhos = rho / weights
        self.size = groups * p * (p + 1) // 2

    def join(self, precision: Array, subgradient: Array) -> Array:
        """Return the state for an estimate and a subgradient in the original variables."""
        return precision * self._units + subgradient * self._steps

    def unscale(self, point: Point) -> tuple[Array, Array]:
        """Return the estimate and the subgradient in the original variables."""
        return point.precision / self._units, point.dual / self._steps

    def split(self, state: Array) -> Point:
        """Apply the penalty's proximal map, and measure how far the result is from optimal."""
        precision = self._penalty.prox(state, self._steps)
        mismatch, folded = np.empty(state.shape), np.empty(self.size, np.float32)
        residual = self._sweeps.mismatch(state, precision, self._covariances, self._rhos, mismatch, folded)
        return Point(state, precision, mismatch, folded, residual)

    def plain_rule(self, near: Point) -> Rule:
        """Return the rule that steps against the mismatch, entry by entry. It takes no further matrix product.

        Its fixed point solves ``P F + F P = 0`` for ``F = S + Y / w - inverse(P)``. If ``P`` is definite, ``F`` is 0.
        """
        gains = self._sweeps.gains(near.state, near.precision, self._covariances, self._rhos)
        return lambda point: gains * point.folded

    def exact_step(self, point: Point) -> tuple[Single, Array, Array]:
        """Return the step, with the eigenvalues and eigenvectors of the likelihood's proximal point."""
        pulled = (point.precision - point.dual) * self._rhos[:, None, None]
        shifted, vectors = np.linalg.eigh(self._covariances - pulled)
        values = np.stack([ridge_spectrum(row, rho) for row, rho in zip(shifted, self._rhos, strict=True)])
        difference = (vectors * values[:, None, :]) @ vectors.mT - point.precision
        lower = np.broadcast_to(np.tri(len(self._units), dtype=bool), difference.shape)
        return (_RELAXATION * difference[lower]).astype(np.float32), values, vectors

    def linear_rule(self, values: Array, vectors: Array) -> Rule:
        """Return roughly the exact step, by two matrix products in place of an eigendecomposition.

        To first order that step solves ``D + rho P D P = -mismatch P``. Here ``P`` is frozen at this spectrum, and the
        left side is taken as ``(I + sqrt(rho) P) D (I + sqrt(rho) P)``. An error from that, or from single precision,
        slows the iteration but cannot move its fixed point, where the mismatch is zero.
        """
        damping = 1 / (1 + np.sqrt(self._rhos)[:, None] * values)
        left, right = (
            ((vectors * spectrum[:, None, :]) @ vectors.mT).astype(np.float32)
            for spectrum in (damping, -_LINEAR_GAIN * damping * values)
        )

        def rule(point: Point) -> Single:
            step = np.empty(self.size, np.float32)
            self._sweeps.sandwich(left, point.mismatch, right, step)
            return step

        return rule

    def advance(self, state: Array, step: Single) -> Array:
        """Return the state after a step."""
        return self._sweeps.advance(state, step)
