"""The exact leave-one-out score of the fused ridge, and its gradient in the penalties."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.batches import products, transposed
from ..algebra.rows import combine
from ..algebra.stacks import by_class
from ..arrays import Array, symmetrize
from ..ridge import chord, newton
from ..ridge.clustering import cluster
from ..ridge.preconditioner import Bases, Preconditioner, is_single
from ..ridge.problem import RidgeProblem
from ..ridge.spectral import Spectrum
from .classes import Classes
from .refits.low_rank import Base, Refits, refit_without

# The samples of a batch times G times p: keeps the work arrays near the size of a processor's cache.
_BATCH_ENTRIES = 30_000
# Each class has a base of its own, with all classes in it. With more classes than this, close starts for those pay.
_FEW = 4


@dataclass(frozen=True)
class Score:
    """The mean held-out loss."""

    value: float
    converged: bool
    gradient: Array | None = None
    """``(G, G)``: the derivative in each ridge penalty, and half that in each fusion penalty on either side."""


Spread = Callable[[Callable[[int], Score], range], Iterable[Score]]
"""Like ``map``: scores each class's samples, here or elsewhere, and answers in order."""


@dataclass(frozen=True)
class _FullFit:
    """A point near the estimate from all samples, with no more than is worth sending to a worker."""

    classes: Classes
    problem: RidgeProblem
    precision: Array
    covariance: Array
    bases: Bases
    tol: float
    """The relative error allowed in the fits that start here."""

    @classmethod
    def of(cls, classes: Classes, fit: newton.RidgeIterate, tol: float) -> "_FullFit":
        """Take the point in single precision, which halves the work, if its rounding is well within ``tol``."""
        problem, precision, covariance, bases = fit.problem, fit.precision, fit.covariance, fit.bases
        is_even = not problem.coupling.is_stiff and is_single(fit.clustering, bases)
        if is_even and len(bases.shared.vectors) == 1:
            # In the coordinates of the cluster's eigenbasis, its terms of the preconditioner need no products.
            basis = bases.shared.vectors[0]
            classes, own = classes.turned(basis), Spectrum(bases.own.values, basis.T @ bases.own.vectors)
            problem = replace(problem, scatter=classes.scatter, targets=classes.targets)
            bases = Bases(own, Spectrum(bases.shared.values, bases.shared.vectors[:0]))
            precision, covariance = own.inverse().matrix(), own.matrix()
        if is_even and _single_error(fit) < tol / 2:
            problem = RidgeProblem(
                _single(problem.scatter), _single(problem.sizes), problem.coupling, _single(problem.targets)
            )
            precision, covariance = _single(precision), _single(covariance)
        if _wants_close_starts(problem):
            # What is left of this fit's error would otherwise be mended anew in each base.
            refined = chord.refine(problem, precision, covariance, Preconditioner(fit.clustering, bases), tol=tol / 2)
            precision, covariance = refined.precision, refined.covariance
        return cls(classes, problem, precision, covariance, bases, tol)


def _wants_close_starts(problem: RidgeProblem) -> bool:
    """Under stiff fusion no class can move alone, and the attempt would only add rounding errors."""
    return len(problem.sizes) > _FEW and not problem.coupling.is_stiff


def _single(array: Array) -> NDArray[Any]:
    return array.astype(np.float32)


def _single_error(fit: newton.RidgeIterate) -> float:
    """Estimate from above the relative error of a fit in single precision: a gradient's rounding over the curvature."""
    sizes, coupling, variances = fit.problem.sizes, fit.problem.coupling, fit.bases.own.values
    least, most = variances.min(axis=1), variances.max(axis=1)
    magnified = (coupling.total + sizes * most * least) / (coupling.ridge + sizes * least**2)
    return float(np.finfo(np.float32).eps * magnified.max())


def leave_one_out(
    classes: Classes, fit: newton.RidgeIterate, *, tol: float, gradient: float = 0.0, spread: Spread = map
) -> Score:
    """Refit without each sample, to an error of about ``tol`` in the score. ``fit`` is near the full estimate.

    ``gradient`` is the relative accuracy of the gradient's adjoint equations, or zero for no gradient.
    """
    # A loss is a sum over p directions, each of which has the relative error of the fit.
    start = _FullFit.of(classes, fit, max(tol / (10 * (fit.precision.shape[1] + classes.hidden)), 1e-11))
    score_class = partial(_class_share, start, tol, gradient)
    shares = list(spread(score_class, range(len(classes.rows))))
    return Score(
        sum(share.value for share in shares),
        all(share.converged for share in shares),
        np.sum([share.gradient for share in shares if share.gradient is not None], axis=0) if gradient else None,
    )


