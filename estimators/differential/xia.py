"""Tests of differences from the residuals of lasso regressions, which serve for more variables than samples."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
from scipy import special
from scipy.spatial.distance import squareform

from ..arrays import Array
from ..contract.estimate import Estimate
from ..contract.estimator import OnCovariances, Prepared, Walk
from ..contract.method import Method
from ..correlations.ranks import with_unit_diagonal
from ..parameters import Center, Choice, Number
from .nodewise import regressions
from .two_classes import check_two_classes, check_variances, warn_unless_pearson

SPARSITIES = np.arange(40, 0, -1) / 20
_THRESHOLDS = 2000


@dataclass(frozen=True)
class _Entries:
    """What is compared of a class: an estimate and its variance for each pair, and the diagonal of the precision."""

    values: Array
    variances: Array
    diagonal: Array


@dataclass(frozen=True)
class Statistics:
    first: _Entries
    second: _Entries
    sparsity: float
    converged: bool

    @property
    def scores(self) -> Array:
        """For each pair, the first class less the second, in standard errors."""
        return (self.first.values - self.second.values) / np.sqrt(self.first.variances + self.second.variances)


class XiaTest(OnCovariances):
    """Xia's tests ask whether two precision matrices differ, and in which entries, at a false discovery rate.

    Use them for sparse networks with many samples. Each variable is regressed on the others by the lasso. Below, b_ij
    is the coefficient of i in the regression of j, r is the covariance of the residuals, and V estimates the variance
    of T. The error rates hold in the limit of many samples and variables. The `variant` `liu` compares partial
    correlations, and so ignores each class's units. It calls too many pairs when samples are few, and has no global
    test.
    """

    label = "Xia's test"
    reference = "Xia, Cai and Cai, Biometrika 102 (2015); Liu, Annals of Statistics 45 (2017)"
    objective = r"""
        W_{ij} = \frac{T_{1,ij} - T_{2,ij}}{\sqrt{V_{1,ij} + V_{2,ij}}},
        \quad T_{ij} = \frac{r_{ij} + r_{ii} b_{ij} + r_{jj} b_{ji}}{r_{ii} r_{jj}}
    """
    walks = ("fdr",)

    fdr: Annotated[float, Number("The false discovery rate.", above=0, below=1)] = 0.1
    variant: Annotated[
        str, Choice("Whether to compare the precisions, or the partial correlations.", ("xia", "liu"))
    ] = "xia"
    _: KW_ONLY
    sparsity: Annotated[
        float | None,
        Number(
            "The lasso's penalty, in units of the root of log(p) / n. Null takes that of 0.05, 0.1, ..., 2 at which the"
            " tails of W are most nearly normal.",
            above=0,
        ),
    ] = None
    center: Center = True

    def fit(self, data: Prepared) -> Estimate:
        return self._estimate(self._statistics(data), self.fdr)

    def walk(self, data: Prepared, grid: Mapping[str, Sequence[Any]]) -> Walk:
        found = self._statistics(data)
        for i, fdr in enumerate(grid["fdr"]):
            yield (i,), self._estimate(found, fdr)

    def check(self, sizes: Sequence[int], p: int) -> None:
        check_two_classes(sizes, p)

    @classmethod
    def warm_up(cls) -> None:
        regressions(np.eye(2), [0.1])

    def _statistics(self, data: Prepared) -> Statistics:
        self.check(data.sizes.astype(int).tolist(), data.covariances.shape[1])
        check_variances(data.covariances)
        warn_unless_pearson(self.correlation)
        return statistics(data.covariances, data.sizes, self.variant, self.sparsity)

    def _estimate(self, found: Statistics, fdr: float) -> Estimate:
        sizes, gap = np.abs(found.scores), squareform(found.second.values - found.first.values)
        p, is_partial = len(gap), self.variant == "liu"
        least = threshold(sizes, p, fdr)
        return Estimate(
            differences=squareform(sizes >= least),
            difference_score=squareform(sizes),
            difference_p_value=squareform(2 * special.ndtr(-sizes)) + np.eye(p),
            difference=None if is_partial else np.diag(found.second.diagonal - found.first.diagonal) - gap,
            partial_difference=gap if is_partial else None,
            global_p_value=None if is_partial else global_p_value(sizes, p),
            converged=found.converged,
            diagnostics={"threshold": least, "lasso_sparsity": found.sparsity},
        )


def statistics(covariances: Array, sizes: Array, variant: str, sparsity: float | None = None) -> Statistics:
    """Compare two classes at a sparsity, or else at the first of ``SPARSITIES`` that fits the null best."""
    p = covariances.shape[1]
    sparsities = SPARSITIES if sparsity is None else np.array([sparsity])
    classes, converged = [], True
    for covariance, n in zip(covariances, sizes, strict=True):
        correlation, deviations = with_unit_diagonal(covariance), np.sqrt(covariance.diagonal())
        coefficients, is_reached = regressions(correlation, sparsities * np.sqrt(np.log(p) / (n - 1)))
        classes.append([_entries(correlation, deviations, n, slopes, variant) for slopes in coefficients])
        converged &= is_reached
    first, second = classes
    candidates = [Statistics(first[i], second[i], float(it), converged) for i, it in enumerate(sparsities)]
    return min(candidates, key=lambda it: _misfit(np.abs(it.scores), p))


def _entries(correlation: Array, deviations: Array, n: float, slopes: Array, variant: str) -> _Entries:
    """Row j of ``slopes`` predicts the standardized variable j."""
    p = len(correlation)
    filters, upper = np.eye(p) - slopes, ~np.tri(p, dtype=bool)
    residual = filters @ correlation @ filters.T
    left = residual.diagonal()
    # The regressions bias the covariance of two residuals by their coefficients on each other.
    bias = slopes * left
    roots = np.sqrt(left)
    partial = ((residual + bias + bias.T) / np.outer(roots, roots))[upper]
    diagonal = 1 / (left * deviations**2)
    if variant == "liu":
        clear = np.where(np.abs(partial) < 2 * np.sqrt(np.log(p) / n), 0, partial)
        return _Entries(partial, np.maximum((1 - clear**2) ** 2, 1e-12) / n, diagonal)
    squared_units = np.outer(diagonal, diagonal)[upper]
    squared_partial = (slopes * bias / left[:, None]).T[upper]
    return _Entries(partial * np.sqrt(squared_units), (1 + squared_partial) * squared_units / n, diagonal)


def _misfit(sizes: Array, p: int) -> float:
    """Compare the numbers of scores beyond ten normal quantiles with those that equal classes would give."""
    tails = np.arange(1, 11) / 10 * special.ndtr(-np.sqrt(np.log(p)))
    counts = np.array([np.count_nonzero(sizes > quantile) for quantile in -special.ndtri(tails)])
    return float(np.sum((counts / (2 * len(sizes) * tails) - 1) ** 2))


def threshold(sizes: Array, p: int, fdr: float) -> float:
    """Return the least threshold whose estimated false share is within the rate, or else ``2 sqrt(log p)``."""
    steps = np.linspace(0, 2 * np.sqrt(np.log(p)), _THRESHOLDS + 1)[1:]
    calls = len(sizes) - np.searchsorted(np.sort(sizes), steps)
    is_within = 2 * len(sizes) * special.ndtr(-steps) <= fdr * np.maximum(calls, 1)
    return float(steps[is_within.argmax()] if is_within.any() else steps[-1])


def global_p_value(sizes: Array, p: int) -> float:
    """For equal classes, the largest squared score less ``4 log p - log log p`` tends to a Gumbel distribution."""
    excess = sizes.max() ** 2 - 4 * np.log(p) + np.log(np.log(p))
    return float(-np.expm1(-np.exp(-excess / 2) / np.sqrt(8 * np.pi)))


xia_test = Method(XiaTest)
