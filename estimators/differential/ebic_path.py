"""Choose the graphical lasso's penalty by the extended BIC, for many correlation matrices at once.

A permutation test needs thousands of small fits, so two things save time. The matrices go to the lasso core in batches,
as the classes of one problem without fusion. And most of the 100 penalties are never fitted. As the penalty falls, so
does the deviance, and the number of edges nearly always rises. Between two fitted penalties, the criterion is therefore
at least the deviance of the denser fit plus the price of the sparser one's edges, less one edge that may leave. A
stretch whose bound cannot win is skipped. This is an approximation: docs/differences.md says how often it matters.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..lasso.admm import Solution, diagonal_entries
from ..lasso.penalties import GroupPenalty, Map, off_diagonal
from ..lasso.problem import LassoProblem, Stopping
from ..lasso.triangles import pack, unpack

SHARES = np.geomspace(1, 0.01, 100)
"""The penalties from sparse to dense, as shares of the least one that leaves no edge."""
_STRIDE = 8
"""The first pass fits every eighth penalty."""
_BATCH_ENTRIES = 10_000
"""A batch has about this many distinct entries, so that its work stays in the processor's cache."""

Numbers = NDArray[np.intp]


@dataclass(frozen=True)
class EbicFits:
    """Each field has one entry for each matrix."""

    precision: Array
    sparsity: Array
    ebic: Array
    converged: NDArray[np.bool_]


def batch_size(p: int) -> int:
    """Return how many matrices of p variables are best fitted together."""
    return max(1, 2 * _BATCH_ENTRIES // (p * (p + 1)))


def ebic_fits(correlations: Array, sizes: Array, gamma: float, stopping: Stopping, *, exhaustive: bool) -> EbicFits:
    """Fit each matrix of a stack at the penalty whose criterion is least. A tie goes to the lower penalty."""
    paths = _Paths(correlations, sizes, gamma, stopping, exhaustive)
    stretches = paths.first_pass()
    while stretches.size:
        stretches = paths.halve(stretches)
    return paths.best()


@dataclass(frozen=True)
class _OwnSparsities(GroupPenalty):
    """Separate lassos, in which each class has its own multiple of the sparsity."""

    multiples: Array = field(kw_only=True)

    def proximal_map(self, steps: Array, units: float | Array = 1.0) -> Map:
        upper = np.outer(self.multiples, self._scaled_levels(steps)[0])
        lower = -upper
        return lambda values: values - np.minimum(np.maximum(values, lower), upper)


class _Paths:
    """What is known so far of each matrix at each penalty. A stretch is a matrix with two fitted points of its path."""

    def __init__(self, correlations: Array, sizes: Array, gamma: float, stopping: Stopping, exhaustive: bool) -> None:
        count, self.p, _ = correlations.shape
        self.correlations, self.sizes, self.stopping, self.exhaustive = correlations, sizes, stopping, exhaustive
        self.largest = np.abs(off_diagonal(correlations)).max(axis=(1, 2))
        self.edge_price = np.log(sizes) + 4 * gamma * np.log(self.p)
        self.converged = np.ones(count, dtype=bool)
        self.deviance, self.price = np.full((2, count, len(SHARES)), np.inf)
        self.entries, self.subgradient = np.empty((2, len(SHARES), count, self.p * (self.p + 1) // 2))
        # The first point is the empty graph.
        self.deviance[:, 0], self.price[:, 0] = sizes * self.p, 0
        self.entries[0] = diagonal_entries(np.ones((count, self.p)))
        self.subgradient[0] = -pack(off_diagonal(correlations))

    def first_pass(self) -> Numbers:
        """Stride down each path for as long as a denser fit could win, and return the ``(3, k)`` stretches."""
        signs, log_determinants = np.linalg.slogdet(self.correlations)
        unpenalized = np.where(signs > 0, self.sizes * (self.p + log_determinants), -np.inf)
        matrices, stretches = np.flatnonzero(self.largest > 0), []
        before = last = 0
        for point in [*range(_STRIDE, len(SHARES) - 1, _STRIDE), len(SHARES) - 1]:
            matrices = matrices[self._may_win(matrices, unpenalized[matrices] + self.price[matrices, last])]
            earlier, sparser, denser = np.full((3, len(matrices)), [[before], [last], [point]])
            self._fit(matrices, denser, earlier, sparser)
            stretches.append([matrices, sparser, denser])
            before, last = last, point
        return np.hstack(stretches)

    def halve(self, stretches: Numbers) -> Numbers:
        """Fit the middle of each stretch that could hold the winner, and return the halves."""
        matrices, sparser, denser = stretches
        price = np.minimum(self.price[matrices, sparser], self.price[matrices, denser])
        bounds = self.deviance[matrices, denser] + price
        matrices, sparser, denser = stretches[:, (denser - sparser > 1) & self._may_win(matrices, bounds)]
        middle = (sparser + denser) // 2
        self._fit(matrices, middle, sparser, denser)
        return np.hstack([[matrices, sparser, middle], [matrices, middle, denser]])

    def best(self) -> EbicFits:
        criteria = self.deviance + self.price
        matrices, points = np.arange(len(criteria)), len(SHARES) - 1 - criteria[:, ::-1].argmin(axis=1)
        precision = unpack(self.entries[points, matrices])
        return EbicFits(precision, self.largest * SHARES[points], criteria[matrices, points], self.converged)

    def _may_win(self, matrices: Numbers, bounds: Array) -> NDArray[np.bool_]:
        least = (self.deviance + self.price).min(axis=1)
        return self.exhaustive | (bounds - self.edge_price[matrices] < least[matrices])

    def _fit(self, matrices: Numbers, points: Numbers, first: Numbers, second: Numbers) -> None:
        """Fit each matrix at its point, starting from the line through two of its fitted points."""
        span = SHARES[second] - SHARES[first]
        along = np.divide(SHARES[points] - SHARES[first], span, out=np.zeros(len(span)), where=span != 0)
        # Points that are near each other take about as many iterations, and so share a batch.
        order, size = np.argsort(points, kind="stable"), batch_size(self.p)
        for start in range(0, len(order), size):
            batch = order[start : start + size]
            these, weight = matrices[batch], along[batch, None]
            entries, subgradient = (
                (1 - weight) * known[first[batch], these] + weight * known[second[batch], these]
                for known in (self.entries, self.subgradient)
            )
            self._solve(these, points[batch], Solution(entries, subgradient))

    def _solve(self, matrices: Numbers, points: Numbers, start: Solution) -> None:
        correlations = self.correlations[matrices]
        penalty = _OwnSparsities(1.0, 0.0, multiples=self.largest[matrices] * SHARES[points])
        solution = LassoProblem(correlations, np.ones(len(matrices)), self.stopping).solve(penalty, start)
        self.entries[points, matrices], self.subgradient[points, matrices] = solution.entries, solution.subgradient
        self.converged[matrices] &= solution.residual <= self.stopping.goal
        self.deviance[matrices, points] = self.sizes[matrices] * mean_deviances(correlations, solution.precision)
        edges = np.count_nonzero(solution.entries[:, self.p :], axis=1)
        self.price[matrices, points] = self.edge_price[matrices] * edges


def mean_deviances(covariances: Array, precision: Array) -> Array:
    """Return ``tr(S P) - log det P`` for each matrix of a stack."""
    roots = np.linalg.cholesky(precision).diagonal(axis1=1, axis2=2)
    return np.einsum("gjk,gjk->g", covariances, precision) - 2 * np.log(roots).sum(axis=1)
