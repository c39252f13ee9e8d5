"""Refit after removing each one of a class's samples, in a small subspace for each.

Take the estimate ``P`` of a problem whose class g already counts one sample fewer. Removing ``y y'`` from its scatter
changes every class by a matrix of low numerical rank. Restricted to changes ``U' C_h U``, with a few orthonormal rows
in ``U``, the objective is again a fused ridge problem, of that size: its covariances are ``W_h = U Sigma_h U'``, its
targets are ``inverse(W_h)``, and its estimate is ``inverse(W_h) + C_h``. The gradient of the whole problem then shows
which directions to add. All the samples are handled as one batch, whose leading axis runs over them.
"""

from dataclasses import dataclass

import numpy as np

from fusedbench.estimators.arrays import Array, symmetrize
from fusedbench.estimators.newton import Iterate
from fusedbench.estimators.preconditioner import Bases, Layout, Preconditioner
from fusedbench.estimators.ridge_problem import RidgeProblem, inner

_MAX_ROUNDS = 60


@dataclass(frozen=True)
class Base:
    """The solved problem from which the samples are removed."""

    problem: RidgeProblem
    layout: Layout
    precision: Array
    covariance: Array
    bases: Bases
    """Those of a neighbouring estimate will do."""


@dataclass(frozen=True)
class Refits:
    """The estimates ``P_h + U' C_h U`` without each of ``n`` samples."""

    subspace: Array
    """``(n, r, p)``: ``U``."""
    change: Array
    """``(n, G, r, r)``: ``C``."""
    before: Array
    """``(n, G, r, r)``: the covariances on the subspace with the sample, ``W``."""
    after: Array
    """``(n, G, r, r)``: the same without it."""
    small: Iterate
    """The restricted problems, near their solution."""
    converged: bool


def refit_without(base: Base, group: int, removed: Array, *, tol: float) -> Refits:
    """Remove ``y y'`` for each row of ``removed``, until the mean error of ``y' P y`` is estimated within ``tol``."""
    count, p = removed.shape
    subspace = _extend(np.empty((count, 0, p)), [removed, removed @ base.precision[group]])
    images = subspace[:, None] @ base.covariance
    change = np.zeros((count, len(base.precision), *subspace.shape[1:2] * 2))
    for _ in range(_MAX_ROUNDS):
        before = symmetrize(images @ subspace.mT[:, None])
        coordinates = subspace @ removed[:, :, None]
        scatter = base.problem.sizes[:, None, None] * before
        scatter[:, group] -= coordinates * coordinates.mT
        targets = symmetrize(np.linalg.inv(before))
        problem = RidgeProblem(scatter, base.problem.sizes, base.problem.coupling, targets)
        small = Iterate(problem, base.layout, targets + change)
        for _ in range(_MAX_ROUNDS):
            if small.residual < 0.1:
                break
            small = Iterate(problem, base.layout, small.advance(1e-2))
        estimate = small.advance(tol * 1e-3)
        change, after = estimate - targets, symmetrize(np.linalg.inv(estimate))
        # The gradient's block between the subspace and the rest, and the step that it asks for.
        outside = images - before @ subspace[:, None]
        block = (base.problem.sizes[:, None, None] * -(after @ change)) @ outside
        step = Preconditioner(base.layout, small.bases, base.bases)(block)
        step -= step @ subspace.mT[:, None] @ subspace[:, None]
        gain = (coordinates.mT @ change[:, group] @ coordinates).ravel()
        shortfall = (inner(step, step) / (inner(change, change) + 1e-300)).ravel()
        error = float(np.mean((1 + gain) * (2 * shortfall + small.residual**2)))
        if error <= tol:
            break
        rank = subspace.shape[1]
        subspace = _extend(subspace, _leading_rows(step.reshape(count, -1, p), max(3, rank // 3)))
        images = np.concatenate([images, subspace[:, None, rank:] @ base.covariance], axis=2)
        change = np.pad(change, [(0, 0), (0, 0), *[(0, subspace.shape[1] - rank)] * 2])
    return Refits(subspace, change, before, after, small, error <= tol)


def _leading_rows(rows: Array, count: int) -> list[Array]:
    """Approximate the first ``count`` right singular vectors of each matrix of a stack, by deflation."""
    found = []
    for _ in range(count):
        longest = rows[np.arange(len(rows)), np.vecdot(rows, rows).argmax(axis=1)]
        vector = (rows @ longest[:, :, None]).mT @ rows
        vector /= np.linalg.norm(vector, axis=2, keepdims=True) + 1e-300
        rows = rows - (rows @ vector.mT) @ vector
        found.append(vector[:, 0])
    return found


def _extend(subspace: Array, vectors: list[Array]) -> Array:
    """Add orthonormal rows that span ``vectors``, as far as the dimension allows."""
    _, rank, p = subspace.shape
    for index, vector in enumerate(vectors[: p - rank], start=rank):
        # Where a vector adds nothing new, a trace of a fixed generic one keeps the rows independent.
        row = vector / (np.linalg.norm(vector, axis=1, keepdims=True) + 1e-300)
        row = (row + 1e-10 * np.sin((index + 1) * np.arange(1, p + 1) ** 2))[:, None]
        for _ in range(2):
            row = row - row @ subspace.mT @ subspace
            row /= np.linalg.norm(row, axis=2, keepdims=True)
        subspace = np.concatenate([subspace, row], axis=1)
    return subspace
