"""The permutation score test of equal precision matrices (the paper's section 4.1)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_samples, as_stack, pool, symmetrize
from ..errors import InputError
from ..ridge.span import is_scalar
from ..ridge.spectral import solve_ridge
from ..ridge.structure import as_penalty
from .wide_score import WideEstimate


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
    problem = ScoreProblem.prepare(samples, penalty, targets, center=center, standardize=standardize)
    return problem.conclude(problem.permuted(seed, range(permutations)))


@dataclass(frozen=True)
class ScoreProblem:
    """A test's data, from which any of its permutations can be computed anywhere."""

    rows: Array
    """The exchangeable rows of all classes, one class after another."""
    bounds: tuple[int, ...]
    sizes: Array
    penalty: float
    target: Array | float
    """A number stands for its multiple of the identity, if there are fewer rows than variables."""
    standardize: bool

    @classmethod
    def prepare(
        cls, samples: Sequence[ArrayLike], penalty: ArrayLike, targets: ArrayLike, *, center: bool, standardize: bool
    ) -> "ScoreProblem":
        """Check the arguments of ``score_test``."""
        classes = as_samples(samples, at_least=1 + center)
        groups, p = len(classes), classes[0].shape[1]
        if groups < 2:
            raise InputError("the score test needs at least two classes", key="samples")
        sizes = np.array([len(rows) for rows in classes], dtype=float)
        if standardize and any((np.ptp(rows, axis=0) == 0).any() for rows in classes):
            raise InputError("a variable that is constant in a class cannot be standardized", key="samples")
        if center:
            classes = [_contrasts(rows) for rows in classes]
        if standardize:
            classes = [rows / np.sqrt(np.mean(rows**2, axis=0)) for rows in classes]
        bounds = tuple(np.cumsum([len(rows) for rows in classes[:-1]]).tolist())
        ridge = float(np.trace(as_penalty(penalty, groups)) / sizes.sum())
        stack = as_stack(targets, "targets", shape=(groups, p, p))
        is_wide = sum(map(len, classes)) < p and is_scalar(stack)
        target = float(pool(stack[:, 0, 0], sizes)) if is_wide else pool(stack, sizes)
        return cls(np.vstack(classes), bounds, sizes, ridge, target, standardize)

    def permuted(self, seed: int, numbers: Iterable[int]) -> Array:
        """Return the statistics of the numbered permutations. Each depends on the seed and its number alone."""
        orders = (np.random.default_rng([seed, number]).permutation(len(self.rows)) for number in numbers)
        return np.array([self._statistic(order) for order in orders])

    def conclude(self, null: Array) -> ScoreTest:
        """Set the observed statistic against the permuted ones."""
        return ScoreTest(self._statistic(np.arange(len(self.rows))), null, self._observed[0])

    @cached_property
    def _observed(self) -> tuple[Array, Array]:
        return self._estimate(self._pooled(self._parts(self.rows)))

    @cached_property
    def _observed_wide(self) -> WideEstimate:
        return WideEstimate.solve(self._pooled(self._parts(self.rows)), self.penalty, float(self.target))

    def _parts(self, rows: Array) -> list[Array]:
        """Split the rows into classes, each scaled so that ``part' part`` is its covariance."""
        parts = np.split(rows, self.bounds)
        if self.standardize:
            return [part / np.maximum(np.linalg.norm(part, axis=0), np.finfo(float).tiny) for part in parts]
        return [part / np.sqrt(size) for part, size in zip(parts, self.sizes, strict=True)]

    def _pooled(self, parts: list[Array]) -> Array:
        """Scale the rows likewise for the pooled covariance."""
        return np.vstack(
            [part * np.sqrt(size / self.sizes.sum()) for part, size in zip(parts, self.sizes, strict=True)]
        )

    def _estimate(self, rows: Array) -> tuple[Array, Array]:
        target = self.target * np.eye(rows.shape[1]) if isinstance(self.target, float) else self.target
        spectrum = solve_ridge(rows.T @ rows - self.penalty * target, self.penalty)
        return symmetrize(spectrum.matrix()), spectrum.inverse().matrix()

    def _statistic(self, order: NDArray[np.intp]) -> float:
        # Unless the classes are scaled anew, every labelling has the same pooled covariance, and so the same estimate.
        parts = self._parts(self.rows[order])
        if isinstance(self.target, float):
            return float(self.sizes**2 @ self._wide_distances(parts, order))
        precision, inverse = self._estimate(self._pooled(parts)) if self.standardize else self._observed
        products = ((inverse - np.stack([part.T @ part for part in parts])) * (2 - np.eye(len(inverse)))) @ precision
        return float(self.sizes**2 @ np.einsum("gjk,gkj->g", products, products))

    def _wide_distances(self, parts: list[Array], order: NDArray[np.intp]) -> Array:
        if self.standardize:
            estimate = WideEstimate.solve(self._pooled(parts), self.penalty, float(self.target))
            loadings = estimate.loadings
        else:
            estimate = self._observed_wide
            loadings = estimate.loadings[order]
        members = zip(np.split(loadings, self.bounds), np.sqrt(self.sizes.sum() / self.sizes), strict=True)
        variances = np.stack([np.einsum("ij,ij->j", part, part) for part in parts])
        # Standardized classes have the same variances, and then share the costliest product.
        is_alike = self.standardize and np.ptp(variances, axis=0).max() < 0.5
        return estimate.distances([rows * scale for rows, scale in members], variances[:1] if is_alike else variances)


def _contrasts(rows: Array) -> Array:
    """Reflect the mean onto the last row and drop it. The scatter is kept, and each row stays near its own sample."""
    residuals = rows - rows.mean(axis=0)
    return residuals[:-1] - residuals[-1] / (np.sqrt(len(rows)) + 1)
