"""Compiled Newton steps, which take a predicted estimate of a surface to the maximum with no eigendecomposition.

The steps and the preconditioner are those of ``newton.py`` and ``preconditioner.py``, for one ridge and one fusion
penalty. A point of a surface needs so few of them that NumPy would spend as long between its products as in them.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined, reordered
from .inverse import invert_into

# Beyond this many steps, or from a start with a greater Newton decrement, the default solver is quicker.
_MAX_STEPS, _FAR = 40, 4.0
# A step may be this many times longer relative to each direction's own precision than relative to the whole matrix.
_UNEVEN = 100.0
# A class's block of the Hessian counts as scalar if the penalties exceed the likelihood's curvature by this factor.
_SCALAR = 2.0


class PointPenalty(NamedTuple):
    """A grid point, with the ``bound`` of its ``Clustering`` and the modes of its one ``Cluster``, if it has that."""

    ridge: float
    fusion: float
    bound: float
    modes: Array
    """``(k, G)``."""
    true: Array
    assumed: Array


class Directions(NamedTuple):
    """Roughly the eigenvectors of each class's covariance and, last, of the pooled one.

    Steps are computed in their precision, single or double. Gradients are always taken in double precision.
    """

    vectors: Array
    transposes: Array
    variances: Array
    """``(G + 1, p)``: along each vector. These change much more over a surface than the vectors do."""


@compiled
def correct(
    precision: Array,
    covariance: Array,
    scatter: Array,
    sizes: Array,
    targets: Array,
    penalty: PointPenalty,
    directions: Directions,
    is_stale: bool,
    tol: float,
) -> tuple[bool, int]:
    """Improve ``precision`` in place. Return whether its residual came within ``tol``, and the number of steps.

    The residual is the preconditioned gradient over the estimate, in the worst class. The estimate ends one step
    further on, and so closer still. ``covariance`` is left near its inverse. The variances of ``directions`` are
    measured again if they are stale, or if the estimate moves far.
    """
    groups, p, _ = precision.shape
    stacks = np.empty((5, groups, p, p), directions.vectors.dtype)
    remainder, guess, direction, image, rounded = stacks[0], stacks[1], stacks[2], stacks[3], stacks[4]
    work = np.empty((3, p, p), directions.vectors.dtype)
    smallest = sizes[0]
    for g in range(groups):
        smallest = min(smallest, sizes[g])
    steps = 0
    while True:
        if not invert_into(precision, covariance):
            return False, steps
        _copy(covariance, rounded)
        if is_stale or steps > 0:
            _measure(rounded, sizes, directions, work)
        _gradient(precision, covariance, scatter, sizes, targets, penalty, remainder)
        # Conjugate gradients. A step's squared length in the Hessian's norm, over the smallest size, is its Newton
        # decrement. That bounds its squared length relative to each direction's own precision, and so also the
        # relative error that it leaves because the equations are not linear.
        taken, previous = 0.0, 0.0
        while True:
            _precondition(remainder, sizes, penalty, directions, guess, work)
            left = _inner(remainder, guess) / smallest
            steps += 1
            if steps > _MAX_STEPS or not taken + left < _FAR:
                return False, steps
            is_within = left <= p * (_UNEVEN * tol) ** 2
            for g in range(groups):
                is_within = is_within and _inner(guess[g], guess[g]) <= tol**2 * _inner(precision[g], precision[g])
            is_linear = taken + left <= tol
            if is_within or (not is_linear and left <= taken * min(0.01, taken / p)):
                break
            if previous > 0:
                _add(guess, left / previous, direction)
            _copy(guess, direction)
            _hessian(direction, rounded, sizes, penalty, image, work[0])
            length = smallest * left / _inner(direction, image)
            _add(precision, length, direction)
            _add(remainder, -length, image)
            taken, previous = taken + length * left, left
        _add(precision, 1.0, guess)
        if is_within and is_linear:
            return True, steps


@inlined
def _gradient(
    precision: Array,
    covariance: Array,
    scatter: Array,
    sizes: Array,
    targets: Array,
    penalty: PointPenalty,
    result: Array,
) -> None:
    """Classes are compared before their targets are taken off, so that strong fusion magnifies no rounding error."""
    groups, p, _ = precision.shape
    total = np.empty((p, p))
    for g in range(groups):
        size = sizes[g]
        for j in range(p):
            for k in range(p):
                shrinkage = penalty.ridge * (precision[g, j, k] - targets[g, j, k])
                total[j, k] = size * covariance[g, j, k] - scatter[g, j, k] - shrinkage
        for h in range(groups):
            if h != g:
                for j in range(p):
                    for k in range(p):
                        apart = (precision[g, j, k] - precision[h, j, k]) - (targets[g, j, k] - targets[h, j, k])
                        total[j, k] -= penalty.fusion * apart
        _copy(total, result[g])


@inlined
def _hessian(
    direction: Array, covariance: Array, sizes: Array, penalty: PointPenalty, result: Array, spare: Array
) -> None:
    """Compute ``n_g Sigma_g X_g Sigma_g + (L X)_g`` for the direction ``X``."""
    groups, p, _ = direction.shape
    for g in range(groups):
        _sandwich(covariance[g], direction[g], covariance[g], result[g], spare)
        _scale(result[g], sizes[g], result[g])
        _add(result[g], penalty.ridge, direction[g])
        for h in range(groups):
            if h != g:
                for j in range(p):
                    for k in range(p):
                        result[g, j, k] += penalty.fusion * (direction[g, j, k] - direction[h, j, k])


@inlined
def _precondition(
    gradient: Array, sizes: Array, penalty: PointPenalty, directions: Directions, step: Array, work: Array
) -> None:
    """Invert each class's block of the Hessian in its own directions, and add what that misses in the pooled ones."""
    vectors, transposes, variances = directions
    groups, p, _ = gradient.shape
    spare, turned, joint = work[0], work[1], work[2]
    for g in range(groups):
        size, largest = sizes[g], 0.0
        for j in range(p):
            largest = max(largest, variances[g, j])
        if penalty.bound > _SCALAR * size * largest**2:
            _scale(gradient[g], 1 / penalty.bound, step[g])
            continue
        _sandwich(transposes[g], gradient[g], vectors[g], turned, spare)
        for j in range(p):
            for k in range(p):
                turned[j, k] /= size * variances[g, j] * variances[g, k] + penalty.bound
        _sandwich(vectors[g], turned, transposes[g], step[g], spare)
    for m in range(len(penalty.modes)):
        _combine(penalty.modes[m], gradient, joint)
        _sandwich(transposes[groups], joint, vectors[groups], turned, spare)
        true, assumed = penalty.true[m], penalty.assumed[m]
        for j in range(p):
            for k in range(p):
                product = variances[groups, j] * variances[groups, k]
                turned[j, k] *= (assumed - true) / ((product + true) * (product + assumed))
        _sandwich(vectors[groups], turned, transposes[groups], joint, spare)
        for g in range(groups):
            _add(step[g], penalty.modes[m, g], joint)


