"""The steps of ``newton.py`` for a batch of tiny fused ridge problems, which have the same sizes and penalties.

These are the restricted problems of ``low_rank.py``. NumPy would spend most of its time between operations on them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...algebra.batches import add_multiples, add_traces, inner, products, transposed
from ...algebra.jacobi import diagonalize
from ...algebra.loops import add, add_penalties, copy, multiply, scale, weighted_sum
from ...arrays import Array
from ...compiled import compiled, inlined
from ...ridge import newton
from ...ridge.clustering import UNEVEN, Clustering, weigh
from ...ridge.preconditioner import sum_terms, weigh_terms
from ...ridge.problem import RidgeProblem
from ...ridge.spectral import ridge_root

# In even units, a step's length in whitened coordinates is within this factor of its plain relative length.
_LEEWAY = 2.5
_TINY = np.finfo(float).tiny


class BatchTerms(NamedTuple):
    """The preconditioner: for each term, the ``(r, n)`` variances, their directions, and the weights of the entries."""

    values: Array
    vectors: Array
    transposes: Array
    weights: Array


class Guess(NamedTuple):
    """A preconditioned gradient."""

    step: Array
    energy: Array
    """``(n,)``: its inner product with the gradient."""
    lengths: Array
    """``(G, n)``: as the ``lengths`` of a ``Preconditioner``."""
    whitened: Array
    """``(G, n)``: the norms relative to each direction's own precision."""


class BatchIterate:
    """The points after one sweep from ``start``. ``residual`` and ``distortion`` are those of the worst sample."""

    def __init__(self, problem: RidgeProblem, clustering: Clustering, start: Array) -> None:
        self.problem, self._clustering = problem, clustering
        self._precision, self._covariance, self._norms, terms = _sweep(problem.shifted, start, clustering)
        self.terms = BatchTerms(*terms)
        self._gradient = problem.gradient(self._precision, self._covariance)
        self._guess = self._precondition(self._gradient)
        self.residual = float((self._guess.lengths / self._norms).max())
        self.distortion = max(self.residual, float(self._guess.whitened.max()) / math.sqrt(start.shape[1]) / _LEEWAY)
        """The residual, or more if the step is long beside each direction's own precision, as a loss feels it."""

    def advance(self, tol: float) -> Array:
        """Return the points after a Newton step, which is solved no more closely than ``tol`` needs."""
        goal = newton.inner_tol(self.residual, tol) * self._norms
        step = self._solve_linear(self._covariance, self._gradient, self._guess, goal)
        if _whitened_norms(step, self._covariance).max() < newton.SAFE:
            return self._precision + step
        groups = len(step)
        root = self.terms.vectors[:groups] * np.sqrt(self.terms.values[:groups, None])
        whitened = products(products(transposed(root), step), root)
        rates = np.ascontiguousarray(np.linalg.eigvalsh(np.moveaxis(whitened, -1, 0)))
        slope, curvature = inner(step, self._gradient), inner(step, self.problem.coupling(step))
        return self._precision + newton.best_lengths(rates, self._clustering.sizes, slope, curvature) * step

    def solve_adjoint(self, covariance: Array, source: Array, tol: float) -> Array:
        """Solve ``Hessian @ adjoint = source`` to a relative ``tol``, at points nearby that have this covariance."""
        guess = self._precondition(source)
        return self._solve_linear(covariance, source, guess, tol * guess.lengths.max(axis=0))

    def _precondition(self, gradient: Array) -> Guess:
        return Guess(*_precondition(gradient, self._covariance, self._clustering.modes, *self.terms))

    def _solve_linear(self, covariance: Array, source: Array, guess: Guess, goal: Array) -> Array:
        """Take conjugate gradients, until each class's preconditioned residual is within its ``goal``."""
        step, remainder, direction = np.zeros(source.shape), source.copy(), guess.step
        sizes, coupling = self._clustering.sizes, self.problem.coupling
        for _ in range(newton.MAX_INNER):
            _descend(step, remainder, direction, guess.energy, covariance, sizes, coupling.penalty, coupling.noise)
            previous, guess = guess, self._precondition(remainder)
            if (guess.lengths <= goal).all():
                break
            direction = guess.step + guess.energy / (previous.energy + _TINY) * direction
        return (step + step.swapaxes(1, 2)) / 2


