"""Compiled Newton steps, which take a predicted estimate of a surface to the maximum with no eigendecomposition.

The steps and the preconditioner are those of ``newton.py`` and ``preconditioner.py``, for one ridge and one fusion
penalty. A point of a surface needs so few of them that NumPy would spend as long between its products as in them.
"""

from typing import NamedTuple

import numpy as np

from ..algebra.inverse import invert_into
from ..algebra.loops import add, add_penalties, copy, dot, multiply_entries, scale, weighted_sum
from ..arrays import Array
from ..compiled import compiled, inlined
from .clustering import UNEVEN, Clustering, weigh

# Beyond this many steps, or from a start with a greater Newton decrement, the default solver is quicker.
_MAX_STEPS, _FAR = 40, 4.0
# A class's block of the Hessian counts as scalar if the penalties exceed the likelihood's curvature by this factor.
_SCALAR = 2.0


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
    targets: Array,
    clustering: Clustering,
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
    weights = np.empty((groups + len(clustering.modes), p, p), directions.vectors.dtype)
    sizes = clustering.sizes
    smallest = sizes[0]
    for g in range(groups):
        smallest = min(smallest, sizes[g])
    steps = 0
    while True:
        if not invert_into(precision, covariance):
            return False, steps
        copy(covariance, rounded)
        if is_stale or steps > 0:
            _measure(rounded, sizes, directions, work)
        _weigh(clustering, directions.variances, weights)
        _gradient(precision, covariance, scatter, targets, clustering, remainder)
        # Conjugate gradients. A step's squared length in the Hessian's norm, over the smallest size, is its Newton
        # decrement. That bounds its squared length relative to each direction's own precision, and so also the
        # relative error that it leaves because the equations are not linear.
        taken, previous = 0.0, 0.0
        while True:
            _precondition(remainder, clustering, directions, weights, guess, work)
            left = dot(remainder, guess) / smallest
            steps += 1
            if steps > _MAX_STEPS or not taken + left < _FAR:
                return False, steps
            is_within = left <= p * (UNEVEN * tol) ** 2
            for g in range(groups):
                is_within = is_within and dot(guess[g], guess[g]) <= tol**2 * dot(precision[g], precision[g])
            is_linear = taken + left <= tol
            if is_within or (not is_linear and left <= taken * min(0.01, taken / p)):
                break
            if previous > 0:
                add(guess, left / previous, direction)
            copy(guess, direction)
            _hessian(direction, rounded, clustering, image, work[0])
            length = smallest * left / dot(direction, image)
            add(precision, length, direction)
            add(remainder, -length, image)
            taken, previous = taken + length * left, left
        add(precision, 1.0, guess)
        if is_within and is_linear:
            return True, steps


@inlined
def _gradient(
    precision: Array, covariance: Array, scatter: Array, targets: Array, clustering: Clustering, result: Array
) -> None:
    """Classes are compared before their targets are taken off, so that strong fusion magnifies no rounding error."""
    total = np.empty(precision[0].size)
    for g in range(len(precision)):
        size, ridge = clustering.sizes[g], clustering.penalty[g, g]
        own, target, inverse, data = precision[g].flat, targets[g].flat, covariance[g].flat, scatter[g].flat
        for e in range(len(total)):
            total[e] = size * inverse[e] - data[e] - ridge * (own[e] - target[e])
        for h in range(len(precision)):
            if h != g:
                fusion, other, other_target = clustering.penalty[g, h], precision[h].flat, targets[h].flat
                for e in range(len(total)):
                    total[e] -= fusion * ((own[e] - other[e]) - (target[e] - other_target[e]))
        copy(total, result[g])


@inlined
def _hessian(direction: Array, covariance: Array, clustering: Clustering, result: Array, spare: Array) -> None:
    """Compute ``n_g Sigma_g X_g Sigma_g + (L X)_g`` for the direction ``X``."""
    for g in range(len(direction)):
        _sandwich(covariance[g], direction[g], covariance[g], result[g], spare)
    add_penalties(result, direction, clustering.sizes, clustering.penalty, 0.0)


@inlined
def _weigh(clustering: Clustering, variances: Array, weights: Array) -> None:
    groups, p = len(clustering.sizes), variances.shape[1]
    rounded = np.empty(p, weights.dtype)
    for t in range(len(weights)):
        along = variances[min(t, groups)]
        if t >= groups or not _is_scalar(t, clustering, along):
            copy(along, rounded)
            for j in range(p):
                for k in range(p):
                    weights[t, j, k] = rounded[j] * rounded[k]
            weigh(weights[t], t, clustering)


@inlined
def _is_scalar(g: int, clustering: Clustering, variances: Array) -> bool:
    largest = 0.0
    for variance in variances:
        largest = max(largest, variance)
    return clustering.bound[g] > _SCALAR * clustering.sizes[g] * largest**2


@inlined
def _precondition(
    gradient: Array, clustering: Clustering, directions: Directions, weights: Array, step: Array, work: Array
) -> None:
    """Invert each class's block of the Hessian in its own directions, and add what that misses in the pooled ones."""
    groups = len(gradient)
    spare, turned, joint = work[0], work[1], work[2]
    for t in range(len(weights)):
        if t < groups and _is_scalar(t, clustering, directions.variances[t]):
            scale(gradient[t], 1 / clustering.bound[t], step[t])
            continue
        if t >= groups:
            weighted_sum(clustering.modes[t - groups], gradient, joint)
        vectors, transposes = directions.vectors[min(t, groups)], directions.transposes[min(t, groups)]
        _sandwich(transposes, gradient[t] if t < groups else joint, vectors, turned, spare)
        multiply_entries(turned, weights[t])
        _sandwich(vectors, turned, transposes, step[t] if t < groups else joint, spare)
        if t >= groups:
            for g in range(groups):
                add(step[g], clustering.modes[t - groups, g], joint)


@inlined
def _measure(covariance: Array, sizes: Array, directions: Directions, work: Array) -> None:
    """Renew the variances along the directions."""
    groups, p, _ = covariance.shape
    pooled, images = work[0], work[1]
    weighted_sum(sizes, covariance, pooled)
    count = 0.0
    for g in range(groups):
        count += sizes[g]
    scale(pooled, 1 / count, pooled)
    for g in range(groups + 1):
        np.dot(directions.transposes[g], covariance[g] if g < groups else pooled, images)
        for j in range(p):
            directions.variances[g, j] = dot(directions.transposes[g, j], images[j])


@inlined
def _sandwich(left: Array, middle: Array, right: Array, result: Array, spare: Array) -> None:
    np.dot(left, middle, spare)
    np.dot(spare, right, result)
