"""Fused ridge estimates over a grid of one ridge and one fusion penalty, each predicted and then corrected."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..algebra.graded import eigh
from ..arrays import Array, pool
from . import newton
from .clustering import Clustering, cluster
from .corrector import Directions, correct
from .preconditioner import SINGLE_PENALTY, suits_single
from .predictor import Predictor
from .problem import Coupling, RidgeProblem
from .structure import shared_penalty

SURFACE_TOL = 5e-7
"""Bound on the residual at each grid point. The estimate is one step further on, and so closer still."""

# More steps than this at one point call for new directions.
_SLOW = 6
# The variances along the directions are measured at the start of a row, and then after this many points.
_STALE = 5


def walk_surface(
    problem: RidgeProblem, ridges: Sequence[float], fusions: Sequence[float]
) -> Iterator[tuple[int, int, Array, bool]]:
    """Yield each grid point's ridge index, fusion index, estimate, and whether it converged."""
    rows, columns = np.argsort(ridges)[::-1].tolist(), np.argsort(fusions).tolist()
    predictor = Predictor(np.array(ridges, float)[rows], np.array(fusions, float)[columns], problem.targets)
    solver = _Solver(problem)
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            start = predictor.predict(i, j) if i or j else None
            estimate, converged = solver.solve(ridges[row], fusions[column], start, is_stale=j % _STALE == 0)
            predictor.add(i, j, estimate)
            yield row, column, estimate, converged


def warm_up() -> None:
    """Compile the kernels. Stiff fusion takes the corrector in double precision, and no fusion that in single."""
    newton.warm_up(is_large=False)
    identities = np.stack([np.eye(2)] * 2)
    list(walk_surface(RidgeProblem(identities, np.ones(2), Coupling(np.eye(2)), identities), [1.0], [0.0, 1e9]))


class _Solver:
    """Solves one point after another, and keeps the preconditioner's directions for as long as they serve."""

    def __init__(self, problem: RidgeProblem) -> None:
        self._problem, self._sizes = problem, tuple(problem.sizes.tolist())
        self._data = [np.array(it, float, order="C") for it in (problem.scatter, problem.sizes, problem.targets)]
        self._covariance, self._suits_single = np.empty(problem.scatter.shape), False

    def solve(self, ridge: float, fusion: float, start: Array | None, *, is_stale: bool) -> tuple[Array, bool]:
        """Return the estimate, and whether it converged. Each way that is tried is slower and surer than the last."""
        coupling, clustering = _penalised(self._sizes, ridge, fusion)
        if start is not None and (estimate := self._correct(start, coupling, clustering, is_stale)) is not None:
            return estimate, True
        point = replace(self._problem, coupling=coupling)
        start, spectrum = point.sweep(point.pooled_start() if start is None else start)
        self._renew(spectrum.inverse().matrix(), ridge)
        if (estimate := self._correct(start, coupling, clustering, is_stale=False)) is not None:
            return estimate, True
        last, _ = newton.solve(point, None, tol=SURFACE_TOL)
        self._renew(last.covariance, ridge)
        return last.precision, last.residual <= SURFACE_TOL

    def _correct(self, start: Array, coupling: Coupling, clustering: Clustering, is_stale: bool) -> Array | None:
        is_single = self._suits_single and not coupling.is_stiff and clustering.bound[0] < SINGLE_PENALTY
        estimate, directions = start.copy(), self._single if is_single else self._double
        scatter, _, targets = self._data
        converged, steps = correct(
            estimate, self._covariance, scatter, targets, clustering, directions, is_stale, SURFACE_TOL
        )
        if not converged:
            return None
        if steps > _SLOW:
            self._renew(self._covariance, coupling.ridge[0])
        elif is_stale:
            self._suits_single = suits_single(directions.variances)
        return estimate

    def _renew(self, covariance: Array, ridge: float) -> None:
        """The classes' joint directions matter under strong fusion, so they are those of the pooled estimate."""
        scatter, sizes, targets = self._data
        joint = eigh(scatter.sum(axis=0) - ridge * targets.sum(axis=0))[1]
        values, vectors = eigh(covariance)
        variances = np.abs(np.vstack([values, np.vecdot(joint.T @ pool(covariance, sizes), joint.T)]), order="C")
        vectors = np.concatenate([vectors, joint[None]])
        self._double = Directions(vectors.copy(), vectors.mT.copy(), variances)
        self._single = Directions(vectors.astype("f", order="C"), vectors.mT.astype("f", order="C"), variances)
        self._suits_single = suits_single(variances)


@lru_cache(maxsize=4096)
def _penalised(sizes: tuple[float, ...], ridge: float, fusion: float) -> tuple[Coupling, Clustering]:
    """Return what a grid point needs that no data enter, and that all replicates of a study therefore share."""
    coupling = Coupling(shared_penalty(ridge, fusion, len(sizes)))
    return coupling, cluster(np.array(sizes, float), coupling, only_slow=True)
