"""The ADMM core of the joint graphical lassos: any penalty with a proximal map, to a certified accuracy.

The iteration runs in rounds. Each round rescales the variables and fixes the step parameter. It takes exact steps
until it is near the optimum, and from there linearised ones, which need no eigendecomposition.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .anderson import Anderson
from .penalties import Penalty
from .splitting import Linearization, Point, Splitting

_FIRST_RHO = 1.5
_FIRST_ROUND = 64
"""The length of the first round, in linearised steps. Later rounds are longer, so that the parameters settle."""
_EXACT_COST = 6
_NEAR = 3.0
"""The residual below which linearised steps are first tried."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """A ``(G, p, p)`` estimate with a subgradient of the penalty there, which together certify it or restart ADMM."""

    precision: Array
    subgradient: Array
    residual: float = np.inf
    """The KKT residual in the norm of the Hessian. If ``r < 1``, the relative error is at most ``r / (1 - r)``."""
    iterations: int = 0


def solve(
    covariances: Array, weights: Array, penalty: Penalty, variances: Array, start: Iterate, tol: float, limit: int
) -> Iterate:
    """Iterate until the residual is within ``tol``, or ``limit`` times. The estimate is always positive definite.

    ``variances`` is a positive ``(G, p)`` guess at the diagonals of the inverse estimates.
    """
    current, best = start, Iterate(np.eye(variances.shape[1]) / variances[:, None, :], start.subgradient)
    rho, near, length, iterations = _FIRST_RHO, _NEAR, _FIRST_ROUND, 0
    while iterations < limit and best.residual > tol:
        splitting = Splitting(covariances, weights, penalty, _scale(current.precision, variances), rho)
        state = splitting.join(current.precision, current.subgradient)
        first, last, count, failed_from = _round(splitting, state, near, tol, length, limit - iterations)
        iterations += count
        current = Iterate(*splitting.unscale(last), last.residual)
        if last.residual < best.residual:
            if _is_definite(last.precision):
                best = current
            else:  # the conditions for optimality have indefinite solutions too, which attract only linearised steps
                near = min(near, last.residual)
        if best.residual > tol:
            near, rho, length = min(near, failed_from / 3), _balance(rho, first, last), length + length // 8
    return Iterate(best.precision, best.subgradient, best.residual, iterations)


def _round(
    splitting: Splitting, state: Array, near: float, tol: float, length: int, limit: int
) -> tuple[Point, Point, int, float]:
    """Return the first point, the point to go on from and the iterations taken.

    The last value is the residual from which linearised steps were tried in vain, or infinity.
    """
    first = point = splitting.split(state)
    count, mixer, shortest = 1, Anderson(splitting.size), np.inf
    plain = state
    while True:
        if point.residual <= tol or count >= limit or count * _EXACT_COST > length:
            return first, point, count, np.inf
        step, values, vectors = splitting.exact_step(point)
        size = float(np.linalg.norm(step))
        if point.residual < near:
            break
        if size <= 2 * shortest:
            plain, shortest = splitting.advance(state, step), min(shortest, size)
            state = splitting.advance(state, mixer.move(step))
        else:  # plain steps never grow, so the mixing has overshot
            state, mixer, shortest = plain, Anderson(splitting.size), np.inf
        point, count = splitting.split(state), count + 1
    model = splitting.linearize(values, vectors)
    last, taken, stalled = _linear_steps(
        splitting, model, splitting.advance(state, step), tol, min(length, limit - count)
    )
    if not last.residual < point.residual:
        return first, point, count + taken, point.residual
    return first, last, count + taken, point.residual if stalled else np.inf


def _linear_steps(
    splitting: Splitting, model: Linearization, state: Array, tol: float, limit: int
) -> tuple[Point, int, bool]:
    """Return the best point, the iterations taken, and whether they began to diverge."""
    best = point = splitting.split(state)
    count, mixer = 1, Anderson(splitting.size)
    while best.residual > tol and count < limit:
        state = splitting.advance(state, mixer.move(splitting.linear_step(point, model)))
        point, count = splitting.split(state), count + 1
        if point.residual < best.residual:
            best = point
        elif not point.residual < 5 * best.residual:
            return best, count, True
    return best, count, False


def _scale(precision: Array, variances: Array) -> Array:
    """Return the scale at which an estimate and its inverse have like diagonals, which centres the spectrum on 1."""
    diagonals = np.maximum(precision.diagonal(axis1=1, axis2=2), 1 / variances)
    return np.exp((np.log(variances) - np.log(diagonals)).mean(axis=0) / 4)


def _balance(rho: float, first: Point, last: Point) -> float:
    """Move the step parameter towards the value at which the estimate and the dual variable travel equally far."""
    primal, dual = np.linalg.norm(last.precision - first.precision), np.linalg.norm(last.dual - first.dual)
    return rho * float(np.clip(dual / primal, 0.04, 25)) ** 0.5 if primal > 0 else rho * (5 if dual > 0 else 1)


def _is_definite(stack: Array) -> bool:
    try:
        np.linalg.cholesky(stack)
    except np.linalg.LinAlgError:
        return False
    return True
