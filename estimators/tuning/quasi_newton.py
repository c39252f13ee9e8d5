"""Minimise a costly function of a few bounded variables, whose values and gradients carry a little noise.

SciPy's quasi-Newton routines take no first Hessian, and their line searches fail on noise. Here each evaluation is a
whole cross-validation, so both matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from ..arrays import Array

# A step's change of slope is twice its rise above the tangent on a parabola. This many times marks a wall.
_WALL = 50.0


@dataclass(frozen=True)
class Minimum:
    point: Array
    value: float
    converged: bool


def minimize(
    function: Callable[[Array], tuple[float, Array]],
    start: Array,
    hessian: Array,
    *,
    lower: Array,
    upper: Array,
    reach: Array,
    gain: float,
) -> Minimum:
    """Run BFGS in a trust region, at first ``reach`` wide, until its model promises less than ``gain``."""
    point, (value, gradient) = start, function(start)
    radius = 1.0
    for _ in range(40 + 10 * len(start)):
        low, high = np.maximum(lower - point, -radius * reach), np.minimum(upper - point, radius * reach)
        step = _model_minimum(gradient, hessian, low, high)
        promise = -step @ (gradient + hessian @ step / 2)
        if promise < gain:
            return Minimum(np.clip(point + step, lower, upper), value, True)
        trial = np.clip(point + step, lower, upper)
        trial_value, trial_gradient = function(trial)
        change, rise = trial_gradient - gradient, trial_value - value
        # The slope of a wall says nothing of the ground before it, and would stop all steps in that direction.
        if rise < gain or step @ change < _WALL * (rise - step @ gradient):
            hessian = _update(hessian, step, change)
        if trial_value < value - promise / 2:
            radius = min(2 * radius, 2.0)
        elif trial_value > value - promise / 10 + gain:
            radius = np.abs(step / reach).max() / 2
        if trial_value < value + gain:
            point, value, gradient = trial, trial_value, trial_gradient
    return Minimum(point, value, False)


def _model_minimum(gradient: Array, hessian: Array, low: Array, high: Array) -> Array:
    root = np.linalg.cholesky(hessian + 1e-10 * np.trace(hessian) * np.eye(len(hessian)))
    return lsq_linear(root.T, -np.linalg.solve(root, gradient), bounds=(low, high), method="bvls").x


def _update(hessian: Array, step: Array, change: Array) -> Array:
    """Apply the BFGS update, with Powell's damping to keep the matrix positive definite."""
    image = hessian @ step
    expected, seen = step @ image, step @ change
    if seen < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        change = share * change + (1 - share) * image
    return hessian - np.outer(image, image) / expected + np.outer(change, change) / (step @ change)
