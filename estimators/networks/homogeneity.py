"""The permutation score test of equal precision matrices (the paper's section 4.1)."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples, as_stack, pool, symmetrize
from ..errors import InputError
from ..ridge.span import is_scalar
from ..ridge.spectral import solve_ridge
from ..ridge.structure import as_penalty
from ..scaling import Scaling
from .doubts import signs_of_dependence, warn
from .rows import ByClass, Codes, Rows, independent_rows, require_freedom
from .wide_score import WideEstimate

_STRETCHES = 6
"""Two series of so many stretches allow p-values down to 0.002."""


@dataclass(frozen=True)
class ScoreTest:
    """The outcome of a score test."""

    statistic: float
    null: Array
    """The statistic under each permutation of the class labels."""
    precision: Array
    """The ``(p, p)`` estimate under the null hypothesis."""

    @property
    def p_value(self) -> float:
        """The share of labellings, the observed one included, whose statistic is at least the observed."""
        return float(1 + np.sum(self.null >= self.statistic * (1 - 1e-10))) / (1 + len(self.null))


def score_test(
    samples: Sequence[ArrayLike],
    penalty: ArrayLike,
    targets: ArrayLike,
    *,
    permutations: int = 999,
    seed: int = 0,
    center: bool = False,
    standardize: bool = False,
    covariates: ByClass = None,
    subjects: ByClass = None,
    time: ByClass = None,
) -> ScoreTest:
    """Test whether all classes have one precision matrix, given the ridge penalties on the diagonal of ``penalty``.

    ``P`` is the ridge estimate from the pooled covariance and the pooled target, with the penalty
    ``trace(penalty) / n``. With ``D_g = inverse(P) - S_g`` and ``X_g = n_g (2 D_g - diag(D_g))``, the statistic is
    ``sum_g tr(X_g P X_g P)``.

    With ``center``, the classes may differ in mean. Centred rows are not exchangeable, so ``n_g - 1`` orthonormal
    contrasts of each class are permuted in their place, which is exact for Gaussian data. With ``standardize``, every
    class is scaled to unit variances, again after each permutation. That test is approximate.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    penalty : (G, G) array
        Ridge penalties on the diagonal, and fusion penalties off it.
    targets : (G, p, p) array
        What each class is shrunk to, as from ``make_targets``.
    permutations, seed : int
        How many labellings are drawn, and from what.
    center : bool
        Whether each class has a mean of its own. Otherwise the mean is taken to be zero.
    standardize : bool
        Whether the classes may differ in their variances.
    covariates, subjects, time : sequences with one array for each class, optional
        As for ``edge_tests``. Each implies ``center``. A subject's rows are permuted together, and a subject who is in
        several classes is permuted among those. A single series is permuted in stretches. Without ``subjects`` and
        ``time``, signs of dependence get a ``RateWarning``.

    Returns
    -------
    ScoreTest
        ``statistic``, ``p_value``, the permuted statistics ``null``, and the (p, p) ``precision`` under the hypothesis.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 4.1.
    """
    if not isinstance(permutations, int | np.integer) or permutations < 1:
        raise InputError(f"must be a whole number of at least 1, got {permutations!r}", key="permutations")
    samples = samples if isinstance(samples, Sized) else list(samples)
    about = {"covariates": covariates, "subjects": subjects, "time": time}
    problem = ScoreProblem.prepare(samples, penalty, targets, center=center, standardize=standardize, **about)
    if subjects is None and time is None:
        classes = [np.asarray(rows, dtype=float) for rows in samples]
        warn(signs_of_dependence([rows.residuals for rows in independent_rows(classes, covariates=covariates)]))
    return problem.conclude(problem.permuted(seed, range(permutations)))


@dataclass(frozen=True)
class ScoreProblem:
    """A test's data, from which any of its permutations can be computed anywhere."""

    rows: Array
    """The exchangeable rows of all classes, one class after another."""
    groups: Codes
    """The class of each row."""
    subjects: Codes | None
    """The rows of one subject in one class are permuted together."""
    lost: int
    """The row that centring has taken from each class, which still counts towards its size."""
    penalty: float
    target: Array | float
    """A number stands for its multiple of the identity, if there are fewer rows than variables."""
    standardize: bool

    @classmethod
    def prepare(
        cls,
        samples: Sequence[ArrayLike],
        penalty: ArrayLike,
        targets: ArrayLike,
        *,
        center: bool,
        standardize: bool,
        covariates: ByClass = None,
        subjects: ByClass = None,
        time: ByClass = None,
    ) -> "ScoreProblem":
        """Check the arguments of ``score_test``."""
        center = center or any(given is not None for given in (covariates, subjects, time))
        classes = as_samples(samples, at_least=2 if center else 1)
        groups, p = len(classes), classes[0].shape[1]
        if groups < 2:
            raise InputError("the score test needs at least two classes", key="samples")
        prepared = independent_rows(classes, covariates=covariates, subjects=subjects, time=time)
        if standardize and not all(rows.residuals.any(axis=0).all() for rows in prepared):
            raise InputError("a variable that is constant in a class cannot be standardized", key="samples")
        if center:
            require_freedom(prepared, 1)
            classes = [rows.contrasts for rows in prepared]
        if standardize:
            classes = Scaling.of(classes, center=False, scale="class").apply(classes)
        counts = np.array([len(rows) for rows in classes])
        sizes = counts + float(center)
        ridge = float(np.trace(as_penalty(penalty, groups)) / sizes.sum())
        stack = as_stack(targets, "targets", shape=(groups, p, p))
        is_wide = counts.sum() < p and is_scalar(stack)
        return cls(
            np.vstack(classes),
            np.repeat(np.arange(groups), counts),
            None if subjects is None and time is None else _owners(prepared),
            int(center),
            ridge,
            float(pool(stack[:, 0, 0], sizes)) if is_wide else pool(stack, sizes),
            standardize,
        )

    def permuted(self, seed: int, numbers: Iterable[int]) -> Array:
        """Return the statistics of the numbered permutations. Each depends on the seed and its number alone."""
        generators = (np.random.default_rng([seed, number]) for number in numbers)
        return np.array([self._statistic(shuffled_classes(self.groups, self.subjects, rng)) for rng in generators])

    def conclude(self, null: Array) -> ScoreTest:
        """Set the observed statistic against the permuted ones."""
        return ScoreTest(self._statistic(_members(self.groups)), null, self._observed[0])

    @cached_property
    def _observed_pooled(self) -> Array:
        return self._pooled(*self._parts(_members(self.groups)))

    @cached_property
    def _observed(self) -> tuple[Array, Array]:
        return self._estimate(self._observed_pooled)

    @cached_property
    def _observed_wide(self) -> WideEstimate:
        return WideEstimate.solve(self._observed_pooled, self.penalty, float(self.target))

    def _parts(self, members: list[Codes]) -> tuple[list[Array], Array]:
        """Return the classes, each scaled so that ``part' part`` is its covariance, and their sizes."""
        parts, sizes = [self.rows[own] for own in members], np.array([len(own) + self.lost for own in members], float)
        if self.standardize:
            return [part / np.maximum(np.linalg.norm(part, axis=0), np.finfo(float).tiny) for part in parts], sizes
        return [part / np.sqrt(size) for part, size in zip(parts, sizes, strict=True)], sizes

    @staticmethod
    def _pooled(parts: list[Array], sizes: Array) -> Array:
        """Scale the rows likewise for the pooled covariance."""
        return np.vstack([part * np.sqrt(size / sizes.sum()) for part, size in zip(parts, sizes, strict=True)])

    def _estimate(self, rows: Array) -> tuple[Array, Array]:
        target = self.target * np.eye(rows.shape[1]) if isinstance(self.target, float) else self.target
        spectrum = solve_ridge(rows.T @ rows - self.penalty * target, self.penalty)
        return symmetrize(spectrum.matrix()), spectrum.inverse().matrix()

    def _statistic(self, members: list[Codes]) -> float:
        # Unless the classes are scaled anew, every labelling has the same pooled covariance, and so the same estimate.
        parts, sizes = self._parts(members)
        if isinstance(self.target, float):
            return float(sizes**2 @ self._wide_distances(parts, sizes, members))
        precision, inverse = self._estimate(self._pooled(parts, sizes)) if self.standardize else self._observed
        products = ((inverse - np.stack([part.T @ part for part in parts])) * (2 - np.eye(len(inverse)))) @ precision
        return float(sizes**2 @ np.einsum("gjk,gkj->g", products, products))

    def _wide_distances(self, parts: list[Array], sizes: Array, members: list[Codes]) -> Array:
        if self.standardize:
            estimate = WideEstimate.solve(self._pooled(parts, sizes), self.penalty, float(self.target))
            loadings = np.split(estimate.loadings, np.cumsum([len(own) for own in members[:-1]]))
        else:
            estimate = self._observed_wide
            loadings = [estimate.loadings[own] for own in members]
        scaled = [rows * np.sqrt(sizes.sum() / size) for rows, size in zip(loadings, sizes, strict=True)]
        variances = np.stack([np.einsum("ij,ij->j", part, part) for part in parts])
        # Standardized classes have the same variances, and then share the costliest product.
        is_alike = self.standardize and np.ptp(variances, axis=0).max() < 0.5
        return estimate.distances(scaled, variances[:1] if is_alike else variances)


