"""Scores of selected edges, and of the differences between classes. A formula takes the four counts of a confusion."""

from collections.abc import Callable

import numpy as np

from .checked import Checked, confusion
from .reference import ZERO, Array, Mask, Reference, Truth

ROUNDING = 1e-6
"""Unless a threshold is set, estimates differ if they do so by more than this share of their diagonals."""

Formula = Callable[[Array, Array, Array, Array], Array]


def accuracy(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    return ratio(hits + rest, hits + false + missed + rest)


def empty_accuracy(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The accuracy that a graph with no edges would have."""
    return ratio(false + rest, hits + false + missed + rest)


def edge_precision(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    return ratio(hits, hits + false)


def recall(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    return ratio(hits, hits + missed)


def false_positive_rate(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    return ratio(false, false + rest)


def false_share(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """It is 0 if nothing is selected, so that its mean is the false discovery rate."""
    return false / np.maximum(hits + false, 1)


def f1(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    return ratio(2 * hits, 2 * hits + false + missed)


def matthews(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """Matthews correlation. An empty or complete estimate scores 0, its limit; such a truth leaves it undefined."""
    true_spread, found_spread = (hits + missed) * (false + rest), (hits + false) * (missed + rest)
    return ratio(hits * rest - false * missed, np.sqrt(true_spread * np.maximum(found_spread, 1)))


def ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def of_edges(formula: Formula) -> Callable[..., Array]:
    def score(fit: Checked, *, pooled: bool = False) -> Array:
        return _pooled(formula, fit.confusion, fit) if pooled else formula(*fit.confusion)

    return score


def of_differences(formula: Formula) -> Callable[..., Array]:
    """Over all pairs of classes, so that each class gets the same value."""

    def score(fit: Checked, *, threshold: float = ROUNDING, by_value: bool = False, by_edges: bool = False) -> Array:
        counts = confusion(called_different(fit, threshold, by_edges), truly_different(fit.truth, by_value))
        return _pooled(formula, counts, fit)

    return score


def truly_different(truth: Truth, by_value: bool) -> Mask:
    """Mark, for each pair of classes, the pairs of variables that are an edge in just one, or whose entries differ."""
    first, second = np.triu_indices(truth.shape[0], 1)
    if not by_value:
        return truth.edges[first] != truth.edges[second]
    return _relative_gaps(truth.precision, truth) > ZERO


def called_different(fit: Checked, threshold: float, by_edges: bool) -> Mask:
    """Mark the same as the method has them: by its own calls, or else by its estimates, or else by its graphs."""
    first, second = np.triu_indices(fit.shape[0], 1)
    if fit.own_differences is not None:
        return fit.truth.upper(fit.own_differences[first, second])
    if fit.own_difference is not None:
        # Without precisions, the size of the difference itself is all that rounding can be measured against.
        gaps = np.abs(fit.truth.upper(fit.own_difference[None]))
        return gaps > (ZERO * gaps.max(initial=0) if threshold == ROUNDING else threshold)
    if by_edges or fit.own_precision is None:
        return fit.found[first] != fit.found[second]
    as_fitted = fit.precision
    if fit.own_deviations is not None:
        # Entries that the method made equal are unequal once each class is back in its own units.
        as_fitted = fit.precision * fit.own_deviations[:, :, None] * fit.own_deviations[:, None, :]
    if threshold == ROUNDING:
        return _relative_gaps(as_fitted, fit.truth) > ROUNDING
    entries = fit.truth.upper(fit.precision)
    return (np.abs(entries[first] - entries[second]) > threshold) & (_relative_gaps(as_fitted, fit.truth) > ZERO)


def _relative_gaps(precision: Array, reference: Reference) -> Array:
    """Measure the differences between classes on the scale of partial correlations, which has no units."""
    first, second = np.triu_indices(len(precision), 1)
    diagonals = np.abs(precision.diagonal(axis1=1, axis2=2))
    roots = np.sqrt((diagonals[first] + diagonals[second]) / 2) + 1e-150
    return reference.upper(np.abs(precision[first] - precision[second]) / (roots[:, :, None] * roots[:, None, :]))


def _pooled(formula: Formula, counts: Array, fit: Checked) -> Array:
    return formula(*counts.sum(axis=1, keepdims=True)).repeat(fit.reference.shape[0])


def edge_count(fit: Checked) -> Array:
    return fit.found.sum(axis=1, dtype=float)


def density(fit: Checked) -> Array:
    return fit.found.mean(axis=1)
