"""Solve a fused ridge problem from a neighbour's answer, with no eigendecomposition.

Steps along the preconditioned gradient, with the neighbour's eigenbases, are combined by Anderson acceleration. That
costs an inverse and a few matrix products each. If it stalls, the default solver takes over.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..algebra.inverse import invert
from ..algebra.stacks import class_norms, mix
from ..arrays import Array
from . import newton
from .preconditioner import Preconditioner
from .problem import RidgeProblem

_MAX_STEPS = 12


@dataclass(frozen=True)
class Refined:
    """An estimate, its inverse, its gradient and its residual, as in the default solver."""

    precision: Array
    covariance: Array
    gradient: Array
    residual: float
    """Or the tolerance, where that is met."""


def refine(problem: RidgeProblem, start: Array, inverse: Array, precondition: Preconditioner, *, tol: float) -> Refined:
    """Iterate from ``start``, whose ``inverse`` is known, until the residual is within ``tol``."""
    precision, best, least = start, start, np.inf
    norms = class_norms(start)
    # Anderson's history: where each plain step leads, and the steps themselves.
    points, steps = np.empty((2, _MAX_STEPS, start.size), start.dtype)
    gram = np.zeros((_MAX_STEPS, _MAX_STEPS))
    for count in range(_MAX_STEPS):
        covariance = inverse if count == 0 else invert(precision)
        if covariance is None:
            break
        gradient = problem.gradient(precision, covariance)
        step = precondition.step_beyond(gradient, tol * norms)
        if step is None:
            return Refined(precision, covariance, gradient, tol)
        residual = float((precondition.lengths(step) / norms).max())
        if residual > 2 * least:
            break
        best, least = precision, residual
        steps[count] = step.ravel()
        np.add(precision.ravel(), steps[count], out=points[count])
        gram[count, : count + 1] = np.vecdot(steps[: count + 1], steps[count])
        gram[count, count] *= 1 + 1e-10
        precision = mix(_anderson_weights(gram[: count + 1, : count + 1]), points[: count + 1]).reshape(start.shape)
    last, _ = newton.solve(problem, best.astype(float) if np.isfinite(least) else None, tol=tol)
    return Refined(last.precision, last.covariance, last.gradient, last.residual)


def _anderson_weights(gram: Array) -> Array:
    """Return the weights, summing to one, of the shortest combination of steps with this lower triangle of products."""
    if len(gram) == 1:
        return np.ones((1, 1))
    weights = lapack.dposv(gram, np.ones(len(gram)), lower=True)[1]
    return weights[None] / weights.sum()
