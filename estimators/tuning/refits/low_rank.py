"""Refit after removing each one of a class's samples, in a small subspace for each.

Take the estimate ``P`` of a problem whose class g already counts one sample fewer. Removing ``y y'`` from its scatter
changes every class by a matrix of low numerical rank. Restricted to changes ``U' C_h U``, with a few orthonormal rows
in ``U``, the objective is again a fused ridge problem, of that size: its covariances are ``W_h = U Sigma_h U'``, its
targets are ``inverse(W_h)``, and its estimate is ``inverse(W_h) + C_h``. The gradient of the whole problem then shows
which directions to add. All the samples are handled as one batch, whose last axis runs over them.
"""

from dataclasses import dataclass

import numpy as np

from ...algebra.batches import inner, inverses, products
from ...algebra.rows import extend, leading_rows, restrict, times
from ...algebra.stacks import by_class
from ...arrays import Array
from ...ridge.clustering import Clustering
from ...ridge.preconditioner import Bases, Preconditioner, suits_single
from ...ridge.problem import RidgeProblem
from .outward import OutwardStep
from .restricted import BatchIterate

_MAX_ROUNDS = 60
# From this distortion, one Newton step nearly solves a restricted problem.
_NEAR = 0.1
# A sample whose loss rises by less lies at the origin. Its change is rounding error, which no subspace would hold.
_NOTHING = 1e-12


@dataclass(frozen=True)
class Base:
    """The solved problem from which the samples are removed. Its matrices may be in single precision."""

    problem: RidgeProblem
    clustering: Clustering
    precision: Array
    covariance: Array
    gradient: Array
    bases: Bases
    """Those of a neighbouring estimate will do."""
    precondition: Preconditioner


@dataclass(frozen=True)
class Refits:
    """The estimates ``P_h + U' C_h U`` without each of ``n`` samples."""

    subspace: Array
    """``(n, r, p)``: ``U``."""
    images: Array
    """``(G, n, r, p)``: ``U Sigma``."""
    change: Array
    """``(G, r, r, n)``: ``C``."""
    after: Array
    """``(G, r, r, n)``: the covariances on the subspace, without the sample."""
    ratios: Array
    """``(G, r, n)``: their product over ``r`` is the determinant of the refit over that of the base."""
    small: BatchIterate
    """The restricted problems, one Newton step before ``change``."""


def refit_without(base: Base, group: int, removed: Array, *, tol: float) -> tuple[Refits, bool]:
    """Remove ``y y'`` for each row of ``removed``, and tell whether the mean error of ``y' P y`` is within ``tol``."""
    (count, p), groups = removed.shape, len(base.precision)
    subspace = extend(np.empty((count, 0, p)), np.stack([removed, removed @ base.precision[group]], axis=1))
    # Products with the base are in its precision. The small restricted problems are always in double.
    rounded = subspace.astype(base.covariance.dtype)
    images = times(rounded[None], base.covariance)
    # A small ridge penalty would magnify what is left of the base's gradient, so that is kept as a force too.
    leftover = times(rounded[None], base.gradient)
    change = np.empty((groups, 0, 0, count))
    for _ in range(_MAX_ROUNDS):
        coordinates = np.vecdot(subspace, removed[:, None]).T
        square = coordinates[:, None] * coordinates
        force = restrict(leftover, rounded)
        force[group] += square
        refits = _solve_restricted(base, subspace, images, restrict(images, rounded), force, change, tol)
        change = refits.change
        # The error of y' P y is of second order in that of the change.
        rise = np.abs((square * change[group]).sum(axis=(0, 1)))
        allowed = tol - (1 + rise.mean()) * refits.small.distortion**2
        per_length = 2 * (1 + rise) / (inner(change, change) + 1e-300) / count
        per_length[rise < _NOTHING] = 0
        # A short step can be a stiff one, which only its gain shows. The error is that gain's slope in the sample's
        # weight, which is steep where the sample alone holds up the variance in its direction.
        per_gain = np.maximum(1, rise / (4 * base.problem.sizes[group])) / count
        outward = _outward(base, refits, rounded)
        for sizes in outward.loose_bounds, outward.close_bounds, outward.sizes:
            lengths, gains = sizes()
            shortfall = max(per_length @ lengths, per_gain @ np.abs(gains))
            if shortfall <= allowed:
                return refits, True
        if not refits.small.distortion < _NEAR:
            break
        if shortfall > tol / 2 and subspace.shape[1] < p:
            subspace = extend(subspace, leading_rows(outward.step, max(3, subspace.shape[1] // 3)))
            rounded = subspace.astype(images.dtype)
            added = rounded[None, :, images.shape[2] :]
            images = np.concatenate([images, times(added, base.covariance)], axis=2)
            leftover = np.concatenate([leftover, times(added, base.gradient)], axis=2)
    return refits, False


def _solve_restricted(
    base: Base, subspace: Array, images: Array, before: Array, force: Array, change: Array, tol: float
) -> Refits:
    """Improve ``change`` by one Newton step from nearby, on the problems whose gradient at no change is ``force``."""
    sizes = base.clustering.sizes
    targets, pivots_before = inverses(before)
    problem = RidgeProblem(by_class(sizes, before) * before - force, sizes, base.problem.coupling, targets)
    start, known = targets.copy(), change.shape[1]
    start[:, :known, :known] += change
    small = BatchIterate(problem, base.clustering, start)
    for _ in range(_MAX_ROUNDS):
        if small.distortion < _NEAR:
            break
        small = BatchIterate(problem, base.clustering, small.advance(1e-2))
    estimate = small.advance(tol * 1e-3)
    after, pivots = inverses(estimate)
    return Refits(subspace, images, estimate - targets, after, pivots * pivots_before, small)


def _outward(base: Base, refits: Refits, subspace: Array) -> OutwardStep:
    """Return the step for the refits' gradient between the subspaces and their complements."""
    pull = -by_class(base.clustering.sizes, refits.after) * products(refits.after, refits.change)
    clustering, left = base.clustering, refits.small.terms
    is_single = base.precondition.is_single and suits_single(left.values[: len(pull)])
    right = base.bases.terms(clustering)
    return OutwardStep(clustering, left, right, pull=pull, images=refits.images, subspace=subspace, is_single=is_single)
