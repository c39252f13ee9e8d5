"""Condition each pair of variables in each class: on all other variables, or on their chosen predictors."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from ...arrays import Array
from ..rows import Codes
from .unshrunk import ClassContrast, Mask, Unshrunk

Track = Callable[[range, str], Iterable[int]]
"""Passes on the steps of a long loop, and may show how far it is under the given name."""

FREEDOM_PER_PREDICTOR = 4
"""So the predictors of a pair take at most half of a class's degrees of freedom."""
MOST_PREDICTORS = 30
"""The cost of a pair grows with the cube of this."""
DEPENDENT = 1e-5
"""A variable with less than this share of its variance left is taken to be a combination of others."""
LEAST_SPARE = 10
"""Conditioning on all variables needs more samples than this beyond their number."""


def untracked(steps: range, _: str) -> Iterable[int]:
    return steps


@dataclass(frozen=True)
class Residuals:
    """What is tested as one network: a class, or several that are pooled."""

    rows: Array
    freedom: int
    subjects: Codes | None = None


class Conditioner:
    """Holds the classes' residuals, and remembers the partial correlations that it has computed from them.

    A ``limit`` is the most predictors that each variable of a pair may bring, and ``None`` stands for all variables.
    If ``normal``, the residuals are only a root of a covariance matrix, and tell nothing of the tails.
    """

    def __init__(self, classes: Sequence[Residuals], track: Track = untracked, *, normal: bool = False) -> None:
        self.columns = [np.ascontiguousarray((it.rows / np.linalg.norm(it.rows, axis=0)).T) for it in classes]
        self.correlations = np.stack([columns @ columns.T for columns in self.columns])
        self.freedom = np.array([it.freedom for it in classes], dtype=float)
        self.subjects = [it.subjects for it in classes]
        self.p, self.normal, self._track = len(self.columns[0]), normal, track
        affordable = self.freedom.astype(np.int64) // FREEDOM_PER_PREDICTOR
        self.limits = np.minimum(affordable, MOST_PREDICTORS)
        self.spare = self.freedom + 1 - self.p
        """The samples of each class beyond the number of variables."""
        self.dependent = np.zeros(len(classes), dtype=bool)
        """Whether a class has samples to spare, and yet some of its variables are combinations of others."""
        self.inverses: dict[int, Array] = {}
        """Of the correlation matrices of the classes that can be conditioned on all variables."""
        is_ample = affordable >= self.p - 2
        for g in np.flatnonzero(is_ample | (self.spare > LEAST_SPARE)).tolist():
            self._invert(g, is_ample[g])
        self.exact: Mask = is_ample & [g in self.inverses for g in range(len(classes))]
        """Whether a class has so many samples that it needs no chosen predictors."""
        self._known: dict[tuple[int, int | None], Unshrunk] = {}

    def limit(self, *groups: int) -> int | None:
        """Return the limit of some classes together. Equal classes then have equal values, whatever is left out."""
        if self.exact[list(groups)].all():
            return None
        return int(min(*self.limits[list(groups)], (self.lists >= 0).sum(axis=2).max()))

    def predictors(self, group: int, variable: int) -> list[int]:
        return [k for k in self.lists[variable, 0, : self.limits[group]].tolist() if k >= 0]

    def shared_subjects(self, first: int, second: int) -> int:
        ours, theirs = self.subjects[first], self.subjects[second]
        return 0 if ours is None or theirs is None else len(np.intersect1d(ours, theirs))

    def condition(self, group: int, limit: int | None) -> Unshrunk:
        if (group, limit) not in self._known:
            subjects = self.subjects[group]
            is_repeated = subjects is not None and len(np.unique(subjects)) < len(subjects)
            if limit is None and not is_repeated:
                self._known[group, limit] = self._on_all(group)
            else:
                self._known[group, limit] = self._from_residuals(group, limit, is_repeated)
        return self._known[group, limit]

    def compare(self, first: int, second: int, limit: int | None) -> ClassContrast:
        """Prepare two classes for a test of their differences.

        Equal classes have equal tails, though only one may show them, and its regressions may absorb them. So both get
        the worst of the signs: either's residuals, and the kurtosis of the two variables.
        """
        a, b = self.condition(first, limit), self.condition(second, limit)
        if not self.normal:
            both = self.columns[first], self.columns[second]
            fourth = sum(columns.shape[1] ** 2 * (columns**4).sum(axis=1) for columns in both)
            root = np.sqrt(fourth / (3 * sum(columns.shape[1] for columns in both)))
            excess = np.max([a.excess, b.excess, np.outer(root, root)[np.triu_indices(self.p, 1)]], axis=0)
            a, b = replace(a, excess=excess), replace(b, excess=excess)
        if not self.shared_subjects(first, second):
            return ClassContrast(a, b, np.zeros(len(a.excess)))
        ours, theirs = self._membership(first), self._membership(second)
        links = []
        for (u, v, _), (x, y, _) in zip(self._residuals(first, limit), self._residuals(second, limit), strict=True):
            left, right = _influence(u, v) @ ours, _influence(x, y) @ theirs
            links.append(np.vecdot(left, right) / np.sqrt(np.vecdot(left, left) * np.vecdot(right, right) + 1e-300))
        count = int(np.count_nonzero(ours.sum(axis=0) + theirs.sum(axis=0)))
        return ClassContrast(a, b, np.clip(np.concatenate(links), -0.99, 0.99), count)

    @cached_property
    def lists(self) -> NDArray[np.int32]:
        """For each variable, the lists of ``choose_predictors``."""
        from .selection import choose_predictors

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

    def _invert(self, group: int, is_ample: bool) -> None:
        correlation = self.correlations[group]
        values, vectors = np.linalg.eigh(correlation)
        # With few samples to spare, chance alone shrinks the least eigenvalue (Marchenko and Pastur).
        shrinkage = 1 if is_ample else 4 * (1 - np.sqrt(self.p / self.freedom[group])) ** 2
        self.dependent[group] = values[0] <= DEPENDENT * shrinkage
        if not self.dependent[group]:
            self.inverses[group] = (vectors / values) @ vectors.T
        elif is_ample and self.p > 2 and values[1] > DEPENDENT and (vectors[:, 0] * vectors[0, 0] > DEPENDENT).all():
            # Parts of a constant sum, such as centred log ratios: take the pseudo-inverse, in the units of that sum.
            units = np.outer(vectors[:, 0], vectors[:, 0])
            values, vectors = np.linalg.eigh(correlation * units)
            self.inverses[group] = (vectors[:, 1:] / values[1:]) @ vectors[:, 1:].T * units

    def _membership(self, group: int) -> sparse.csr_array:
        """Return the matrix that sums a class's rows by subject. Its columns are the subjects of all classes."""
        count = 1 + max(codes.max() for codes in self.subjects if codes is not None)
        return sparse.eye_array(count, format="csr")[self.subjects[group]]

    def _residuals(self, group: int, limit: int | None) -> Iterator[tuple[Array, Array, Array]]:
        """Yield what ``condition_pairs`` returns, for each variable but the last."""
        steps = self._track(range(self.p - 1), f"Testing edges, class {group + 1}")
        if limit is None:
            u = self._left_by_all(group)
            for j in steps:
                r = -(u[j + 1 :] @ u[j])[:, None]
                length = np.sqrt(np.maximum(1 - r**2, DEPENDENT))
                yield (u[j] + r * u[j + 1 :]) / length, (u[j + 1 :] + r * u[j]) / length, np.full(len(r), self.p - 2.0)
        else:
            from .selection import condition_pairs

            for j in steps:
                yield condition_pairs(self.columns[group], self.correlations[group], self.lists, limit, DEPENDENT, j)

    def _from_residuals(self, group: int, limit: int | None, is_repeated: bool) -> Unshrunk:
        """Where subjects have several rows, the variance is at least what the spread of their sums shows."""
        membership = self._membership(group) if is_repeated else None
        moments, spreads = [], []
        for u, v, given in self._residuals(group, limit):
            products = u * v
            moments.append([products.sum(axis=1), given, np.vecdot(products, products)])
            if membership is not None:
                spreads.append(((_influence(u, v) @ membership) ** 2).sum(axis=1))
        result = self._finish(group, *np.hstack(moments))
        if membership is None:
            return result
        n, count = membership.shape[0], int(np.count_nonzero(membership.sum(axis=0)))
        between = n * count / max(count - 1, 1) * np.concatenate(spreads) / (1 - result.correlation**2) ** 2
        return replace(result, excess=np.maximum(result.excess, between), subjects=max(count, 2))

    def _left_by_all(self, group: int) -> Array:
        """Return each variable's residuals on all others. Those of a pair are ``u_j + r u_k`` and ``u_k + r u_j``."""
        u = self.inverses[group] @ self.columns[group]
        return u / np.linalg.norm(u, axis=1, keepdims=True)

    def _on_all(self, group: int) -> Unshrunk:
        """Do what ``_from_residuals`` would, far faster, by expanding the squared products of a pair's residuals."""
        u, (j, k) = self._left_by_all(group), np.triu_indices(self.p, 1)
        r = -(u @ u.T)[j, k]
        even, odd = u**2 @ u.T**2, u**3 @ u.T
        squares = r**2 * (even[j, j] + even[k, k] + 2 * even[j, k]) + (1 + r**2) ** 2 * even[j, k]
        squares += 2 * r * (1 + r**2) * (odd[j, k] + odd[k, j])
        return self._finish(group, r, np.full(len(r), self.p - 2.0), squares / np.maximum(1 - r**2, DEPENDENT) ** 2)

    def _finish(self, group: int, correlation: Array, given: Array, squares: Array) -> Unshrunk:
        """A correlation's variance exceeds that under normality by the same factor as the mean of its squared terms."""
        correlation, columns = np.clip(correlation, -1 + 1e-12, 1 - 1e-12), self.columns[group]
        freedom = self.freedom[group] - given - 1
        if self.normal:
            return Unshrunk(correlation, freedom, np.ones(len(freedom)))
        own = columns.shape[1] * squares / (1 + 2 * correlation**2)
        # A regression hides the samples that are extreme in all variables, so the plain correlations set a floor.
        plain = columns.shape[1] * (columns**2 @ columns.T**2) / (1 + 2 * self.correlations[group] ** 2)
        common = (plain.sum() - plain.trace()) / (self.p * (self.p - 1))
        return Unshrunk(correlation, freedom, np.maximum(own, max(common, 1)))


def _influence(u: Array, v: Array) -> Array:
    """Return what each sample adds to the error of the correlations of the rows of ``u`` and ``v``."""
    return u * v - np.vecdot(u, v)[:, None] * (u**2 + v**2) / 2
