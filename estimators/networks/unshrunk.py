"""Each class's partial correlations without shrinkage, with the degrees of freedom that tests of them need."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Array

Track = Callable[[range, str], Iterable[int]]
"""Passes on the steps of a long loop, and may show how far it is under the given name."""

FREEDOM_PER_PREDICTOR = 4
"""So the predictors of a pair take at most half of a class's degrees of freedom."""
MOST_PREDICTORS = 30
"""The cost of a pair grows with the cube of this."""
MANY_PREDICTORS = 10
"""Where forward selection has found this many, it tends to have missed others."""
DEPENDENT = 1e-5
"""A variable with less than this share of its variance left is taken to be a combination of others."""


@dataclass(frozen=True)
class Unshrunk:
    """For each pair of variables, in the order of ``numpy.triu_indices``."""

    correlation: Array
    normal_freedom: Array
    """The degrees of freedom that normal data would have."""
    excess: Array
    """The factor, at least 1, by which heavy tails and outliers raise the variance."""

    def __getitem__(self, pairs: NDArray[np.intp]) -> "Unshrunk":
        return Unshrunk(self.correlation[pairs], self.normal_freedom[pairs], self.excess[pairs])

    @cached_property
    def freedom(self) -> Array:
        return self.normal_freedom / self.excess

    @cached_property
    def fisher(self) -> Array:
        return np.arctanh(self.correlation)

    @cached_property
    def variance(self) -> Array:
        """That of ``fisher``."""
        return 1 / np.maximum(self.freedom - 1, 1e-9)


def untracked(steps: range, _: str) -> Iterable[int]:
    return steps