@inlined
def _measure(covariance: Array, sizes: Array, directions: Directions, work: Array) -> None:
    """Renew the variances along the directions."""
    groups, p, _ = covariance.shape
    pooled, images = work[0], work[1]
    _combine(sizes, covariance, pooled)
    count = 0.0
    for g in range(groups):
        count += sizes[g]
    _scale(pooled, 1 / count, pooled)
    for g in range(groups + 1):
        np.dot(directions.transposes[g], covariance[g] if g < groups else pooled, images)
        for j in range(p):
            directions.variances[g, j] = _inner(directions.transposes[g, j], images[j])


@inlined
def _sandwich(left: Array, middle: Array, right: Array, result: Array, spare: Array) -> None:
    np.dot(left, middle, spare)
    np.dot(spare, right, result)


@inlined
def _combine(weights: Array, stack: Array, result: Array) -> None:
    _scale(stack[0], weights[0], result)
    for g in range(1, len(stack)):
        _add(result, weights[g], stack[g])


@inlined
def _copy(source: Array, result: Array) -> None:
    for e in range(source.size):
        result.flat[e] = source.flat[e]


@inlined
def _scale(source: Array, factor: float, result: Array) -> None:
    for e in range(source.size):
        result.flat[e] = factor * source.flat[e]


@inlined
def _add(total: Array, factor: float, term: Array) -> None:
    for e in range(total.size):
        total.flat[e] += factor * term.flat[e]


@reordered
def _inner(first: Array, second: Array) -> float:
    total = 0.0
    for e in range(first.size):
        total += first.flat[e] * second.flat[e]
    return total
