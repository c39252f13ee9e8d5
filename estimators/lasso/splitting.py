"""The two halves of an ADMM iteration for ``sum_g w_g [tr(S_g P_g) - log det P_g] + penalty(P)``.

ADMM is run in its Douglas-Rachford form, whose state is one stack: the estimate plus the scaled dual variable. The
penalty's proximal map takes the state apart again, and the likelihood gives the step to the next state.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..ridge.spectral import ridge_spectrum
from . import triangles
from .penalties import Penalty
from .triangles import Single, pack, unpack

_RELAXATION = 1.8
_LINEAR_GAIN = 1.6
_SINGLE_ERROR = 1e-7
"""A residual is left to single precision while it is above this multiple of ``|P| |S|``."""


class Point(NamedTuple):
    """A state taken apart, in scaled variables. All its stacks but the mismatch are packed."""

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

    Its arguments and results are packed stacks.
    """

    def __init__(self, covariances: Array, weights: Array, penalty: Penalty, scale: Array, rho: float) -> None:
        groups, p = len(covariances), len(scale)
        self._shape = groups, p, p
        self._units, rho = triangles.outer(scale), rho * weights.sum() / groups
        self._covariances = covariances / self._units
        self._steps = 1 / rho / self._units
        self._proximal_map = penalty.proximal_map(self._steps, self._units)
        self._rhos = rho / weights
        self._single_above = np.inf

    def join(self, precision: Array, subgradient: Array) -> Array:
        """Return the state for an estimate and a subgradient in the original variables."""
        return precision * self._units + subgradient * self._steps

    def unscale(self, point: Point) -> tuple[Array, Array]:
        """Return the estimate and the subgradient in the original variables."""
        return point.precision / self._units, point.dual / self._steps

    def start_in_single_precision(self, precision: Array, tol: float) -> None:
        """Take products in single precision, at half the cost, until the residual nears their rounding or ``tol``.

        So a residual within ``tol`` is always computed in double precision. ``precision`` is roughly the estimate.
        """
        scaled = precision * self._units
        rounding = _SINGLE_ERROR * np.sqrt(np.vdot(scaled, scaled) * np.vdot(self._covariances, self._covariances))
        self._single_above = max(tol, rounding)

    def split(self, state: Array) -> Point:
        """Apply the penalty's proximal map, and measure how far the result is from optimal."""
        precision = self._proximal_map(state)
        if self._single_above < np.inf:
            point = self._measure(state, precision, np.float32)
            if point.residual > self._single_above:
                return point
            self._single_above = np.inf
        return self._measure(state, precision, np.float64)

    def _measure(self, state: Array, precision: Array, dtype: type) -> Point:
        mismatch: Array = np.empty(self._shape, dtype)
        folded = np.empty(state.shape, np.float32)
        residual = triangles.mismatch(state, precision, self._covariances, self._rhos, mismatch, folded)
        return Point(state, precision, mismatch, folded, residual)

    def plain_rule(self, near: Point) -> Rule:
        """Return the rule that steps against the mismatch, entry by entry. It takes no further matrix product.

        Its fixed point solves ``P F + F P = 0`` for ``F = S + Y / w - inverse(P)``. If ``P`` is definite, ``F`` is 0.
        """
        gains = triangles.gains(near.state, near.precision, self._covariances, self._rhos, self._shape[1])
        return lambda point: gains * point.folded

    def exact_step(self, point: Point) -> tuple[Single, Array, Array]:
        """Return the step, with the eigenvalues and eigenvectors of the likelihood's proximal point."""
        pulled = (point.precision - point.dual) * self._rhos[:, None]
        shifted, vectors = np.linalg.eigh(unpack(self._covariances - pulled))
        values = np.stack([ridge_spectrum(row, rho) for row, rho in zip(shifted, self._rhos, strict=True)])
        difference = pack((vectors * values[:, None, :]) @ vectors.mT) - point.precision
        return (_RELAXATION * difference).astype(np.float32), values, vectors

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
        return lambda point: triangles.fold(left @ point.mismatch.astype(np.float32) @ right)
