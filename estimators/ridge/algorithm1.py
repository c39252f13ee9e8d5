"""The paper's algorithm 1, as printed: the baseline that the default solver is measured against."""

import numpy as np

from ..arrays import Array, symmetrize
from .problem import RidgeProblem


def solve(problem: RidgeProblem, *, tol: float, max_iterations: int) -> tuple[Array, int]:
    """Sweep from ``p / tr(pooled S) * I`` until each class's squared relative step is below ``tol``.

    Return the estimate and the number of sweeps.
    """
    groups, p, _ = problem.scatter.shape
    scale = p * problem.sizes.sum() / np.trace(problem.scatter.sum(axis=0))
    precision = np.tile(scale * np.eye(p), (groups, 1, 1))
    sweeps, change = 0, np.inf
    while change >= tol and sweeps < max_iterations:
        previous, precision = precision, problem.sweep(precision)[0]
        change = (((precision - previous) ** 2).sum(axis=(1, 2)) / (precision**2).sum(axis=(1, 2))).max()
        sweeps += 1
    return symmetrize(precision), sweeps
