"""The default fused ridge solver: exact sweeps over the classes, alternating with Newton steps.

A sweep removes the error that is particular to each class, however nonlinear, and hands over the eigenbases in which a
Newton step is cheap to precondition. The Newton step removes the error that the classes share, on which sweeps crawl.
Both raise the objective, so the iteration converges from any start.
"""

from functools import cached_property

import numpy as np

from ..arrays import Array, symmetrize
from .preconditioner import Bases, Clustering, Preconditioner
from .problem import RidgeProblem, class_norms, inner
from .spectral import Spectrum

MAX_INNER = 100
# In even units, a step's length in whitened coordinates is within this factor of its plain relative length.
_LEEWAY = 2.5


class RidgeIterate:
    """The point after one sweep from ``start``, with its gradient and a preconditioner."""

    def __init__(self, problem: RidgeProblem, clustering: Clustering, start: Array) -> None:
        self.problem, self.clustering = problem, clustering
        self.precision, self.spectrum = problem.sweep(start)
        inverse = self.spectrum.inverse()
        self.covariance = inverse.matrix()
        self.bases = Bases(inverse, clustering.shared_spectra(self.covariance))
        self.precondition = Preconditioner(clustering, self.bases)
        self.gradient = problem.gradient(self.precision, self.covariance)
        self.guess = self.precondition(self.gradient)
        """The preconditioned gradient: roughly the step to the maximum."""
        self._norms = class_norms(self.precision)
        self.residual = float((self.precondition.lengths(self.guess) / self._norms).max())
        """The guess over the estimate, in the worst class: about the relative error left."""

    @cached_property
    def distortion(self) -> float:
        """The residual, or more if the step is long beside each direction's own precision, as a loss feels it."""
        root = self.bases.own.root()
        whitened = class_norms(root.mT @ self.guess @ root).max() / np.sqrt(root.shape[-1])
        return max(self.residual, float(whitened) / _LEEWAY)

    def advance(self, tol: float) -> Array:
        """Return the point after a Newton step, which is solved no more closely than ``tol`` needs."""
        goal = max(min(0.1, self.residual) * self.residual, tol / 4) * self._norms
        step, _, _ = solve_linear(self.problem, self.covariance, self.precondition, self.gradient, self.guess, goal)
        return self.precision + _step_length(self.problem, self.spectrum, self.gradient, step) * step


def solve(
    problem: RidgeProblem, start: Array | None, *, tol: float, max_iterations: int = 200
) -> tuple[RidgeIterate, int]:
    """RidgeIterate until the residual is within ``tol``. Return the last iterate and the number of iterations."""
    clustering = Clustering(problem.sizes, problem.coupling)
    iterate, count = RidgeIterate(problem, clustering, problem.pooled_start() if start is None else start), 1
    while iterate.residual > tol and count < max_iterations:
        iterate, count = RidgeIterate(problem, clustering, iterate.advance(tol)), count + 1
    return iterate, count


def solve_linear(
    problem: RidgeProblem, covariance: Array, precondition: Preconditioner, source: Array, guess: Array, goal: Array
) -> tuple[Array, Array, int]:
    """Solve ``Hessian @ step = source`` by conjugate gradients, where ``guess`` is the preconditioned source.

    It stops when each class's preconditioned residual is below its ``goal``, and returns the step, that residual and
    the number of iterations. SciPy's routine takes no batches, and stops on the plain residual, which rounding
    dominates under strong fusion.
    """
    weighted = problem.sizes.astype(source.dtype)[:, None, None] * covariance
    step, remainder, direction = np.zeros_like(source), source.copy(), guess
    energy, tiny = inner(remainder, guess), np.finfo(source.dtype).tiny
    for count in range(1, MAX_INNER + 1):
        image = weighted @ direction @ covariance
        image += problem.coupling(direction)
        length = energy / (inner(direction, image) + tiny)
        step += length * direction
        remainder -= length * image
        guess = precondition(remainder)
        if precondition.is_within(guess, goal):
            return symmetrize(step), guess, count
        previous, energy = energy, inner(remainder, guess)
        direction = guess + energy / (previous + tiny) * direction
    return symmetrize(step), guess, MAX_INNER


def _step_length(problem: RidgeProblem, spectrum: Spectrum, gradient: Array, step: Array) -> Array | float:
    """Return 1 where self-concordance makes a full step safe, and else bisect for the maximum along ``step``."""
    root = spectrum.inverse().root()
    whitened = root.mT @ step @ root
    if class_norms(whitened).max() < 0.5:
        return 1.0
    rates = np.linalg.eigvalsh(whitened)[..., None]
    slope, curvature = inner(gradient, step), inner(step, problem.coupling(step))
    pull = problem.sizes[:, None, None] * rates**2
    low, high = np.zeros_like(slope), 1 / np.maximum(-rates.min(axis=(-3, -2), keepdims=True), 0.25)
    for _ in range(12):
        middle = (low + high) / 2
        rising = slope > middle * (curvature + inner(pull, 1 / (1 + middle * rates)))
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2
