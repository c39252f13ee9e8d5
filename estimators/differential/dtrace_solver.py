"""Minimise the D-trace loss with a lasso penalty by coordinate descent, or prove that it has no minimum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined, reordered
from ..errors import InputError

_SWEEPS_PER_ROUND = 20
"""After at most this many, all entries are looked at again."""
_SINGULAR = 1e-10


class UnboundedError(InputError):
    """The objective falls without end at any sparsity below ``bound``."""

    def __init__(self, bound: float) -> None:
        reason = f"is too small for these samples. The objective has no minimum up to at least {bound:.3g}."
        super().__init__(reason, key="sparsity")
        self.bound = bound

    def __reduce__(self) -> tuple[type, tuple[float]]:
        return type(self), (self.bound,)


@dataclass(frozen=True)
class DTraceFit:
    difference: Array
    gradient: Array
    residual: float
    """The largest violation of the conditions for a minimum, on the scale of correlations."""


@dataclass(frozen=True)
class DTraceProblem:
    first: Array
    second: Array
    tol: float
    max_sweeps: int

    def solve(self, sparsity: float, start: Array | None = None) -> DTraceFit:
        difference = np.zeros_like(self.first) if start is None else start.copy()
        sweeps, earlier = 0, difference.copy()
        while True:
            by_first, by_second = difference @ self.first, difference @ self.second
            product = self.first @ by_second
            gradient = (product + product.T) / 2 - self.first + self.second
            slack = np.abs(gradient) - sparsity
            violations = (
                np.where(difference == 0, slack, np.abs(gradient + sparsity * np.sign(difference))) / self._units
            )
            residual = max(float(violations.max()), 0.0)
            if residual <= self.tol:
                return DTraceFit(difference, gradient, residual)
            if sweeps and (bound := self._proven_bound(difference - earlier)) > sparsity * (1 + 1e-6):
                raise UnboundedError(bound)
            if sweeps >= self.max_sweeps:
                return DTraceFit(difference, gradient, residual)
            earlier = difference.copy()
            entries = np.argwhere(np.tril((difference != 0) | (violations > self.tol))).copy()
            limit = min(_SWEEPS_PER_ROUND, self.max_sweeps - sweeps)
            state = difference, by_first, by_second
            sweeps += _descend(self.first, self.second, self._units, *state, entries, sparsity, self.tol / 3, limit)

    @cached_property
    def _units(self) -> Array:
        deviations = np.sqrt((self.first.diagonal() + self.second.diagonal()) / 2)
        return np.outer(deviations, deviations)

    @cached_property
    def _spans(self) -> tuple[Array, Array, Array] | None:
        """If a covariance is singular: bases of the two ranges whose vectors pair off, and the cosines of the pairs."""
        bases = []
        for covariance in self.first, self.second:
            values, vectors = np.linalg.eigh(covariance / self._units)
            bases.append(vectors[:, values > _SINGULAR * values[-1]])
        if all(basis.shape == self.first.shape for basis in bases):
            return None
        left, cosines, right = np.linalg.svd(bases[0].T @ bases[1])
        return bases[0] @ left, bases[1] @ right.T, cosines

    def _proven_bound(self, move: Array) -> float:
        """Return a sparsity below which the objective is unbounded, from the direction in which the descent moves.

        Along a direction E with ``S1 E S2 = 0`` the loss is linear, and so outruns a small enough penalty. The nearest
        such direction to the move is the move less ``A M B' + B M' A'``, for the bases A and B and a suitable M.
        """
        if self._spans is None:
            return 0.0
        first, second, cosines = self._spans
        scaled, paired = move * self._units, slice(len(cosines))
        middle = first.T @ scaled @ second
        block, overlap = middle[paired, paired], np.outer(cosines, cosines)
        even, odd = (block + block.T) / 2, (block - block.T) / 2
        middle[paired, paired] = even / (1 + overlap) + odd / np.where(1 - overlap > _SINGULAR, 1 - overlap, np.inf)
        curved = first @ middle @ second.T
        flat = scaled - curved - curved.T
        if np.abs(flat).max() <= 1e-4 * np.abs(scaled).max():  # What is left may be rounding error.
            return 0.0
        direction = flat / self._units
        return float(abs(np.vdot(direction, self.first - self.second)) / np.abs(direction).sum())


@compiled
def _descend(
    first: Array,
    second: Array,
    units: Array,
    difference: Array,
    by_first: Array,
    by_second: Array,
    entries: NDArray[np.intp],
    sparsity: float,
    tol: float,
    limit: int,
) -> int:
    """Minimise over each of the ``entries`` in turn, and return the number of sweeps.

    ``by_first`` and ``by_second`` are kept equal to the difference times each covariance.
    """
    first_column, second_column = np.empty(len(first)), np.empty(len(first))
    for sweep in range(limit):
        largest, current = 0.0, -1
        for entry in range(len(entries)):
            j, i = entries[entry, 0], entries[entry, 1]
            if j != current:  # The entries come by column, and a column is faster to read from a copy.
                current = j
                for k in range(len(first)):
                    first_column[k], second_column[k] = by_first[k, j], by_second[k, j]
            slope = (_dot(first[i], second_column) + _dot(second[i], first_column)) / 2 - first[i, j] + second[i, j]
            curvature = (first[i, i] * second[j, j] + first[j, j] * second[i, i]) / 2
            if i != j:
                curvature += first[i, j] * second[i, j]
            curvature = max(curvature, _SINGULAR * units[i, j] ** 2)
            pull = curvature * difference[i, j] - slope
            value = np.sign(pull) * max(abs(pull) - sparsity, 0.0) / curvature
            step = value - difference[i, j]
            if step != 0:
                largest = max(largest, abs(step) * curvature / units[i, j])
                difference[i, j] = difference[j, i] = value
                _follow_step(by_first, first_column, first, i, j, step)
                _follow_step(by_second, second_column, second, i, j, step)
        if largest <= tol:
            return sweep + 1
    return limit


@inlined
def _follow_step(product: Array, column: Array, covariance: Array, i: int, j: int, step: float) -> None:
    _add_multiple(product[i], step, covariance[j])
    if i != j:
        _add_multiple(product[j], step, covariance[i])
    column[i], column[j] = product[i, j], product[j, j]


@reordered
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@reordered
def _add_multiple(target: Array, multiple: float, source: Array) -> None:
    for k in range(len(target)):
        target[k] += multiple * source[k]