@compiled
def _sweep(shifted: Array, start: Array, clustering: Clustering) -> tuple[Array, Array, Array, tuple[Array, ...]]:
    """Maximise over each class in turn. Return the estimates, their inverses, their norms, and the ``BatchTerms``."""
    groups, rank, _, count = start.shape
    terms = groups + len(clustering.modes)
    precision, covariance, norms = start.copy(), np.empty_like(start), np.zeros((groups, count))
    values, vectors = np.empty((terms, rank, count)), np.empty((terms, rank, rank, count))
    transposes, weights, matrix = np.empty_like(vectors), np.empty_like(vectors), np.empty_like(start[0])
    for t in range(terms):
        if t < groups:
            total = _shift(t, shifted, precision, clustering.penalty, matrix)
        else:
            weighted_sum(clustering.shares[clustering.clusters[t - groups]], covariance, matrix)
        if not diagonalize(matrix, vectors[t]):
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
        if t < groups:
            size = clustering.sizes[t]
            for j in range(rank):
                for e in range(count):
                    values[t, j, e] = 1 / ridge_root(matrix[j, j, e] / size, total / size)
                    norms[t, e] += 1 / values[t, j, e] ** 2
            _rebuild(values[t], vectors[t], precision[t], covariance[t])
        else:
            for j in range(rank):
                for e in range(count):
                    values[t, j, e] = abs(matrix[j, j, e])
        for j in range(rank):
            for k in range(rank):
                for e in range(count):
                    transposes[t, j, k, e] = vectors[t, k, j, e]
                    weights[t, j, k, e] = values[t, j, e] * values[t, k, e]
        weigh(weights[t], t, clustering)
    for e in range(norms.size):
        norms.flat[e] = math.sqrt(norms.flat[e])
    return precision, covariance, norms, (values, vectors, transposes, weights)


@inlined
def _shift(g: int, shifted: Array, precision: Array, penalty: Array, result: Array) -> float:
    """Write the matrix whose ridge estimate is best for class g, and return the sum of that class's penalties."""
    total = penalty[g, g]
    copy(shifted[g], result)
    for h in range(len(precision)):
        if h != g and penalty[g, h] > 0:
            total += penalty[g, h]
            add(result, -penalty[g, h], precision[h])
    return total


@inlined
def _rebuild(variances: Array, vectors: Array, precision: Array, covariance: Array) -> None:
    rank, count = variances.shape
    precisions = np.empty_like(variances)
    for e in range(variances.size):
        precisions.flat[e] = 1 / variances.flat[e]
    for j in range(rank):
        for k in range(j + 1):
            for e in range(count):
                precision[j, k, e], covariance[j, k, e] = 0.0, 0.0
            for m in range(rank):
                for e in range(count):
                    product = vectors[j, m, e] * vectors[k, m, e]
                    precision[j, k, e] += product * precisions[m, e]
                    covariance[j, k, e] += product * variances[m, e]
            for e in range(count):
                precision[k, j, e], covariance[k, j, e] = precision[j, k, e], covariance[j, k, e]


@compiled
def _precondition(
    gradient: Array, covariance: Array, modes: Array, values: Array, vectors: Array, transposes: Array, weights: Array
) -> tuple[Array, Array, Array, Array]:
    """Return the fields of a ``Guess``."""
    groups, rank, _, count = gradient.shape
    step, terms, spare = np.empty_like(gradient), np.empty_like(weights), np.empty_like(weights[0])
    weigh_terms(gradient, modes, vectors, transposes, weights, terms, spare)
    sum_terms(terms, modes, vectors, transposes, step, spare)
    energy, lengths, whitened = np.zeros(count), np.zeros((groups, count)), np.zeros((groups, count))
    for g in range(groups):
        multiply(covariance[g], step[g], spare)
        add_traces(energy, gradient[g], step[g])
        add_traces(lengths[g], step[g], step[g])
        add_traces(whitened[g], spare, spare)
        for e in range(count):
            typical = 0.0
            for j in range(rank):
                typical += 1 / values[g, j, e] ** 2 / rank
            lengths[g, e] = math.sqrt(max(abs(lengths[g, e]), abs(whitened[g, e]) * typical / UNEVEN**2))
            whitened[g, e] = math.sqrt(abs(whitened[g, e]))
    return step, energy, lengths, whitened


def _whitened_norms(step: Array, covariance: Array) -> Array:
    turned = products(covariance, step)
    return np.sqrt(np.abs(np.einsum("gjkn,gkjn->gn", turned, turned)))


@compiled
def _descend(
    step: Array,
    remainder: Array,
    direction: Array,
    energy: Array,
    covariance: Array,
    sizes: Array,
    penalty: Array,
    noise: float,
) -> None:
    """Move each ``step`` to the best point along its direction, and take what that explains off its ``remainder``."""
    groups, _, _, count = step.shape
    image, spare, lengths = np.empty_like(step), np.empty_like(step[0]), np.zeros(count)
    for g in range(groups):
        multiply(covariance[g], direction[g], spare)
        multiply(spare, covariance[g], image[g])
    add_penalties(image, direction, sizes, penalty, noise)
    for g in range(groups):
        add_traces(lengths, direction[g], image[g])
    for e in range(count):
        lengths[e] = energy[e] / (lengths[e] + _TINY)
    add_multiples(step, lengths, direction)
    scale(lengths, -1.0, lengths)
    add_multiples(remainder, lengths, image)
