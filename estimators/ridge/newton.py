"""The default fused ridge solver: exact sweeps over the classes, alternating with Newton steps.

A sweep removes the error that is particular to each class, however nonlinear, and hands over the eigenbases in which a
Newton step is cheap to precondition. The Newton step removes the error that the classes share, on which sweeps crawl.
Both raise the objective, so the iteration converges from any start.
"""

from functools import cache, cached_property

import numpy as np
from scipy.linalg import get_blas_funcs

from ..algebra.stacks import by_class, class_norms
from ..arrays import Array, symmetrize
from ..compiled import compiled
from .clustering import Clustering, cluster, step_bound
from .preconditioner import LARGE, Bases, Preconditioner
from .problem import Coupling, RidgeProblem
from .spectral import Spectrum

MAX_INNER = 100
"""The most conjugate gradients for one linear system."""
SAFE = 0.5
"""A full step is safe if it is shorter than this in whitened coordinates."""


class RidgeIterate:
    """The point after one sweep from ``start``, with its gradient and, on first use, a preconditioner."""

    def __init__(self, problem: RidgeProblem, clustering: Clustering, start: Array) -> None:
        self.problem, self.clustering = problem, clustering
        self.precision, self.spectrum = problem.sweep(start)
        self._inverse = self.spectrum.inverse()
        self.covariance = self._inverse.matrix()
        self.gradient = problem.gradient(self.precision, self.covariance)
        self._norms = class_norms(self.precision)

    @cached_property
    def bases(self) -> Bases:
        return Bases.of(self.clustering, self._inverse, self.covariance)

    @cached_property
    def precondition(self) -> Preconditioner:
        return Preconditioner(self.clustering, self.bases)

    @cached_property
    def guess(self) -> Array:
        """The preconditioned gradient: roughly the step to the maximum."""
        return self.precondition(self.gradient)

    @cached_property
    def residual(self) -> float:
        """The guess over the estimate, in the worst class: about the relative error left."""
        return float((self.precondition.lengths(self.guess) / self._norms).max())

    @cached_property
    def _residual_bound(self) -> float:
        lengths = step_bound(self.clustering, self._inverse.values) @ class_norms(self.gradient)
        return float((lengths / self._norms).max())

    def is_within(self, tol: float) -> bool:
        """Tell whether the residual is within ``tol``. Where a bound shows it, no preconditioner is built."""
        return self._residual_bound <= tol or self.residual <= tol

    def advance(self, tol: float) -> Array:
        """Return the point after a Newton step, which is solved no more closely than ``tol`` needs."""
        goal = inner_tol(self.residual, tol) * self._norms
        step = solve_linear(self.problem, self.covariance, self.precondition, self.gradient, self.guess, goal)
        return self.precision + _step_length(self.problem, self.spectrum, self.gradient, step) * step


@cache
def warm_up(*, is_large: bool) -> None:
    """Compile the kernels for small matrices, or those for large ones. The start is far enough for a shortened step."""
    identities = np.stack([np.eye(LARGE if is_large else 2)] * 2)
    problem = RidgeProblem(identities, np.ones(2), Coupling(np.array([[1.0, 9.0], [9.0, 1.0]])), identities)
    solve(problem, 9 * identities, tol=1e-3)


def inner_tol(residual: float, tol: float) -> float:
    """Return how closely to solve for a Newton step, so that convergence is quadratic until ``tol`` is met."""
    return max(min(0.1, residual) * residual, tol / 4)


def solve(
    problem: RidgeProblem, start: Array | None, *, tol: float, max_iterations: int = 200
) -> tuple[RidgeIterate, int]:
    """Iterate until the residual is within ``tol``. Return the last iterate and the number of iterations."""
    clustering = cluster(problem.sizes.astype(float), problem.coupling)
    iterate, count = RidgeIterate(problem, clustering, problem.pooled_start() if start is None else start), 1
    while count < max_iterations and not iterate.is_within(tol) and not np.isnan(iterate.residual):
        iterate, count = RidgeIterate(problem, clustering, iterate.advance(tol)), count + 1
    return iterate, count


def solve_linear(
    problem: RidgeProblem, covariance: Array, precondition: Preconditioner, source: Array, guess: Array, goal: Array
) -> Array:
    """Solve ``Hessian @ step = source`` by conjugate gradients, where ``guess`` is the preconditioned source.

    It stops when each class's preconditioned residual is below its ``goal``. SciPy's routine stops on the plain
    residual, which rounding dominates under strong fusion.
    """
    weighted = by_class(problem.sizes, source) * covariance
    step, remainder, direction = np.zeros(source.shape, source.dtype), source.copy(), guess
    energy, tiny = np.vdot(remainder, guess), np.finfo(source.dtype).tiny
    add_multiple = get_blas_funcs("axpy", dtype=source.dtype)
    for _ in range(MAX_INNER):
        image = weighted @ direction @ covariance
        image += problem.coupling(direction)
        length = energy / (np.vdot(direction, image) + tiny)
        add_multiple(direction.ravel(), step.ravel(), a=length)
        add_multiple(image.ravel(), remainder.ravel(), a=-length)
        further = precondition.step_beyond(remainder, goal)
        if further is None:
            break
        previous, energy = energy, np.vdot(remainder, further)
        add_multiple(direction.ravel(), further.ravel(), a=energy / (previous + tiny))
        direction = further
    return symmetrize(step)


def _step_length(problem: RidgeProblem, spectrum: Spectrum, gradient: Array, step: Array) -> float:
    """Return 1 where self-concordance makes a full step safe, and else bisect for the maximum along ``step``."""
    if (class_norms(step) / spectrum.values.min(axis=1)).max() < SAFE:  # A bound on the next test.
        return 1.0
    root = spectrum.inverse().root()
    whitened = root.mT @ step @ root
    if class_norms(whitened).max() < SAFE:
        return 1.0
    slope, curvature = np.atleast_1d(np.vdot(gradient, step), np.vdot(step, problem.coupling(step)))
    return best_lengths(np.linalg.eigvalsh(whitened)[None], problem.sizes.astype(float), slope, curvature)[0]


@compiled
def best_lengths(rates: Array, sizes: Array, slope: Array, curvature: Array) -> Array:
    """Bisect for the best length of each of n steps, given their rising ``(n, G, p)`` eigenvalues when whitened.

    ``slope`` is that of the objective along each step, and ``curvature`` that of the penalty.
    """
    count, groups, p = rates.shape
    lengths = np.empty(count)
    for i in range(count):
        low, high = 0.0, 4.0
        for g in range(groups):
            high = 1 / max(1 / high, -rates[i, g, 0])
        for _ in range(12):
            middle, bend = (low + high) / 2, curvature[i]
            for g in range(groups):
                for j in range(p):
                    bend += sizes[g] * rates[i, g, j] ** 2 / (1 + middle * rates[i, g, j])
            if slope[i] > middle * bend:
                low = middle
            else:
                high = middle
        lengths[i] = (low + high) / 2
    return lengths
