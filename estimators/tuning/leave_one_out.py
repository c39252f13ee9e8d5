"""The exact leave-one-out score of the fused ridge, and its gradient in the penalties."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..ridge import chord, newton
from ..ridge.preconditioner import Preconditioner
from ..ridge.problem import RidgeProblem
from .classes import Classes
from .low_rank import Base, Batch, Refits, refit_without

# The samples of a batch times G times p. Larger batches save calls, and smaller ones stay in a processor's cache.
_BATCH_ENTRIES = 60_000
# Single precision holds a fit to this relative error, unless fusion magnifies its rounding by more than this factor.
_SINGLE_TOL, _SINGLE_FUSION = 1e-5, 300.0


@dataclass(frozen=True)
class Score:
    """The mean held-out loss."""

    value: float
    converged: bool
    gradient: Array | None = None
    """``(G, G)``: the derivative in each ridge penalty, and half that in each fusion penalty on either side."""


Spread = Callable[[Callable[[int], Score], range], Iterable[Score]]
"""Like ``map``: scores the samples of each set of classes, here or elsewhere, and answers in order."""


def leave_one_out(
    classes: Classes, fit: newton.RidgeIterate, *, tol: float, gradient: float = 0.0, spread: Spread = map
) -> Score:
    """Refit without each sample, to an error of about ``tol`` in the score. ``fit`` is near the full estimate.

    ``gradient`` is the relative accuracy of the gradient's adjoint equations, or zero for no gradient.
    """
    groups, p, _ = fit.precision.shape
    # Each held-out class has a problem of its own. Small ones are solved together.
    together = max(1, _BATCH_ENTRIES // (groups * p * max(p, int(classes.sizes.max()))))
    sets = np.array_split(np.arange(groups), math.ceil(groups / together))
    # A loss is a sum over p directions, each of which has the relative error of the fit.
    # The gradient's adjoint takes the first order of that error off the score, which leaves room for a larger one.
    margin = 1 if gradient and fit.bases.is_even else 10
    fit_tol = max(tol / (margin * (p + classes.hidden)), 1e-11)
    share = partial(_share, classes, _whole(fit, fit_tol), sets, tol=tol, fit_tol=fit_tol, gradient=gradient)
    shares = list(spread(share, range(len(sets))))
    return Score(
        sum(share.value for share in shares),
        all(share.converged for share in shares),
        np.sum([share.gradient for share in shares if share.gradient is not None], axis=0) if gradient else None,
    )


def _whole(fit: newton.RidgeIterate, tol: float) -> Base:
    """Take the fit of all samples in single precision, which halves the work, if that holds the digits of ``tol``."""
    problem, coupling = fit.problem, fit.problem.coupling
    softest = (coupling.ridge + problem.sizes * fit.bases.own.values.min(axis=1) ** 2).min()
    is_mild = fit.precondition.is_single and fit.bases.is_even and coupling.total.max() <= _SINGLE_FUSION * softest
    scatter, sizes, targets, precision, covariance, gradient = (
        array.astype(np.float32 if is_mild and tol >= _SINGLE_TOL else float, copy=False)
        for array in (problem.scatter, problem.sizes, problem.targets, fit.precision, fit.covariance, fit.gradient)
    )
    return Base(RidgeProblem(scatter, sizes, coupling, targets), precision, covariance, gradient, fit.precondition)


def _share(
    classes: Classes,
    whole: Base,
    sets: list[NDArray[np.intp]],
    number: int,
    *,
    tol: float,
    fit_tol: float,
    gradient: float,
) -> Score:
    """Return what the samples of the classes ``sets[number]`` add to the score."""
    groups, members = len(whole.precision), sets[number]
    base, converged = _base(whole, members, fit_tol)
    total, slopes, source = 0.0, np.zeros((groups, groups)), np.zeros_like(base.precision)
    for k, g in enumerate(members):
        count, inflation = len(classes.rows[g]), classes.inflation(g)
        total += classes.losses(base.precision[k, g], inflation * classes.rows[g]).sum()
        source[k, g] = inflation**2 * classes.scatter[g] - count * base.covariance[k, g]
        source[k, g, -1, -1] -= count * classes.hidden * base.covariance[k, g, -1, -1]
    rows = np.vstack([classes.rows[g] for g in members])
    owners = np.repeat(np.arange(len(members)), [len(classes.rows[g]) for g in members])
    inflations = np.array([classes.inflation(g) for g in members])[owners, None]
    for chosen in np.array_split(np.arange(len(rows)), min(len(rows), math.ceil(rows.size * groups / _BATCH_ENTRIES))):
        batch = Batch(np.sqrt(inflations[chosen]) * rows[chosen], owners[chosen], members[owners[chosen]])
        refits, reached = refit_without(base, batch, tol=tol, mend_base=not gradient)
        held = refits.subspace @ (inflations[chosen] * rows[chosen])[:, :, None]
        total += _loss_changes(refits, batch, held).sum()
        converged &= reached
        if gradient:
            slopes += _refit_slopes(refits, batch, held, gradient, source)
    count = classes.sizes.sum()
    if not gradient:
        return Score(total / count, converged)
    adjoint = _solve_adjoint(base.problem, base.covariance, base.precondition, source, gradient)
    total += np.vdot(adjoint, base.gradient)
    slopes -= _pair(adjoint, base.precision, base.problem.targets[None])
    return Score(total / count, converged, slopes / count)


def _base(whole: Base, members: NDArray[np.intp], tol: float) -> tuple[Base, bool]:
    """Solve, for each member, the problem that keeps every sample's scatter but counts one fewer in that class."""
    sizes = whole.problem.sizes
    problem = replace(whole.problem, sizes=sizes - np.eye(len(sizes), dtype=sizes.dtype)[members])
    start, inverse = (np.broadcast_to(it, (len(members), *it.shape)) for it in (whole.precision, whole.covariance))
    found = chord.refine(problem, start, whole.precondition, tol=tol, inverse=inverse)
    return Base(problem, found.precision, found.covariance, found.gradient, whole.precondition), found.residual <= tol


