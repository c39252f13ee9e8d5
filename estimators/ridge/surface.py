"""Fused ridge estimates over a grid of one ridge and one fusion penalty, each started from its solved neighbours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..arrays import Array
from . import chord, newton
from .preconditioner import Bases, Clustering, Preconditioner
from .problem import Coupling, RidgeProblem, class_norms
from .structure import shared_penalty

SURFACE_TOL = 5e-7
"""Bound on the residual at each grid point. The estimate is one step further on, and so closer still."""

# Within this residual, what the equations have beyond their linear part is well within that bound.
_LINEAR = 5e-5
# How many rows and columns back a prediction looks, and on how many entries of the estimates it is fitted.
_ROWS, _COLUMNS, _PROBES = 3, 5, 64
# Settles its weights where the estimates are dependent. It is below the relative errors that the solver leaves.
_DAMPING = 1e-9
# A predicted move of this relative size marks a grid that is too coarse for predictions.
_FAR = 0.3
# More steps than this at one point cost more than fresh eigenbases for the next.
_SLOW = 4


def walk_surface(
    problem: RidgeProblem, ridges: Sequence[float], fusions: Sequence[float]
) -> Iterator[tuple[int, int, Array, bool]]:
    """Yield each grid point's ridge index, fusion index, estimate, and whether it converged."""
    sizes, history = tuple(problem.sizes), _History(len(ridges), len(fusions), problem.scatter.shape)
    for i, row in enumerate(np.argsort(ridges)[::-1]):
        bases: Bases | None = None
        for j, column in enumerate(np.argsort(fusions)):
            coupling, clustering = _penalised(sizes, ridges[row], fusions[column])
            point = replace(problem, coupling=coupling)
            start = history.predict(i, j) if i or j else point.pooled_start()
            if bases is None or len(bases.shared) != len(clustering.clusters):
                fresh = newton.RidgeIterate(point, clustering, start)
                start, bases = fresh.precision, fresh.bases
            estimate, converged, steps = _solve(point, start, Preconditioner(clustering, bases))
            if steps > _SLOW:
                bases = None
            yield int(row), int(column), history.add(i, j, estimate), converged


def _solve(problem: RidgeProblem, start: Array, precondition: Preconditioner) -> tuple[Array, bool, int]:
    """Return the estimate, whether it converged, and the number of steps."""
    near = chord.refine(problem, start, precondition, tol=_LINEAR)
    if near.residual <= SURFACE_TOL:
        return near.precision + near.guess, True, near.steps
    if not near.stalled:
        # The rest of the way needs no inverse, and few digits.
        kind: Any = np.float32 if precondition.is_single and not problem.coupling.is_stiff else np.float64
        covariance, gradient, guess = (it.astype(kind) for it in (near.covariance, near.gradient, near.guess))
        goal = SURFACE_TOL * class_norms(near.precision)
        step, rest, count = newton.solve_linear(problem, covariance, precondition, gradient, guess, goal)
        if count < newton.MAX_INNER:
            return near.precision + (step + rest), True, near.steps + count
    last, _ = newton.solve(problem, near.precision, tol=SURFACE_TOL)
    return last.precision, last.residual <= SURFACE_TOL, newton.MAX_INNER


@lru_cache(maxsize=4096)
def _penalised(sizes: tuple[float, ...], ridge: float, fusion: float) -> tuple[Coupling, Clustering]:
    """Return what a grid point needs that no data enter, and that all replicates of a study therefore share."""
    coupling = Coupling(shared_penalty(ridge, fusion, len(sizes)))
    return coupling, Clustering(np.array(sizes), coupling)


class _History:
    """Predicts an estimate as a combination of those in the box of grid points before it.

    The weights are those that would best have predicted a neighbour from its own box. Unlike a polynomial's, they suit
    the way that estimates level off in either penalty, and do not magnify the errors that the solver left.
    """

    def __init__(self, rows: int, columns: int, shape: tuple[int, ...]) -> None:
        # Only lower triangles are kept, which halves the memory that a prediction reads.
        group, first, second = np.nonzero(np.tril(np.ones(shape)))
        self._lower, self._places = np.ravel_multi_index((group, first, second), shape), np.empty(shape, np.intp)
        self._places[group, first, second] = self._places[group, second, first] = np.arange(len(group))
        self._recent = np.zeros((min(rows, _ROWS + 1), columns, len(group)))
        self._entries = np.random.default_rng(0).permutation(len(group))[:_PROBES]
        self._probes, self._units = np.zeros((2, rows, columns, len(self._entries)))
        self._diagonals = self._places[group, [first, second], [first, second]][:, self._entries]

    def add(self, i: int, j: int, estimate: Array) -> Array:
        """Keep an estimate, and return it exactly symmetric."""
        self._recent[i % len(self._recent), j] = flat = estimate.take(self._lower)
        self._probes[i, j], self._units[i, j] = flat[self._entries], np.sqrt(flat[self._diagonals]).prod(axis=0)
        return flat.take(self._places)

    def predict(self, i: int, j: int) -> Array:
        k, m = (i, j - 1) if j > min(i, _COLUMNS) else (i - 1, j)
        up, left = min(k, _ROWS), min(m, _COLUMNS)
        neighbour = self._recent[k % len(self._recent), m]
        if not up and not left:
            return neighbour.take(self._places)
        box = (self._probes[k - up : k + 1, m - left : m + 1] / self._units[k, m]).reshape(-1, len(self._entries))
        weights = np.append(_regress(box[:-1], box[-1]), 0.0).reshape(up + 1, left + 1)
        lines = (self._recent[row % len(self._recent), j - left : j + 1] for row in range(i - up, i + 1))
        predicted = reduce(np.add, map(np.matmul, weights, lines))
        move = np.abs(predicted[self._entries] / self._units[k, m] - box[-1]).max()
        return (predicted if move < _FAR else neighbour).take(self._places)


def _regress(rows: Array, goal: Array) -> Array:
    """Return the combination of ``rows`` nearest to ``goal``."""
    count = len(rows)
    return lapack.dgels(np.hstack([rows, _DAMPING * np.eye(count)]).T, np.append(goal, np.zeros(count)))[1][:count]
