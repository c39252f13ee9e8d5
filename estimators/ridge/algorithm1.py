"""The paper's algorithm 1, as printed: the baseline that the default solver is measured against."""

import numpy as np

from ..arrays import Array, symmetrize
from .problem import RidgeProblem
from .spectral import solve_ridge


def solve(problem: RidgeProblem, *, tol: float, max_iterations: int) -> tuple[Array, int]:
    """Sweep from ``p / tr(pooled S) * I`` until each class's squared relative step is below ``tol``.

    Return the estimate and the number of sweeps.
    """
    groups, p, _ = problem.scatter.shape
    scale = p * problem.sizes.sum() / np.trace(problem.scatter.sum(axis=0))
    precision = np.tile(scale * np.eye(p), (groups, 1, 1))
    anchors = problem.coupling(problem.targets)
    sweeps, change = 0, np.inf
    while change >= tol and sweeps < max_iterations:
        previous = precision.copy()
        for g, (size, total) in enumerate(zip(problem.sizes, problem.coupling.total, strict=True)):
            pull = anchors[g] + np.tensordot(problem.coupling.fusion[g], precision, axes=1)
            precision[g] = solve_ridge((problem.scatter[g] - pull) / size, total / size).matrix()
        change = (((precision - previous) ** 2).sum(axis=(1, 2)) / (precision**2).sum(axis=(1, 2))).max()
        sweeps += 1
    return symmetrize(precision), sweeps
