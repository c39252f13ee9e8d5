"""The exact leave-one-out score of the fused ridge, and its gradient in the penalties."""

from dataclasses import dataclass, replace

import numpy as np

from fusedbench.estimators import chord, newton
from fusedbench.estimators.arrays import Array
from fusedbench.estimators.classes import Classes
from fusedbench.estimators.low_rank import Base, Refits, refit_without
from fusedbench.estimators.preconditioner import Layout, Preconditioner
from fusedbench.estimators.ridge_problem import RidgeProblem, class_norms

# The samples of a batch times G times p: keeps the work arrays near the size of a processor's cache.
_BATCH_ENTRIES = 30_000
# The relative accuracy of the adjoint equations, and so about that of the gradient.
_ADJOINT_TOL = 3e-3


@dataclass(frozen=True)
class Score:
    """The mean held-out loss."""

    value: float
    converged: bool
    gradient: Array | None = None
    """``(G, G)``: the derivative in each ridge penalty, and half that in each fusion penalty on either side."""


def leave_one_out(classes: Classes, fit: newton.Iterate, *, tol: float, gradient: bool = False) -> Score:
    """Refit without each sample, to an error of about ``tol`` in the score. ``fit`` is near the full estimate."""
    groups, p, _ = fit.precision.shape
    total, slopes, converged = 0.0, np.zeros((groups, groups)), True
    for g, rows in enumerate(classes.rows):
        base, adjoint, solved = _base(classes, fit, g, tol=max(tol / (20 * (p + classes.hidden)), 1e-11))
        total += classes.losses(base.precision[g], classes.inflation(g) * rows).sum()
        for batch in np.array_split(rows, min(len(rows), 1 + len(rows) * groups * p // _BATCH_ENTRIES)):
            held = classes.inflation(g) * batch
            refits = refit_without(base, g, np.sqrt(classes.inflation(g)) * batch, tol=tol)
            total += _loss_changes(refits, g, held).sum()
            converged &= solved and refits.converged
            if gradient:
                slopes += _slopes(base, adjoint, refits, g, held)
    count = classes.sizes.sum()
    return Score(total / count, converged, _in_penalties(slopes) / count if gradient else None)


def _base(classes: Classes, fit: newton.Iterate, group: int, *, tol: float) -> tuple[Base, Array, bool]:
    """Solve the problem that counts one sample fewer in a class, and the adjoint equation of its ``-log det``."""
    problem = replace(fit.problem, sizes=classes.sizes - (np.arange(len(classes.sizes)) == group))
    layout = Layout(problem.sizes, problem.coupling)
    precondition = Preconditioner(layout, fit.bases)
    refined = chord.refine(problem, fit.precision, precondition, tol=tol)
    source = np.zeros_like(refined.covariance)
    source[group] = -refined.covariance[group]
    adjoint = _solve_adjoint(problem, refined.covariance, precondition, source)
    if classes.hidden:  # The last coordinate is a problem of its own, and counts for many.
        adjoint[:, -1, -1] *= 1 + classes.hidden
    base = Base(problem, layout, refined.precision, refined.covariance, refined.bases or fit.bases)
    return base, adjoint, refined.residual <= tol


def _solve_adjoint(problem: RidgeProblem, covariance: Array, precondition: Preconditioner, source: Array) -> Array:
    guess = precondition(source)
    goal = _ADJOINT_TOL * class_norms(guess).max(axis=-1, keepdims=True)
    return newton.solve_linear(problem, covariance, precondition, source, guess, goal)


def _loss_changes(refits: Refits, group: int, held: Array) -> Array:
    coordinates = refits.subspace @ held[:, :, None]
    change = refits.change[:, group]
    log_det = np.linalg.slogdet(np.eye(change.shape[-1]) + change @ refits.before[:, group])[1]
    return (coordinates.mT @ change @ coordinates).ravel() - log_det


def _slopes(base: Base, adjoint: Array, refits: Refits, group: int, held: Array) -> Array:
    """Return the derivative of a batch's losses in each entry of ``L``.

    For one sample it is ``-<Z_h, P_k - T_k>`` at its refit, where ``Z`` solves ``Hessian @ Z = y y' - Sigma_g``. Like
    the refit, ``Z`` is the base's own (``adjoint``) plus a matrix on the sample's subspace.
    """
    subspace, small, sizes = refits.subspace, refits.small, base.problem.sizes[:, None, None]

    def restrict(stack: Array) -> Array:
        count, rank, p = subspace.shape
        return (subspace.reshape(-1, p) @ stack).reshape(-1, count, rank, p).swapaxes(0, 1) @ subspace.mT[:, None]

    def pair(first: Array, second: Array) -> Array:
        return np.tensordot(first, second, axes=([0, 2, 3], [0, 2, 3]))

    offsets, restricted = base.precision - base.problem.targets, restrict(adjoint)
    # The base's adjoint equation gives n U Sigma Z Sigma U' without a further product of full size.
    pressed = -base.problem.coupling(restricted)
    pressed[:, group] -= refits.before[:, group]
    turn = small.problem.targets @ refits.after
    source = pressed - turn.mT @ pressed @ turn
    coordinates = subspace @ held[:, :, None]
    source[:, group] += coordinates * coordinates.mT + refits.before[:, group] - refits.after[:, group]
    extra = _solve_adjoint(small.problem, refits.after, small.precondition, source)
    whole = len(held) * pair(adjoint[None], offsets[None])
    return -(whole + pair(restricted + extra, refits.change) + pair(extra, restrict(offsets)))


def _in_penalties(slopes: Array) -> Array:
    """Carry derivatives in the entries of ``L`` over to those of the penalty matrix."""
    own = slopes.diagonal()
    return (own[:, None] + own - slopes - slopes.T) / 2 + np.diag(own)