def _class_share(start: _FullFit, tol: float, gradient: float, g: int) -> Score:
    """Return what the samples of class ``g`` add to the score."""
    classes = start.classes
    (groups, p, _), rows, inflation = start.precision.shape, classes.rows[g], classes.inflation(g)
    base, converged = _base(start, g)
    total = classes.losses(base.precision[g].astype(float), inflation * rows).sum()
    slopes, source = np.zeros((groups, groups)), np.zeros_like(base.covariance)
    for batch in np.array_split(rows, min(len(rows), 1 + len(rows) * groups * p // _BATCH_ENTRIES)):
        refits, reached = refit_without(base, g, np.sqrt(inflation) * batch, tol=tol)
        held = inflation * np.vecdot(refits.subspace, batch[:, None]).T
        squares = held[:, None] * held
        total += _loss_change(refits, g, squares)
        converged &= reached
        if gradient:
            direct, through_base = _refit_slopes(refits, g, squares, gradient)
            slopes += direct
            source += through_base
    if gradient:
        source[g] += inflation**2 * classes.scatter[g] - len(rows) * base.covariance[g]
        if classes.hidden:
            variance = classes.outside @ base.covariance[g] @ classes.outside
            source[g] -= np.outer(len(rows) * classes.hidden * variance * classes.outside, classes.outside)
        adjoint = _solve_adjoint(base, source, gradient)
        slopes -= _pair(adjoint, base.precision, base.problem.targets)
    count = classes.sizes.sum()
    return Score(total / count, converged, slopes / count if gradient else None)


def _base(start: _FullFit, group: int) -> tuple[Base, bool]:
    """Solve the problem that keeps every sample's scatter, but counts one sample fewer in a class."""
    problem = replace(start.problem, sizes=start.problem.sizes - (np.arange(len(start.precision)) == group))
    clustering = cluster(problem.sizes.astype(float), problem.coupling)
    precondition = Preconditioner(clustering, start.bases)
    precision, covariance = start.precision, start.covariance
    if _wants_close_starts(problem):
        precision, covariance = _move_alone(start, group)
    refined = chord.refine(problem, precision, covariance, precondition, tol=start.tol)
    base = Base(problem, clustering, refined.precision, refined.covariance, refined.gradient, start.bases, precondition)
    return base, refined.residual <= start.tol


def _move_alone(start: _FullFit, group: int) -> tuple[Array, Array]:
    """Return the estimate and its inverse after a Newton step of the one class that counts a sample fewer."""
    variances, vectors = start.bases.own.values[group], start.bases.own.vectors[group]
    curvatures = (start.problem.sizes[group] - 1) * variances**2 + start.problem.coupling.total[group]
    precision, covariance = start.precision.copy(), start.covariance.copy()
    # Taken on the covariance, the step adds a definite matrix, and so cannot overshoot to an indefinite one.
    covariance[group] += Spectrum(variances**2 / curvatures * variances, vectors).matrix()
    precision[group] = symmetrize(np.linalg.inv(covariance[group]))
    return precision, covariance


def _loss_change(refits: Refits, group: int, squares: Array) -> float:
    """Return what the refits add to the losses. ``squares`` is each held-out sample's ``y y'`` on its subspace."""
    return float(np.vdot(squares, refits.change[group]) - np.log(np.abs(refits.ratios[group])).sum())


def _refit_slopes(refits: Refits, group: int, squares: Array, tol: float) -> tuple[Array, Array]:
    """Differentiate ``_loss_change`` in the penalties, and in the base's estimate.

    The subspaces are held fixed, and each restricted problem is differentiated through its adjoint equation.
    """
    small, images, own = refits.small, refits.images, slice(group, group + 1)
    source = np.zeros_like(refits.after)
    source[group] = squares - refits.after[group]
    adjoint = small.solve_adjoint(refits.after, source, tol)
    # A refit's covariance times U' is the base's, times this matrix.
    turn = products(small.problem.targets, refits.after)
    weights = by_class(small.problem.sizes, adjoint) * (adjoint - products(products(turn, adjoint), transposed(turn)))
    weights[own] += products(turn[own], refits.change[own])
    flat = (len(images), -1, images.shape[-1])
    through_base = images.reshape(flat).mT @ combine(weights, images).reshape(flat)
    return -_pair(adjoint, refits.change), through_base


def _solve_adjoint(base: Base, source: Array, tol: float) -> Array:
    guess = base.precondition(source)
    goal = np.full(len(guess), tol * base.precondition.lengths(guess).max())
    return newton.solve_linear(base.problem, base.covariance, base.precondition, source, guess, goal)


def _pair(adjoint: Array, point: Array, origin: Array | None = None) -> Array:
    """Differentiate ``<adjoint, L (point - origin)>``, summed over a batch, in the penalty matrix."""
    adjoint, point = adjoint.reshape(len(point), -1), point.reshape(len(point), -1)
    origin = None if origin is None else origin.reshape(point.shape)
    own = np.vecdot(adjoint, point if origin is None else point - origin)
    # Fusion sees only the classes' differences. What they share would swamp those, so it is taken off first.
    apart = point - point[0] if origin is None else point - point[0] - (origin - origin[0])
    crossed = ((adjoint - adjoint[0]) @ apart.T).astype(float)
    squares = crossed.diagonal()
    return (squares[:, None] + squares - crossed - crossed.T) / 2 + np.diag(own)
