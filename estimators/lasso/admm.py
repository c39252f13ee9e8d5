"""The ADMM core of the joint graphical lassos: any penalty with a proximal map, to a certified accuracy.

Three kinds of step lead to the same fixed point. Plain steps take one matrix product, and nearly always suffice from a
warm start or on a well-conditioned problem. If they stall, the iteration goes on in rounds, each of which rescales the
variables and fixes the step parameter. A round takes exact steps, with an eigendecomposition, until it is near enough
to the optimum, and from there linearised ones, with three products.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf

from ..arrays import Array
from ..compiled import compiled
from .anderson import Anderson
from .penalties import Penalty
from .splitting import Point, Rule, Splitting
from .triangles import unpack

_FIRST_RHO = 1.5
_PATIENCE = 18
"""Plain steps are given up when this many have not halved the residual."""
_FIRST_ROUND = 64
"""The length of the first round, in linearised steps. Later rounds are longer, so that the parameters settle."""
_EXACT_COST = 6
"""An exact step costs about as much as this many linearised ones."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An estimate with a subgradient of the penalty there, which together certify it or restart ADMM."""

    entries: Array
    """The estimate, packed."""
    subgradient: Array
    """Packed too."""
    residual: float = np.inf
    """The KKT residual in the norm of the Hessian. If ``r < 1``, the relative error is at most ``r / (1 - r)``."""
    iterations: int = 0

    @cached_property
    def precision(self) -> Array:
        """The ``(G, p, p)`` estimate."""
        return unpack(self.entries)


def diagonal_entries(variances: Array) -> Array:
    """Return the packed estimate that has these ``(G, p)`` variances and no edge."""
    groups, p = variances.shape
    entries = np.zeros((groups, p * (p + 1) // 2))
    entries[:, :p] = 1 / variances
    return entries


def solve(
    covariances: Array, weights: Array, penalty: Penalty, variances: Array, start: Solution, tol: float, limit: int
) -> Solution:
    """Iterate until the residual is within ``tol``, or ``limit`` times. The estimate is always positive definite.

    ``covariances`` is packed. ``variances`` is a positive ``(G, p)`` guess at the diagonals of the inverse estimates.
    """
    splitting = Splitting(covariances, weights, penalty, _scale(start.entries, variances), _FIRST_RHO)
    splitting.start_in_single_precision(start.entries, tol)
    first = splitting.split(splitting.join(start.entries, start.subgradient))
    last, iterations, _ = _take_steps(splitting, splitting.plain_rule(first), first, tol, limit, _PATIENCE)
    if last.residual < np.inf and _has_definite_estimate(last):
        current = best = Solution(*splitting.unscale(last), last.residual, iterations)
    else:
        current, best = start, Solution(diagonal_entries(variances), start.subgradient)
    rho, near, length = _FIRST_RHO, np.inf, _FIRST_ROUND
    while iterations < limit and best.residual > tol:
        splitting = Splitting(covariances, weights, penalty, _scale(current.entries, variances), rho)
        state = splitting.join(current.entries, current.subgradient)
        first, last, count, failed_from = _round(splitting, state, near, tol, length, limit - iterations)
        iterations += count
        current = Solution(*splitting.unscale(last), last.residual)
        if last.residual < best.residual and _has_definite_estimate(last):
            best = current
        if best.residual > tol:
            near, rho, length = min(near, failed_from / 3), _balance(rho, first, last), length + length // 8
    return Solution(best.entries, best.subgradient, best.residual, iterations)


def _round(
    splitting: Splitting, state: Array, near: float, tol: float, length: int, limit: int
) -> tuple[Point, Point, int, float]:
    """Return the first point, the point to go on from and the iterations taken.

    The last value is the residual from which linearised steps were tried in vain, or infinity.
    """
    first = point = splitting.split(state)
    count, mixer, shortest = 1, Anderson(state.size), np.inf
    unmixed = state
    while True:
        is_done = point.residual <= tol and _has_definite_estimate(point)
        if is_done or count >= limit or count * _EXACT_COST > length:
            return first, point, count, np.inf
        step, values, vectors = splitting.exact_step(point)
        size = float(np.linalg.norm(step))
        if point.residual < near and not _is_spurious(point):
            break
        if size <= 2 * shortest:
            unmixed, shortest = state + step, min(shortest, size)
            state = mixer.advance(state, step)
        else:  # unmixed exact steps never grow, so the mixing has overshot
            state, mixer, shortest = unmixed, Anderson(state.size), np.inf
        point, count = splitting.split(state), count + 1
    rule, after = splitting.linear_rule(values, vectors), splitting.split(state + step)
    last, taken, stalled = _take_steps(splitting, rule, after, tol, min(length, limit - count), length)
    if not last.residual < point.residual or _is_spurious(last):
        return first, point, count + taken, point.residual
    return first, last, count + taken, point.residual if stalled else np.inf


def _take_steps(
    splitting: Splitting, rule: Rule, point: Point, tol: float, limit: int, patience: int
) -> tuple[Point, int, bool]:
    """Step by a rule. Return the best point, the iterations taken, and whether they began to diverge.

    They also end when ``patience`` of them have not halved the residual.
    """
    best, count, mixer, mark, deadline = point, 1, Anderson(point.state.size), point.residual, patience
    while best.residual > tol and count < min(limit, deadline):
        point, count = splitting.split(mixer.advance(point.state, rule(point))), count + 1
        if point.residual < best.residual:
            best = point
        elif not point.residual < 5 * best.residual:
            return best, count, True
        if point.residual < mark / 2:
            mark, deadline = point.residual, count + patience
    return best, count, False


@compiled
def _scale(entries: Array, variances: Array) -> Array:
    """Return the scale at which an estimate and its inverse have like diagonals, which centres the spectrum on 1."""
    groups, p = variances.shape
    scale = np.ones(p)
    for g in range(groups):
        for j in range(p):
            scale[j] *= (variances[g, j] / max(entries[g, j], 1 / variances[g, j])) ** (1 / (4 * groups))
    return scale


def _balance(rho: float, first: Point, last: Point) -> float:
    """Move the step parameter towards the value at which the estimate and the dual variable travel equally far."""
    primal, dual = np.linalg.norm(last.precision - first.precision), np.linalg.norm(last.dual - first.dual)
    if not primal > 0:
        return 5 * rho if dual > 0 else rho
    return rho * float(np.clip(dual / primal, 0.04, 25)) ** 0.5


def _is_spurious(point: Point) -> bool:
    """The conditions for optimality have indefinite solutions too, which attract all but exact steps."""
    return point.residual < 1 and not _has_definite_estimate(point)


def _has_definite_estimate(point: Point) -> bool:
    return is_definite(unpack(point.precision))


def is_definite(stack: Array) -> bool:
    """Return whether all the matrices of a finite, symmetric stack are positive definite."""
    return not any(dpotrf(matrix.T, lower=True, clean=False)[1] for matrix in stack)
