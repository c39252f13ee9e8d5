"""Guard the tests on chosen predictors against causes that are too many and too weak to be chosen.

Such causes add up to an association that passes for an edge. The test that conditions on all variables has no such
bias, but less power. So it takes over where the chosen predictors fit badly, and where it does not bear a discovery
out. Both checks grow with the number of samples, so that one more sample never changes much.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import special

from ...arrays import Array
from .conditioning import FREEDOM_PER_PREDICTOR, LEAST_SPARE, Conditioner
from .discoveries import adjust_families, benjamini_hochberg
from .unshrunk import ClassContrast, Mask, Unshrunk

Tests = TypeVar("Tests", Unshrunk, ClassContrast)

ASSURED_SPARE = 20
"""With this many more samples than variables, the checks have their full force."""
MANY_PREDICTORS = 10
"""Where forward selection has found this many, it tends to have missed others."""
_MISFIT = 1e-3
"""The level of the F test of a variable's predictors at ``ASSURED_SPARE``. It rises to 1 where samples are ample."""
_CONTRADICTION = 3.0
"""In standard errors of the difference between the two estimates of a pair."""
_MOST_EDGES = 200
"""Enough to estimate which share of the edges has weak causes."""


class Guard:
    """A family of tests is a class or a comparison of two, and ``groups`` has the numbers of its classes."""

    def __init__(self, conditioner: Conditioner) -> None:
        self.conditioner = conditioner

    def test(
        self,
        families: Sequence[tuple[int, ...]],
        condition: Callable[..., Tests],
        weigh: Callable[[Sequence[Tests]], Array],
        fdr: float,
        allowance: float,
    ) -> tuple[list[Tests], Array, Array]:
        """Return the tests of each family, with the weights of their p-values and the adjusted p-values.

        ``condition(*groups, limit)`` gives a family's tests. The share ``allowance`` of its discoveries may remain
        unconfirmed.
        """
        tests = [condition(*groups, self.conditioner.limit(*groups)) for groups in families]
        on_all = {f: condition(*groups, None) for f, groups in enumerate(families) if self.force(groups) > 0}
        for f, full in on_all.items():
            tests[f] = tests[f].replaced(self.misfitted(families[f]), full)
        weights = weigh(tests)
        adjusted = adjust_families(np.stack([each.p_value for each in tests]) / weights)
        if on_all:
            for f, full in on_all.items():
                marked = self.unconfirmed(families[f], tests[f], full, adjusted[f] <= fdr, allowance)
                tests[f] = tests[f].replaced(marked, full)
            # Fewer discoveries make the threshold of the others stricter.
            adjusted = adjust_families(np.stack([each.p_value for each in tests]) / weights)
        return tests, weights, adjusted

    def force(self, groups: Sequence[int]) -> float:
        """Return how far the checks apply, from 0 to 1. They are needless where all variables are conditioned on."""
        it = self.conditioner
        if it.limit(*groups) is None or not all(g in it.inverses for g in groups):
            return 0.0
        return float(np.clip((it.spare[list(groups)].min() - LEAST_SPARE) / (ASSURED_SPARE - LEAST_SPARE), 0, 1))

    def misfitted(self, groups: Sequence[int]) -> Mask:
        """Mark the pairs of which a variable is predicted better by all others than by its chosen predictors."""
        it = self.conditioner
        ample, least = FREEDOM_PER_PREDICTOR * (it.p - 2), it.p + LEAST_SPARE - 1
        progress = min((it.freedom[list(groups)].min() - least) / max(ample - least, 1), 1)
        level = self.force(groups) * _MISFIT ** (1 - progress)
        together = sum(self._misfit.values()) / np.sqrt(len(self._misfit))
        is_bad = special.ndtr(-np.max([together, *(self._misfit[g] for g in groups)], axis=0)) <= level
        return (is_bad[:, None] | is_bad)[np.triu_indices(it.p, 1)]

    def unconfirmed(self, groups: Sequence[int], chosen: Tests, full: Tests, found: Mask, rate: float) -> Mask:
        """Mark the discoveries that the test on all variables does not bear out.

        A discovery that is due to omitted causes has the same sign there only half of the time. That estimates their
        share (Storey, JRSS B 64, 2002). If it exceeds ``rate``, the least confirmed ones go.
        """
        pairs, force = np.flatnonzero(found), self.force(groups)
        first, second = chosen[pairs], full[pairs]
        sign = np.sign(first.estimate)
        p_values = np.where(sign * second.estimate > 0, second.p_value / 2, 1 - second.p_value / 2)
        share = min(2 * (1 + np.sum(p_values > 0.5)) / max(len(pairs), 1), 1)
        is_weak = share * benjamini_hochberg(p_values) > rate**force
        # The variance of the gap between an efficient estimate and another is the gap of their variances (Hausman).
        error = np.sqrt(np.maximum(second.variance - first.variance, second.variance / FREEDOM_PER_PREDICTOR))
        is_contradicted = force * sign * (first.estimate - second.estimate) > _CONTRADICTION * error
        marked = np.zeros(len(found), dtype=bool)
        marked[pairs] = is_weak | is_contradicted
        return marked

    def is_too_dense(self, group: int, found: Mask, rest: Array) -> bool:
        """Look for signs that the predictors were too few, in a class that the checks do not protect.

        ``found`` marks the edges, and ``rest`` has the p-values of the pairs that seem to be none.
        """
        it = self.conditioner
        if it.exact[group] or self.force([group]) == 1:
            return False
        counts = np.array([len(it.predictors(group, j)) for j in range(it.p)])
        allowed = 0.06 * len(rest)
        return bool(
            np.mean(counts >= min(it.limits[group], MANY_PREDICTORS)) > 0.1
            or np.sum(rest < 0.05) > allowed + 2 * np.sqrt(allowed)
            or self._may_be_indirect(group, found)
        )

    @cached_property
    def _misfit(self) -> dict[int, Array]:
        """For each class that allows it, the F test of each variable's predictors against all, as a normal score."""
        it, scores = self.conditioner, {}
        for g, inverse in it.inverses.items():
            columns, chosen = it.columns[g], [it.predictors(g, j) for j in range(it.p)]
            residuals = np.stack(
                [columns[j] - self._slopes(g, given)[:, j] @ columns[given] for j, given in enumerate(chosen)]
            )
            left = np.maximum(np.vecdot(residuals, residuals), 1e-12)
            ratio = 1 / inverse.diagonal() / left
            if not it.normal:
                # Under heavy tails, the rows with the largest errors have the most leverage, and so are fitted best.
                n, sizes = columns.shape[1], (residuals**2 / left[:, None]).sum(axis=0)
                unfitted = it.freedom[g] / n - (columns * (inverse @ columns)).sum(axis=0)
                ratio *= unfitted.mean() / max(np.average(unfitted, weights=sizes), 1e-12)
            omitted = np.maximum(it.p - 1 - np.array([len(given) for given in chosen]), 1)
            p_values = special.betainc(it.spare[g] / 2, omitted / 2, np.clip(ratio, 0, 1))
            scores[g] = -special.ndtri(np.clip(p_values, 1e-300, 0.999))
        return scores

    def _slopes(self, group: int, given: list[int]) -> Array:
        """Regress every variable on the ``given`` ones, which may be collinear."""
        correlation = self.conditioner.correlations[group]
        return np.linalg.pinv(correlation[np.ix_(given, given)], hermitian=True) @ correlation[given]

    def _may_be_indirect(self, group: int, found: Mask) -> bool:
        """Estimate the share of the edges that omitted variables explain, and say whether it is, or may be, large.

        If they explain a correlation ``r``, they explain at least ``2 r / (1 + r)`` of the variance of the sum of the
        pair. That shows in the sum's squared correlations with them, even where no single one stands out.
        """
        it = self.conditioner
        edges = np.transpose(np.triu_indices(it.p, 1))[found]
        if not len(edges):
            return False
        correlation, freedom = it.correlations[group], it.freedom[group]
        seen = expected = 0.0
        edges = edges[:: 1 + len(edges) // _MOST_EDGES]
        for pair in edges.tolist():
            given = sorted({k for j in pair for k in it.predictors(group, j)} - set(pair))
            slopes = self._slopes(group, given)
            covariances = correlation[pair] - slopes[:, pair].T @ correlation[given]
            deviations = np.sqrt(np.maximum(covariances[[0, 1], pair], 1e-12))
            covariances /= deviations[:, None]
            r = covariances[0, pair[1]] / deviations[1]
            with_sum = (covariances[0] + np.sign(r) * covariances[1]) / np.sqrt(2 + 2 * abs(r))
            left = 1 - (slopes * correlation[given]).sum(axis=0)
            left[pair] = 0
            squares = with_sum[left > 1e-6] ** 2 / left[left > 1e-6]
            seen += np.sum(squares - 1 / (freedom - len(given)))
            expected += 2 * abs(r) / (1 + abs(r))
        independent = max(np.sum(correlation**2) - it.p**2 / freedom, it.p)
        error = np.sqrt(2 * independent * len(edges)) / freedom
        return bool(seen - 3 * error > 0.05 * expected or seen + 2 * error > 0.5 * expected)