def shuffled_classes(groups: Codes, subjects: Codes | None, rng: np.random.Generator) -> list[Codes]:
    """Permute the rows' classes, which come in rising order. Return the numbers of the rows that fall to each."""
    if subjects is None:
        return np.split(rng.permutation(len(groups)), np.flatnonzero(np.diff(groups)) + 1)
    # A block holds the rows of one subject in one class. Subjects with one block form one stratum, in which
    # classes are exchanged, and every other subject is a stratum alone.
    (owner, group), block = np.unique([subjects, groups], axis=1, return_inverse=True)
    stratum = np.where(np.bincount(owner)[owner] > 1, owner, -1)
    shuffled = np.empty_like(group)
    shuffled[np.argsort(stratum, kind="stable")] = group[np.lexsort((rng.random(len(group)), stratum))]
    return _members(shuffled[block.ravel()])


def _members(groups: Codes) -> list[Codes]:
    return [np.flatnonzero(groups == g) for g in range(groups.max() + 1)]


def _owners(classes: Sequence[Rows]) -> Codes:
    """Return the subject of each contrast.

    Prewhitening may leave some memory in a single series, so a few long stretches of it count as subjects.
    """
    owners = []
    for g, rows in enumerate(classes):
        if rows.subjects is None:
            stretch = np.arange(rows.freedom) * _STRETCHES // rows.freedom
            owners.append(-1 - g - len(classes) * stretch)  # Real subjects have no negative numbers.
        else:
            owners.append(rows.subjects[: rows.freedom])
    return np.unique(np.concatenate(owners), return_inverse=True)[1]
