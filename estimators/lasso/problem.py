"""A joint graphical lasso on given data: screening around the ADMM core, and warm starts over a grid of penalties."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..errors import InputError
from ..parameters import Whole, check_number
from . import admm
from .admm import Solution, diagonal_entries
from .penalties import Penalty, off_diagonal
from .triangles import block_places, component_labels, pack

MAX_ITERATIONS = 5000

_SMALL_BLOCK = 64
"""Up to this many variables, one solve costs less than a solve for each connected block."""


@dataclass(frozen=True)
class Stopping:
    """When to stop: at a residual that bounds the relative error by ``tol``, or after ``max_iterations``."""

    tol: float
    max_iterations: int

    def __post_init__(self) -> None:
        check_number("tol", self.tol, above=0, below=1)
        Whole("", at_least=1).checked("max_iterations", self.max_iterations)

    @property
    def goal(self) -> float:
        """The residual ``r`` at which the bound ``r / (1 - r)`` equals ``tol``."""
        return self.tol / (1 + self.tol)


@dataclass(frozen=True)
class LassoProblem:
    """Minimise ``sum_g weights[g] * [tr(S_g P_g) - log det P_g] + penalty(P)``."""

    covariances: Array
    weights: Array
    stopping: Stopping
    penalize_diagonal: bool = False
    """Whether the sparsity acts on the diagonal too. The diagonal is positive, so this only raises the variances."""

    @cached_property
    def _packed(self) -> Array:
        return pack(self.covariances)

    @cached_property
    def _pull(self) -> Array:
        """The packed ``-w_g S_g``: the subgradient that a zero between two blocks needs."""
        return -self.weights[:, None] * self._packed

    @cached_property
    def _unit_steps(self) -> Array:
        return np.ones(self._pull.shape[1])

    @cached_property
    def _has_equal_weights(self) -> bool:
        return bool(np.ptp(self.weights) == 0)

    def _with_raised_variances(self, penalty: Penalty) -> "LassoProblem":
        """Return the same problem with no penalty on the diagonal."""
        if not self.penalize_diagonal:
            return self
        raised = penalty.sparsity / self.weights[:, None, None] * np.eye(self.covariances.shape[1])
        return LassoProblem(self.covariances + raised, self.weights, self.stopping)

    def objective(self, penalty: Penalty, precision: Array) -> float:
        """Return the value that is minimised."""
        covariances = self._with_raised_variances(penalty).covariances
        losses = (covariances * precision).sum(axis=(1, 2)) - np.linalg.slogdet(precision)[1]
        return float(self.weights @ losses) + penalty.value(precision)

    def solve(self, penalty: Penalty, start: Solution | None = None) -> Solution:
        """Solve for one penalty, by ADMM on the variables that screening leaves connected.

        Screening applies the proximal map to the weighted covariances. The result is zero exactly where zero is optimal
        for an entry between two blocks. For a variable without edges, its diagonal gives the estimate at once, unless
        the penalty is no seminorm or couples classes of unequal weight on the diagonal. Then ADMM gets those too.
        """
        p = self.covariances.shape[1]
        penalty.check_size(p)
        if self.penalize_diagonal:
            return self._with_raised_variances(penalty).solve(penalty, start)
        weights, pull = self.weights[:, None], self._pull
        shrunk = penalty.proximal_map(self._unit_steps)(pull)
        if not penalty.is_seminorm:
            shrunk[:, :p] = -weights * penalty.guess_variances(self._packed[:, :p], self.weights)
        variances, slopes = -shrunk[:, :p] / weights, pull[:, :p] - shrunk[:, :p]
        self._check_bounded(penalty, variances)
        is_exact = penalty.is_seminorm and (self._has_equal_weights or not slopes.any())
        blocks = _blocks(component_labels(shrunk, p), is_exact)
        goal, limit = self.stopping.goal / max(len(blocks), 1) ** 0.5, int(self.stopping.max_iterations)
        start = start or Solution(diagonal_entries(variances), pull - shrunk)
        if blocks and len(blocks[0]) == p:
            return admm.solve(self._packed, self.weights, penalty, variances, start, goal, limit)
        entries, subgradient, residual, iterations = diagonal_entries(variances), pull.copy(), 0.0, 0
        subgradient[:, :p] = slopes
        for block in blocks:
            places = block_places(block, p)
            covariances = self._packed.take(places, axis=1)
            guess = Solution(start.entries.take(places, axis=1), start.subgradient.take(places, axis=1))
            own_penalty, own_variances = penalty.within(block), variances.take(block, axis=1)
            part = admm.solve(covariances, self.weights, own_penalty, own_variances, guess, goal, limit)
            entries[:, places], subgradient[:, places] = part.entries, part.subgradient
            residual, iterations = float(np.hypot(residual, part.residual)), max(iterations, part.iterations)
        return Solution(entries, subgradient, residual, iterations)

    def walk(
        self, penalty: Penalty, sparsities: Sequence[float], fusions: Sequence[float]
    ) -> Iterator[tuple[int, int, Solution]]:
        """Yield the index of the sparsity, the index of the fusion and the solution, for every pair.

        The walk goes from sparse to dense, and within that from weak fusion to strong. A solution that stays
        diagonal, or is fully fused already, is yielded again as the same object.
        """
        columns = np.argsort(fusions).tolist()
        above: list[Solution] = []
        two_above: Solution | None = None
        for alike in self._alike_sparsities(penalty, sparsities):
            row: list[Solution] = []
            fused = False
            for j in columns:
                if fused:
                    row.append(row[-1])
                else:
                    here = replace(penalty, sparsity=sparsities[alike[0]], fusion=fusions[j])
                    row.append(self._solve_in_row(here, row, above, two_above))
                    fused = row[-1].residual <= self.stopping.goal and not here.couplings(row[-1].precision).any()
                for i in alike:
                    yield i, j, row[-1]
            two_above = above[0] if above else None
            above = row

    def _alike_sparsities(self, penalty: Penalty, sparsities: Sequence[float]) -> list[list[int]]:
        """Group the indices of the sparsities, from the largest down. Those that leave no edge share solutions."""
        can_empty = penalty.is_seminorm and not self.penalize_diagonal
        empty_from = np.abs(self._pull[:, self.covariances.shape[1] :]).max(initial=0) if can_empty else np.inf
        order = np.argsort(sparsities)[::-1].tolist()
        empty = [i for i in order if sparsities[i] >= empty_from]
        others = [[i] for i in order[len(empty) :]]
        return [empty, *others] if empty else others

    def _solve_in_row(
        self, penalty: Penalty, row: list[Solution], above: list[Solution], two_above: Solution | None
    ) -> Solution:
        """Solve for the next point of ``row``, from a linear extrapolation of its solved neighbours."""
        k = len(row)
        if not above:
            return self.solve(penalty, row[-1] if row else None)
        if row:
            start = _extrapolate(above[k], above[k - 1], row[-1])
        else:
            start = _extrapolate(above[0], two_above or above[0], above[0])
        solution = self.solve(penalty, start)
        # A diagonal estimate does not depend on the sparsity, so the caller may keep what it knows of that one.
        is_same = solution.iterations == above[k].iterations == 0 and not self.penalize_diagonal
        return above[k] if is_same else solution

    def _check_bounded(self, penalty: Penalty, variances: Array) -> None:
        """Refuse a problem whose objective has no minimum."""
        if (variances <= 0).any():
            g, j = np.argwhere(variances <= 0)[0] + 1
            raise InputError(f"variable {j} has no variance in class {g}, so its precision would be infinite")
        sparsity = penalty.sparsity
        if not (off_diagonal(sparsity).any() if isinstance(sparsity, np.ndarray) else sparsity):
            for members in penalty.free_sets(len(variances)):
                if least_correlation_eigenvalue(self.covariances[members].sum(axis=0)) < 1e-12:
                    raise InputError("must be above 0 here, because the covariances are singular", key="sparsity")


def least_correlation_eigenvalue(covariance: Array) -> float:
    """Return the least eigenvalue after scaling to unit variances, which makes it free of the variables' units."""
    deviations = np.sqrt(np.abs(covariance.diagonal()))
    deviations[deviations == 0] = 1.0
    return float(np.linalg.eigvalsh(covariance / np.outer(deviations, deviations))[0])


def _extrapolate(end: Solution, origin: Solution, base: Solution) -> Solution:
    """Return ``base`` moved as from ``origin`` to ``end``."""
    return Solution(
        base.entries + end.entries - origin.entries, base.subgradient + end.subgradient - origin.subgradient
    )


def _blocks(labels: NDArray[np.intp], skip_isolated: bool) -> list[NDArray[np.intp]]:
    """Split the variables by the labels of their connected components, keeping small components together."""
    sizes = np.bincount(labels)
    smallest = 2 if skip_isolated else 1
    connected = np.flatnonzero(sizes[labels] >= smallest)
    if len(connected) <= _SMALL_BLOCK:
        return [connected] if len(connected) else []
    components = [np.flatnonzero(labels == label) for label in np.flatnonzero(sizes >= smallest)]
    blocks: list[NDArray[np.intp]] = []
    for component in sorted(components, key=len):
        if blocks and len(blocks[-1]) + len(component) <= _SMALL_BLOCK:
            blocks[-1] = np.union1d(blocks[-1], component)
        else:
            blocks.append(component)
    return blocks
