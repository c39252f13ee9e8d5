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
    """A definite point, with its gradient and a preconditioner from that point or one near it."""

    def __init__(
        self, problem: RidgeProblem, precision: Array, covariance: Array, precondition: Preconditioner
    ) -> None:
        self.problem, self.precision, self.covariance, self.precondition = problem, precision, covariance, precondition
        self.gradient = problem.gradient(precision, covariance)
        self.guess = precondition(self.gradient)
        """The preconditioned gradient: roughly the step to the maximum."""
        self._norms = class_norms(precision)
        self.residual = float((precondition.lengths(self.guess) / self._norms).max())
        """The guess over the estimate, in the worst class: about the relative error left."""

    @property
    def bases(self) -> Bases:
        return self.precondition.bases

    @classmethod
    def swept(cls, problem: RidgeProblem, clustering: Clustering, start: Array) -> "RidgeIterate":
        """Return the point after one sweep from ``start``. Its bases are exact."""
        spectrum = problem.sweep(start)
        inverse = spectrum.inverse()
        covariance = inverse.matrix()
        bases = Bases(inverse, clustering.shared_spectra(covariance))
        return cls(problem, spectrum.matrix(), covariance, Preconditioner(clustering, problem.sizes, bases))

    def moved_to(self, problem: RidgeProblem, clustering: Clustering) -> "RidgeIterate":
        """Return the same point in a problem with other penalties, which needs no new sweep."""
        bases = self.bases
        if not clustering.has_clusters_of(self.precondition.clustering):
            bases = Bases(bases.own, clustering.shared_spectra(self.covariance))
        return RidgeIterate(problem, self.precision, self.covariance, Preconditioner(clustering, problem.sizes, bases))

    @cached_property
    def distortion(self) -> float:
        """The residual, or more if the step is long beside each direction's own precision, as a loss feels it."""
        root = self.bases.own.root()
        whitened = class_norms(root.mT @ self.guess @ root).max() / np.sqrt(root.shape[-1])
        return max(self.residual, float(whitened) / _LEEWAY)

    def advance(self, tol: float) -> Array:
        """Return the point after a Newton step, which is solved no more closely than ``tol`` needs."""
        goal = max(min(0.1, self.residual) * self.residual, tol / 4) * self._norms
        step, _ = solve_linear(self.problem, self.covariance, self.precondition, self.gradient, self.guess, goal)
        return self.precision + _step_length(self.problem, self.bases.own, self.gradient, step) * step


def solve(
    problem: RidgeProblem, start: RidgeIterate | Array | None, *, tol: float, max_iterations: int = 200
) -> tuple[RidgeIterate, int]:
    """Iterate until the residual is within ``tol``. Return the last iterate and the number of iterations.

    ``start`` may be the answer to a problem with other penalties, whose eigenbases then serve the first step.
    """
    clustering = Clustering(problem.sizes.reshape(-1, problem.sizes.shape[-1]).max(axis=0), problem.coupling)
    if not isinstance(start, RidgeIterate):
        iterate = RidgeIterate.swept(problem, clustering, problem.pooled_start() if start is None else start)
    elif start.bases.is_even:
        iterate = start.moved_to(problem, clustering)
    else:
        # A residual can overlook the directions of huge variance, which only a sweep is sure to set right.
        iterate = RidgeIterate.swept(problem, clustering, start.precision)
    count = 1
    while iterate.residual > tol and count < max_iterations:
        iterate, count = RidgeIterate.swept(problem, clustering, iterate.advance(tol)), count + 1
    return iterate, count


def solve_linear(
    problem: RidgeProblem, covariance: Array, precondition: Preconditioner, source: Array, guess: Array, goal: Array
) -> tuple[Array, int]:
    """Solve ``Hessian @ step = source`` by conjugate gradients, where ``guess`` is the preconditioned source.

    It stops when each class's preconditioned residual is below its ``goal``. It also returns the number of iterations,
    which is ``MAX_INNER`` if that never happened. SciPy's routine takes no batches, and stops on the plain residual,
    which rounding dominates under strong fusion.
    """
    weighted = problem.sizes.astype(source.dtype, copy=False)[..., None, None] * covariance
    step, remainder, direction = np.zeros_like(source), source.copy(), guess
    energy, tiny = inner(remainder, guess), np.finfo(source.dtype).tiny
    for count in range(1, MAX_INNER):
        image = weighted @ direction @ covariance
        image += problem.coupling(direction)
        length = energy / (inner(direction, image) + tiny)
        step += length * direction
        remainder -= length * image
        guess = precondition(remainder)
        if precondition.is_within(guess, goal):
            return symmetrize(step + guess), count
        previous, energy = energy, inner(remainder, guess)
        direction = guess + energy / (previous + tiny) * direction
    return symmetrize(step), MAX_INNER


def _step_length(problem: RidgeProblem, covariance: Spectrum, gradient: Array, step: Array) -> Array | float:
    """Return 1 where self-concordance makes a full step safe, and else bisect for the maximum along ``step``."""
    root = covariance.root()
    whitened = root.mT @ step @ root
    # The norm of its square bounds the squares of its eigenvalues.
    if class_norms(whitened @ whitened).max() < 0.3:
        return 1.0
    rates = np.linalg.eigvalsh(whitened)[..., None]
    slope, curvature = inner(gradient, step), inner(step, problem.coupling(step))
    pull = problem.sizes[..., None, None] * rates**2
    low, high = np.zeros_like(slope), 1 / np.maximum(-rates.min(axis=(-3, -2), keepdims=True), 0.25)
    for _ in range(12):
        middle = (low + high) / 2
        rising = slope > middle * (curvature + inner(pull, 1 / (1 + middle * rates)))
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2
