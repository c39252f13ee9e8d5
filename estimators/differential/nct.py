"""The Network Comparison Test: a permutation test of two networks that are estimated by the EBIC glasso."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY
from itertools import islice
from typing import Annotated, Any

import numpy as np
from scipy.spatial.distance import squareform
from scipy.special import stdtr

from ..arrays import Array
from ..contract.estimate import Estimate, signed_partials
from ..contract.estimator import Prepared
from ..contract.method import Method
from ..correlations.kinds import PAIRWISE, correlations, repaired
from ..correlations.polychoric import is_ordinal, level_numbers
from ..errors import InputError
from ..lasso.methods import Tolerance
from ..lasso.problem import Stopping
from ..networks.homogeneity import shuffled_classes
from ..networks.pairs.discoveries import benjamini_hochberg
from ..networks.rows import label_codes
from ..parameters import Choice, Flag, Number, Parameter, Seed, Whole
from .ebic import Exhaustive, Gamma, OnCorrelations
from .ebic_path import EbicFits, batch_size, ebic_fits
from .two_classes import check_two_classes

_BATCHES = 4
"""The permutations of so many batches are fitted together, so that the batches stay full as some paths end."""
_UNEQUAL_MEANS = 1e-3
"""The chance of a warning about the means of classes whose means are equal."""


class Nct(OnCorrelations):
    """The Network Comparison Test compares two classes in each edge, their largest difference and their strength.

    Use it to repeat the usual comparison of networks in psychology. A and B are the partial correlations that
    `ebic_glasso` estimates. The rows of both classes are pooled and dealt out anew, and both networks are tuned and
    fitted again. A p-value is (1 + k) / (1 + permutations), where k permutations gave a statistic at least as large as
    the observed one. The diagnostics `maximum` and `strength` are M and S, and `p_maximum` and `p_strength` their
    p-values. The test of an edge holds its level only if the classes are equal in all other edges too. As published, it
    takes the classes to have the same means and variances: if they may not, set `align`.
    """

    label, reference = "NCT", "van Borkulo et al., Psychological Methods 28 (2023)"
    objective = r"""
        E_{jk} = |A_{jk} - B_{jk}|, \qquad M = \max_{j < k} E_{jk}, \qquad
        S = \Big| \sum_{j < k} |A_{jk}| - \sum_{j < k} |B_{jk}| \Big|
    """

    gamma: Gamma = 0.5
    permutations: Annotated[int, Whole("The number of permutations of the rows between the classes.", at_least=1)] = (
        1000
    )
    level: Annotated[float, Number("A pair is called if its p-value is at most this.", above=0, below=1)] = 0.05
    adjust: Annotated[
        str, Choice("With `fdr`, the calls are Benjamini and Hochberg's at that level.", ("none", "fdr"))
    ] = "none"
    statistic: Annotated[str, Choice("The test that gives `global_p_value`.", ("maximum", "strength"))] = "maximum"
    align: Annotated[
        bool, Flag("Whether to standardize each class before pooling, so that their means and variances may differ.")
    ] = False
    _: KW_ONLY
    subjects: Annotated[
        Sequence[Any] | None,
        Parameter("For each class, the subject of each row. A subject who is in both changes sides as a whole."),
    ] = None
    exhaustive: Exhaustive = False
    tol: Tolerance = 1e-4
    seed: Seed = 0

    def fit(self, data: Prepared) -> Estimate:
        # A batch shares its tolerance among many fits, and these two are to be as accurate.
        tighter = Stopping(self.tol / 10, self.max_iterations)
        observed = ebic_fits(data.covariances, data.sizes, self.gamma, tighter, exhaustive=self.exhaustive)
        (statistics,) = _statistics(observed.precision)
        counts, unconverged = np.zeros(len(statistics)), 0
        for fits in self._permuted_fits(data):
            # A permutation that gives the observed classes again must count, though it is solved in another batch.
            counts += (_statistics(fits.precision) >= statistics * (1 - self.tol)).sum(axis=0)
            unconverged += int(np.sum(~fits.converged))
        p_values = (1 + counts) / (1 + self.permutations)
        by_pair = p_values[2:]
        called = (benjamini_hochberg(by_pair) if self.adjust == "fdr" else by_pair) <= self.level
        diagnostics = {
            "maximum": float(statistics[0]),
            "strength": float(statistics[1]),
            "p_maximum": float(p_values[0]),
            "p_strength": float(p_values[1]),
            "unconverged_permuted_fits": float(unconverged),
        }
        return Estimate(
            observed.precision,
            bool(observed.converged.all()) and not unconverged,
            diagnostics=diagnostics,
            chosen={"sparsity": observed.sparsity.tolist()},
            differences=squareform(called),
            difference_p_value=squareform(by_pair) + np.eye(data.covariances.shape[1]),
            global_p_value=diagnostics[f"p_{self.statistic}"],
        )

    def check(self, sizes: Sequence[int], p: int) -> None:
        check_two_classes(sizes, p)
        if (self.permutations + 1) * self.level < 1:
            needed = int(np.ceil(1 / self.level)) - 1
            reason = f"at least {needed} are needed to reject at level {self.level}, got {self.permutations}"
            raise InputError(reason, key="permutations")

    def _permuted_fits(self, data: Prepared) -> Iterator[EbicFits]:
        """Yield the fits of some permutations at a time, each with its two classes one after the other."""
        rows, classes = self._pooled(data), self._dealt([len(rows) for rows in data.original])
        while members := list(islice(classes, 2 * _BATCHES * batch_size(rows.shape[1]))):
            matrices = [correlations(rows.take(own, axis=0), self.correlation) for own in members]
            stack = np.stack([repaired(each) for each in matrices] if self.correlation in PAIRWISE else matrices)
            sizes = np.array([len(own) for own in members], dtype=float)
            yield ebic_fits(stack, sizes, self.gamma, self.stopping, exhaustive=self.exhaustive)

    def _dealt(self, sizes: list[int]) -> Iterator[np.ndarray]:
        """Yield the numbers of the rows of each class, for one permutation after another."""
        rng, groups = np.random.default_rng(self.seed), np.repeat([0, 1], sizes)
        subjects = None if self.subjects is None else np.concatenate(label_codes(self.subjects, sizes, "subjects"))
        for _ in range(self.permutations):
            yield from shuffled_classes(groups, subjects, rng)

    def _pooled(self, data: Prepared) -> Array:
        given, rows = np.vstack(data.original), np.vstack(data.samples if self.align else data.original)
        if self.correlation == "polychoric":
            # Answers must keep their few values. If each class was centred, its levels are matched by their order.
            for j in np.flatnonzero(np.all([is_ordinal(own) for own in data.original], axis=0)):
                numbers = np.concatenate([level_numbers(own[:, j]) for own in data.original])
                is_shared = np.isin(data.original[0][:, j], data.original[1][:, j]).any() and is_ordinal(given[:, [j]])
                rows[:, j] = given[:, j] if is_shared else numbers
        elif not self.align and _differ_in_mean(*data.original):
            message = "the classes' means clearly differ, which distorts the permutations of the NCT: set align to true"
            warnings.warn(message, UserWarning, stacklevel=2)
        return rows


def _statistics(precision: Array) -> Array:
    """Return a row for each two networks of a stack: M, S, and then the E of each pair of variables."""
    rows, columns = np.triu_indices(precision.shape[1], 1)
    partials = signed_partials(precision)[:, rows, columns]
    gaps, strengths = np.abs(partials[::2] - partials[1::2]), np.abs(partials).sum(axis=1)
    return np.column_stack([gaps.max(axis=1), np.abs(strengths[::2] - strengths[1::2]), gaps])


def _differ_in_mean(first: Array, second: Array) -> bool:
    """Test each variable by Welch's statistic, with the smaller class's degrees of freedom and Bonferroni's bound."""
    errors = np.sqrt(first.var(axis=0, ddof=1) / len(first) + second.var(axis=0, ddof=1) / len(second))
    largest = np.max(np.abs(first.mean(axis=0) - second.mean(axis=0)) / errors)
    return bool(2 * stdtr(min(len(first), len(second)) - 1, -largest) * first.shape[1] < _UNEQUAL_MEANS)


nct = Method(Nct)
