"""Refit after removing each one of a class's samples, in a small subspace for each.

Take the estimate ``P`` of a problem whose class g already counts one sample fewer. Removing ``y y'`` from its scatter
changes every class by a matrix of low numerical rank. Restricted to changes ``U' C_h U``, with a few orthonormal rows
in ``U``, the objective is again a fused ridge problem, of that size: its covariances are ``W_h = U Sigma_h U'``, its
targets are ``inverse(W_h)``, and its estimate is ``inverse(W_h) + C_h``. The gradient of the whole problem then shows
which directions to add. All the samples are handled as one batch, whose leading axis runs over them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, symmetrize
from ..ridge.newton import RidgeIterate
from ..ridge.preconditioner import Preconditioner
from ..ridge.problem import RidgeProblem, inner, times

_MAX_ROUNDS, _MAX_POLISHES = 60, 10
# The share of the allowed error that may be due to the subspaces.
_SUBSPACE_SHARE = 0.8
# From this distortion, one Newton step nearly solves a restricted problem.
_NEAR = 0.1


@dataclass(frozen=True)
class Base:
    """Solved problems. Samples are removed from a batch of them, which has one for each held-out class."""

    problem: RidgeProblem
    precision: Array
    covariance: Array
    gradient: Array
    precondition: Preconditioner
    """That of a neighbouring estimate will do."""


@dataclass(frozen=True)
class Batch:
    """Samples to be removed one at a time, in the order of their classes."""

    rows: Array
    """``(n, p)``."""
    owners: NDArray[np.intp]
    """Each sample's problem in the base."""
    groups: NDArray[np.intp]
    """Each sample's class."""

    @cached_property
    def own(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The index of each sample's own class in an ``(n, G, ...)`` array."""
        return np.arange(len(self.rows)), self.groups

    @cached_property
    def parts(self) -> list[tuple[int, slice]]:
        """Each problem of the base that has samples here, and which those are."""
        owners = range(self.owners[0], self.owners[-1] + 1)
        return [(owner, slice(*self.owners.searchsorted([owner, owner + 1]))) for owner in owners]


@dataclass(frozen=True)
class Refits:
    """The estimates ``P_h + U' C_h U`` without each of ``n`` samples."""

    subspace: Array
    """``(n, r, p)``: ``U``."""
    images: Array
    """``(n, G, r, p)``: ``U Sigma``."""
    change: Array
    """``(n, G, r, r)``: ``C``."""
    before: Array
    """``(n, G, r, r)``: the covariances on the subspace with the sample, ``W``."""
    after: Array
    """``(n, G, r, r)``: the same without it."""
    small: RidgeIterate
    """The restricted problems, one Newton step before ``change``."""


def refit_without(base: Base, batch: Batch, *, tol: float, mend_base: bool) -> tuple[Refits, bool]:
    """Remove ``y y'`` for each sample, and tell whether the mean error of ``y' P y`` is within ``tol``.

    ``mend_base`` also removes the base's own error within each subspace, for a caller that cannot correct for it.
    """
    (count, p), own = batch.rows.shape, batch.own
    # Arrays with an axis of p keep the base's precision, single or double. The restricted problems are in double.
    sizes, kind = base.problem.sizes[batch.owners].astype(float), base.covariance.dtype
    pulled = np.vstack([batch.rows[part] @ base.precision[owner, batch.groups[part][0]] for owner, part in batch.parts])
    subspace = _extend(np.empty((count, 0, p), kind), [batch.rows, pulled])
    images, leftover = np.empty((2, *sizes.shape, 0, p), kind)
    change = np.empty((*sizes.shape, 0, 0))
    for _ in range(_MAX_ROUNDS):
        images = _with_products(images, subspace, batch, base.covariance)
        coordinates = subspace @ batch.rows[:, :, None]
        force = np.zeros((*images.shape[:3], images.shape[2]))
        force[own] = coordinates * coordinates.mT
        if mend_base:
            # A small ridge penalty would magnify what is left of the base's gradient, so that is kept as a force too.
            leftover = _with_products(leftover, subspace, batch, base.gradient)
            force += _restricted(leftover, subspace)
        refits = _solve_restricted(base, sizes, subspace, images, force, change, tol)
        if not refits.small.distortion < _NEAR:
            break
        change, (step, gain) = refits.change, _outward_step(base, refits)
        # The error of y' P y is of second order in that of the change.
        rise = _forms(change[own], coordinates)
        relative = (inner(step, step) / (inner(change, change) + 1e-300)).ravel()
        # A short step can be a stiff one, which only its gain shows. The error is that gain's slope in the sample's
        # weight, which is steep where the sample alone holds up the variance in its direction.
        steepness = np.maximum(1, rise / (4 * sizes[own]))
        shortfall = max(np.mean(2 * (1 + rise) * relative), np.mean(np.abs(gain) * steepness))
        if shortfall <= _SUBSPACE_SHARE * tol:
            return _polish(refits, batch, coordinates, tol - shortfall)
        subspace = _extend(subspace, _leading_rows(step.reshape(count, -1, p), max(3, subspace.shape[1] // 3)))
    return refits, False


def _with_products(known: Array, subspace: Array, batch: Batch, stacks: Array) -> Array:
    """Return the ``(n, G, r, p)`` products ``U A`` with the base's ``stacks``, whose first rows are ``known``."""
    count, groups, rank, p = known.shape
    products = np.empty((count, groups, subspace.shape[1], p), known.dtype)
    products[:, :, :rank] = known
    for owner, part in batch.parts:
        products[part, :, rank:] = times(subspace[part, None, rank:], stacks[owner])
    return products


def _restricted(products: Array, subspace: Array) -> Array:
    """Return the ``(n, G, r, r)`` matrices ``U A U'``, given ``U A``."""
    count, groups, rank, p = products.shape
    flat = products.reshape(count, groups * rank, p) @ subspace.mT
    return symmetrize(flat.reshape(count, groups, rank, rank).astype(float, copy=False))


def _solve_restricted(
    base: Base, sizes: Array, subspace: Array, images: Array, force: Array, change: Array, tol: float
) -> Refits:
    """Improve ``change`` by one Newton step from nearby, on the problems whose gradient at no change is ``force``."""
    before = _restricted(images, subspace)
    targets = symmetrize(np.linalg.inv(before))
    problem = RidgeProblem(sizes[..., None, None] * before - force, sizes, base.problem.coupling, targets)
    start, known = targets.copy(), change.shape[-1]
    start[..., :known, :known] += change
    small = RidgeIterate.swept(problem, base.precondition.clustering, start)
    for _ in range(_MAX_ROUNDS):
        if small.distortion < _NEAR:
            break
        small = RidgeIterate.swept(problem, base.precondition.clustering, small.advance(1e-2))
    return _after_step(subspace, images, before, small, tol)


def _after_step(subspace: Array, images: Array, before: Array, small: RidgeIterate, tol: float) -> Refits:
    estimate = small.advance(tol * 1e-3)
    return Refits(
        subspace, images, estimate - small.problem.targets, before, symmetrize(np.linalg.inv(estimate)), small
    )


def _polish(refits: Refits, batch: Batch, coordinates: Array, tol: float) -> tuple[Refits, bool]:
    """Take Newton steps within the subspaces until the mean error of ``y' P y`` there is within ``tol``."""
    for _ in range(_MAX_POLISHES):
        last = refits.small
        estimate = last.problem.targets + refits.change
        # A step squares the distortion. Where that leaves any doubt, the error is measured by the step to come.
        if 10 * last.distortion**2 * np.mean(1 + _forms(refits.change[batch.own], coordinates)) <= tol:
            return refits, True
        small = RidgeIterate(last.problem, estimate, refits.after, last.precondition)
        if np.mean(_forms(small.guess[batch.own], coordinates)) <= tol:
            return refits, True
        refits = _after_step(refits.subspace, refits.images, refits.before, small, tol)
    return refits, False


def _forms(matrices: Array, coordinates: Array) -> Array:
    """Return ``|y' A y|`` for each sample."""
    return np.abs(coordinates.mT @ matrices @ coordinates).ravel()


def _outward_step(base: Base, refits: Refits) -> tuple[Array, Array]:
    """Return the ``(n, G, r, p)`` steps from the subspaces to their complements, and what each objective gains."""
    subspace, images, sizes = refits.subspace, refits.images, refits.small.problem.sizes
    pull = (-sizes[..., None, None] * (refits.after @ refits.change)).astype(images.dtype, copy=False)
    block = pull @ _outside(images, subspace)
    step = Preconditioner(base.precondition.clustering, sizes, refits.small.bases, base.precondition.bases)(block)
    return _outside(step, subspace), inner(step, block).ravel()


def _outside(rows: Array, subspace: Array) -> Array:
    """Return what is orthogonal to each sample's subspace in its rows."""
    flat = rows.reshape(len(rows), -1, rows.shape[-1])
    return (flat - flat @ subspace.mT @ subspace).reshape(rows.shape)


def _leading_rows(rows: Array, count: int) -> list[Array]:
    """Approximate the first ``count`` right singular vectors of each matrix of a stack, by deflation."""
    found, squares = np.empty_like(rows[:, :0]), np.vecdot(rows, rows)
    for _ in range(count):
        longest = _outside(rows[np.arange(len(rows)), squares.argmax(axis=1), None], found)
        vector = _unit(_outside((rows @ _unit(longest).mT).mT @ rows, found))
        squares = squares - (rows @ vector.mT)[..., 0] ** 2
        found = np.concatenate([found, vector], axis=1)
    return list(found.swapaxes(0, 1))


def _extend(subspace: Array, vectors: list[Array]) -> Array:
    """Add orthonormal rows that span ``vectors``, as far as the dimension allows."""
    _, rank, p = subspace.shape
    # Where a vector adds nothing new, a trace of a fixed generic one keeps the rows independent.
    trace = np.finfo(subspace.dtype).eps ** (2 / 3)
    for index, vector in enumerate(vectors[: p - rank], start=rank):
        row = _unit(vector) + trace * np.sin((index + 1) * np.arange(1, p + 1) ** 2)
        row = row[:, None].astype(subspace.dtype, copy=False)
        subspace = np.concatenate([subspace, _unit(_outside(_outside(row, subspace), subspace))], axis=1)
    return subspace


def _unit(rows: Array) -> Array:
    return rows / (np.sqrt(np.vecdot(rows, rows))[..., None] + np.finfo(rows.dtype).tiny)