class Conditioner:
    """Conditions each pair on all other variables in a class that can afford it, and else on chosen ones."""

    def __init__(self, residuals: Sequence[Array], freedom: Sequence[int], track: Track = untracked) -> None:
        self.columns = [np.ascontiguousarray((rows / np.linalg.norm(rows, axis=0)).T) for rows in residuals]
        self.correlations = np.stack([columns @ columns.T for columns in self.columns])
        self.freedom, self.p, self._track = np.array(freedom, dtype=float), len(self.columns[0]), track
        affordable = np.array(freedom, dtype=np.int64) // FREEDOM_PER_PREDICTOR
        self.limits = np.minimum(affordable, MOST_PREDICTORS)
        self.dependent = np.zeros(len(freedom), dtype=bool)
        """Whether a class has ample samples, and yet some of its variables are combinations of others."""
        self._inverses: dict[int, Array] = {}
        for g in np.flatnonzero(affordable >= self.p - 2).tolist():
            self._invert(g)
        self._known: dict[tuple[int, int], Unshrunk] = {}

    @property
    def exact(self) -> NDArray[np.bool_]:
        """Whether each class on its own is conditioned on all other variables."""
        return np.array([g in self._inverses for g in range(len(self.columns))])

    def busy_share(self, group: int) -> float:
        """Return the share of variables that took many predictors, or all that the class allows."""
        return float(np.mean((self.lists[:, 0] >= 0).sum(axis=1) >= min(self.limits[group], MANY_PREDICTORS)))

    def alike(self, *groups: int) -> list[Unshrunk]:
        """Condition some classes on the same variables. Equal classes then have equal values, whatever is left out."""
        exact = self.exact[list(groups)].all()
        limit = -1 if exact else int(min(*self.limits[list(groups)], (self.lists >= 0).sum(axis=2).max()))
        for g in groups:
            if (g, limit) not in self._known:
                self._known[g, limit] = self._on_all(g) if exact else self._on_chosen(g, limit)
        return [self._known[g, limit] for g in groups]

    def compared(self, first: int, second: int) -> tuple[Unshrunk, Unshrunk]:
        """Prepare two classes for a test of their differences.

        Equal classes have equal tails, though only one may show them, and its regressions may absorb them. So both get
        the worst of the signs: either's residuals, and the kurtosis of the two variables.
        """
        a, b = self.alike(first, second)
        both = self.columns[first], self.columns[second]
        fourth = sum(columns.shape[1] ** 2 * (columns**4).sum(axis=1) for columns in both)
        root = np.sqrt(fourth / (3 * sum(columns.shape[1] for columns in both)))
        excess = np.max([a.excess, b.excess, np.outer(root, root)[np.triu_indices(self.p, 1)]], axis=0)
        return replace(a, excess=excess), replace(b, excess=excess)

    @cached_property
    def lists(self) -> NDArray[np.int32]:
        """For each variable, the lists of ``choose_predictors``."""
        from .conditioning import choose_predictors

        steps = max(int(self.limits.max()), 1)
        voting = (np.arange(steps)[:, None] < self.limits).sum(axis=1)
        # A predictor taken by luck weakens its variable's edges, and a missed one biases them. So luck gets a chance of
        # 0.1 in the first steps, which rises to 1 for a variable that proves to have many neighbours.
        chance = np.clip(np.arange(steps) ** 2 / 40, 0.1, 1)
        needed = special.chdtri(np.maximum(voting, 1), chance / self.p)
        lists = np.full((self.p, steps + 1, steps), -1, dtype=np.int32)
        for j in self._track(range(self.p), "Choosing predictors"):
            choose_predictors(self.correlations, self.freedom, self.limits, needed, DEPENDENT, j, lists[j])
        return lists

    def _invert(self, group: int) -> None:
        correlation = self.correlations[group]
        values, vectors = np.linalg.eigh(correlation)
        self.dependent[group] = values[0] <= DEPENDENT
        if not self.dependent[group]:
            self._inverses[group] = (vectors / values) @ vectors.T
        elif self.p > 2 and values[1] > DEPENDENT and (vectors[:, 0] * vectors[0, 0] > DEPENDENT).all():
            # Parts of a constant sum, such as centred log ratios: take the pseudo-inverse, in the units of that sum.
            units = np.outer(vectors[:, 0], vectors[:, 0])
            values, vectors = np.linalg.eigh(correlation * units)
            self._inverses[group] = (vectors[:, 1:] / values[1:]) @ vectors[:, 1:].T * units

    def _on_chosen(self, group: int, limit: int) -> Unshrunk:
        from .conditioning import condition_pairs

        arguments = self.columns[group], self.correlations[group], self.lists, limit, DEPENDENT
        steps = self._track(range(self.p - 1), f"Testing edges, class {group + 1}")
        return self._finish(group, *np.hstack([condition_pairs(*arguments, j) for j in steps]))

    def _on_all(self, group: int) -> Unshrunk:
        u = self._inverses[group] @ self.columns[group]
        u /= np.linalg.norm(u, axis=1, keepdims=True)
        j, k = np.triu_indices(self.p, 1)
        r = -(u @ u.T)[j, k]
        # The rows of u are each variable's residuals on all others. Those of a pair are u_j + r u_k and u_k + r u_j.
        even, odd = u**2 @ u.T**2, u**3 @ u.T
        squares = r**2 * (even[j, j] + even[k, k] + 2 * even[j, k]) + (1 + r**2) ** 2 * even[j, k]
        squares += 2 * r * (1 + r**2) * (odd[j, k] + odd[k, j])
        return self._finish(group, r, np.full(len(r), self.p - 2.0), squares / np.maximum(1 - r**2, DEPENDENT) ** 2)

    def _finish(self, group: int, correlation: Array, given: Array, squares: Array) -> Unshrunk:
        """A correlation's variance exceeds that under normality by the same factor as the mean of its squared terms."""
        correlation, columns = np.clip(correlation, -1 + 1e-12, 1 - 1e-12), self.columns[group]
        own = columns.shape[1] * squares / (1 + 2 * correlation**2)
        # A regression hides the samples that are extreme in all variables, so the plain correlations set a floor.
        plain = columns.shape[1] * (columns**2 @ columns.T**2) / (1 + 2 * self.correlations[group] ** 2)
        common = (plain.sum() - plain.trace()) / (self.p * (self.p - 1))
        return Unshrunk(correlation, self.freedom[group] - given - 1, np.maximum(own, max(common, 1)))
