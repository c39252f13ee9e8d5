"""Fused ridge estimates over a grid of one ridge and one fusion penalty, each started from its solved neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, symmetrize
from . import chord, newton
from .preconditioner import Bases, Layout, Preconditioner
from .problem import Coupling, RidgeProblem
from .structure import shared_penalty

SURFACE_TOL = 5e-7
"""Bound on the residual at each grid point. The estimate is one step further on, and so closer still."""

# The numbers of earlier points that a start is extrapolated from, along a row and across rows.
_ALONG, _ACROSS = 4, 2
# More steps than this at one point cost more than fresh eigenbases for the next.
_SLOW = 4


def walk_surface(
    problem: RidgeProblem, ridges: Sequence[float], fusions: Sequence[float]
) -> Iterator[tuple[int, int, Array, bool]]:
    """Yield each grid point's ridge index, fusion index, estimate, and whether it converged.

    Along a row, a polynomial in the log of the fusion penalty predicts the next estimate. Its error is smooth in the
    ridge penalty, and so is predicted in turn from the errors in the rows before.
    """
    groups = len(problem.sizes)
    rows, columns = np.argsort(ridges)[::-1], np.argsort(fusions)
    along = _extrapolation(np.asarray(fusions, dtype=float)[columns], _ALONG)
    across = _extrapolation(np.asarray(ridges, dtype=float)[rows], _ACROSS)
    solved = np.zeros((len(columns), problem.scatter.size))
    errors = np.zeros((len(columns), _ACROSS, problem.scatter.size))
    for i, row in enumerate(rows):
        bases: Bases | None = None
        for j, column in enumerate(columns):
            point = replace(problem, coupling=Coupling(shared_penalty(ridges[row], fusions[column], groups)))
            layout = Layout(point.sizes, point.coupling)
            predicted = along[j] @ solved[j - len(along[j]) : j]
            slots = np.arange(i - len(across[i]), i) % _ACROSS
            start = (predicted + across[i] @ errors[j, slots]).reshape(problem.scatter.shape)
            if bases is None or len(bases.shared) != len(layout.clusters):
                fresh = newton.Iterate(point, layout, start if i or j else point.pooled_start())
                start, bases = fresh.precision, fresh.bases
            refined = chord.refine(point, start, Preconditioner(layout, bases), tol=SURFACE_TOL)
            bases = refined.bases or (bases if refined.steps <= _SLOW else None)
            estimate = symmetrize(refined.ahead)
            solved[j] = estimate.ravel()
            errors[j, i % _ACROSS] = solved[j] - predicted
            yield int(row), int(column), estimate, refined.residual <= SURFACE_TOL


def _extrapolation(values: Array, order: int) -> list[Array]:
    """Return, for each value, Lagrange weights on those just before it: as many as keep the weights moderate."""
    logs = np.log(np.maximum(values, 1e-300))
    weights = [np.empty(0)]
    for index in range(1, len(logs)):
        chosen = np.ones(1)
        for count in range(2, min(index, order) + 1):
            nodes = logs[index - count : index]
            gaps = np.abs(np.diff(logs[index - count : index + 1]))
            if gaps.max() > 1 or gaps.min() <= gaps.max() / 3:
                break
            others = [np.delete(nodes, k) for k in range(count)]
            chosen = np.array([np.prod((logs[index] - rest) / (nodes[k] - rest)) for k, rest in enumerate(others)])
        weights.append(chosen)
    return weights
