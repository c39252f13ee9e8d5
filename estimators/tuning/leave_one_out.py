"""The exact leave-one-out score of the fused ridge, and its gradient in the penalties."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..ridge import chord, newton
from ..ridge.preconditioner import Bases, Clustering, Preconditioner
from ..ridge.problem import RidgeProblem
from .classes import Classes
from .low_rank import Base, Refits, refit_without

# The samples of a batch times G times p: keeps the work arrays near the size of a processor's cache.
_BATCH_ENTRIES = 30_000


@dataclass(frozen=True)
class Score:
    """The mean held-out loss."""

    value: float
    converged: bool
    gradient: Array | None = None
    """``(G, G)``: the derivative in each ridge penalty, and half that in each fusion penalty on either side."""


Spread = Callable[[Callable[[int], Score], range], Iterable[Score]]
"""Like ``map``: scores each class's samples, here or elsewhere, and answers in order."""


def leave_one_out(
    classes: Classes, fit: newton.RidgeIterate, *, tol: float, gradient: float = 0.0, spread: Spread = map
) -> Score:
    """Refit without each sample, to an error of about ``tol`` in the score. ``fit`` is near the full estimate.

    ``gradient`` is the relative accuracy of the gradient's adjoint equations, or zero for no gradient.
    """
    score_class = partial(_class_share, classes, fit.problem, fit.precision, fit.bases, tol, gradient)
    shares = list(spread(score_class, range(len(classes.rows))))
    return Score(
        sum(share.value for share in shares),
        all(share.converged for share in shares),
        np.sum([share.gradient for share in shares if share.gradient is not None], axis=0) if gradient else None,
    )


def _class_share(
    classes: Classes, problem: RidgeProblem, start: Array, bases: Bases, tol: float, gradient: float, g: int
) -> Score:
    """Return what the samples of class ``g`` add to the score."""
    (groups, p, _), rows, inflation = start.shape, classes.rows[g], classes.inflation(g)
    # A loss is a sum over p directions, each of which has the relative error of the fit.
    base, converged = _base(problem, start, bases, g, tol=max(tol / (10 * (p + classes.hidden)), 1e-11))
    total = classes.losses(base.precision[g], inflation * rows).sum()
    slopes, source = np.zeros((groups, groups)), np.zeros_like(start)
    for batch in np.array_split(rows, min(len(rows), 1 + len(rows) * groups * p // _BATCH_ENTRIES)):
        refits, reached = refit_without(base, g, np.sqrt(inflation) * batch, tol=tol)
        held = refits.subspace @ (inflation * batch[:, :, None])
        total += _loss_changes(refits, g, held).sum()
        converged &= reached
        if gradient:
            direct, through_base = _refit_slopes(refits, g, held, gradient)
            slopes += direct
            source += through_base
    if gradient:
        source[g] += inflation**2 * classes.scatter[g] - len(rows) * base.covariance[g]
        source[g, -1, -1] -= len(rows) * classes.hidden * base.covariance[g, -1, -1]
        adjoint = _solve_adjoint(base.problem, base.covariance, base.precondition, source, gradient)
        slopes -= _pair(adjoint[None], base.precision[None], classes.targets[None])
    count = classes.sizes.sum()
    return Score(total / count, converged, slopes / count if gradient else None)


def _base(whole: RidgeProblem, start: Array, bases: Bases, group: int, *, tol: float) -> tuple[Base, bool]:
    """Solve the problem that keeps every sample's scatter, but counts one sample fewer in a class."""
    problem = replace(whole, sizes=whole.sizes - (np.arange(len(start)) == group))
    clustering = Clustering(problem.sizes, problem.coupling)
    precondition = Preconditioner(clustering, bases)
    refined = chord.refine(problem, start, precondition, tol=tol)
    gradient = problem.gradient(refined.precision, refined.covariance)
    base = Base(problem, clustering, refined.precision, refined.covariance, gradient, bases, precondition)
    return base, refined.residual <= tol


def _loss_changes(refits: Refits, group: int, held: Array) -> Array:
    """Return what each refit adds to its held-out sample's loss. ``held`` is ``(n, r, 1)``, on the subspaces."""
    change = refits.change[:, group]
    log_det = np.linalg.slogdet(np.eye(change.shape[-1]) + change @ refits.before[:, group])[1]
    return (held.mT @ change @ held).ravel() - log_det


def _refit_slopes(refits: Refits, group: int, held: Array, tol: float) -> tuple[Array, Array]:
    """Differentiate the sum of ``_loss_changes`` in the penalties, and in the base's estimate.

    The subspaces are held fixed, and each restricted problem is differentiated through its adjoint equation.
    """
    small, images = refits.small, refits.images.swapaxes(0, 1)
    source = np.zeros_like(refits.after)
    source[:, group] = held * held.mT - refits.after[:, group]
    adjoint = _solve_adjoint(small.problem, refits.after, small.precondition, source, tol)
    # A refit's covariance times U' is the base's, times this matrix.
    turn = small.problem.targets @ refits.after
    weights = small.problem.sizes[:, None, None] * (adjoint - turn @ adjoint @ turn.mT)
    weights[:, group] += turn[:, group] @ refits.change[:, group]
    flat = (len(images), -1, images.shape[-1])
    through_base = images.reshape(flat).mT @ (weights.swapaxes(0, 1) @ images).reshape(flat)
    return -_pair(adjoint, refits.change), through_base


def _solve_adjoint(
    problem: RidgeProblem, covariance: Array, precondition: Preconditioner, source: Array, tol: float
) -> Array:
    guess = precondition(source)
    goal = tol * precondition.lengths(guess).max(axis=-1, keepdims=True)
    return newton.solve_linear(problem, covariance, precondition, source, guess, goal)[0]


def _pair(adjoint: Array, point: Array, origin: Array | None = None) -> Array:
    """Differentiate ``<adjoint, L (point - origin)>``, summed over a batch, in the penalty matrix."""
    adjoint, point = (stack.reshape(*stack.shape[:2], -1) for stack in (adjoint, point))
    origin = None if origin is None else origin.reshape(point.shape)
    own = np.vecdot(adjoint, point if origin is None else point - origin).sum(axis=0)
    # Fusion sees only the classes' differences. What they share would swamp those, so it is taken off first.
    apart = point - point[:, :1] if origin is None else point - point[:, :1] - (origin - origin[:, :1])
    products = np.vecdot((adjoint - adjoint[:, :1])[:, :, None], apart[:, None]).sum(axis=0)
    squares = products.diagonal()
    return (squares[:, None] + squares - products - products.T) / 2 + np.diag(own)