def _loss_changes(refits: Refits, batch: Batch, held: Array) -> Array:
    """Return what each refit adds to its held-out sample's loss. ``held`` is ``(n, r, 1)``, on the subspaces."""
    change = refits.change[batch.own]
    log_det = np.linalg.slogdet(np.eye(change.shape[-1]) + change @ refits.before[batch.own])[1]
    return (held.mT @ change @ held).ravel() - log_det


def _refit_slopes(refits: Refits, batch: Batch, held: Array, tol: float, through_base: Array) -> Array:
    """Differentiate the sum of ``_loss_changes`` in the penalties. Add its gradient in the base to ``through_base``.

    The subspaces are held fixed, and each restricted problem is differentiated through its adjoint equation.
    """
    small, own = refits.small, batch.own
    source = np.zeros_like(refits.after)
    source[own] = held * held.mT - refits.after[own]
    adjoint = _solve_adjoint(small.problem, refits.after, small.precondition, source, tol)
    # A refit's covariance times U' is the base's, times this matrix.
    turn = small.problem.targets @ refits.after
    weights = small.problem.sizes[..., None, None] * (adjoint - turn @ adjoint @ turn.mT)
    weights[own] += turn[own] @ refits.change[own]
    for owner, part in batch.parts:
        images = np.ascontiguousarray(refits.images[part].swapaxes(0, 1))
        flat = (len(images), -1, images.shape[-1])
        through_base[owner] += images.reshape(flat).mT @ (
            weights[part].swapaxes(0, 1).astype(images.dtype) @ images
        ).reshape(flat)
    return -_pair(adjoint, refits.change)


def _solve_adjoint(
    problem: RidgeProblem, covariance: Array, precondition: Preconditioner, source: Array, tol: float
) -> Array:
    guess = precondition(source)
    # The solver ends with one more step, which gains more than this factor.
    goal = 2 * tol * precondition.lengths(guess).max(axis=-1, keepdims=True)
    return newton.solve_linear(problem, covariance, precondition, source, guess, goal)[0]


def _pair(adjoint: Array, point: Array, origin: Array | None = None) -> Array:
    """Differentiate ``<adjoint, L (point - origin)>``, summed over a batch, in the penalty matrix."""
    adjoint, point = (stack.reshape(*stack.shape[:2], -1) for stack in (adjoint, point))
    origin = None if origin is None else origin.reshape(-1, *point.shape[1:])
    own = np.vecdot(adjoint, point if origin is None else point - origin).sum(axis=0)
    # Fusion sees only the classes' differences. What they share would swamp those, so it is taken off first.
    apart = point - point[:, :1] if origin is None else point - point[:, :1] - (origin - origin[:, :1])
    products = np.vecdot((adjoint - adjoint[:, :1])[:, :, None], apart[:, None]).sum(axis=0)
    squares = products.diagonal()
    return (squares[:, None] + squares - products - products.T) / 2 + np.diag(own)
