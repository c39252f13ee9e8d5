"""Scores of selected edges, and of the differences between classes. A formula takes the four counts of a confusion."""

from collections.abc import Callable

import numpy as np

from .checked import Checked, confusion
from .reference import Array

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

    def score(fit: Checked, *, threshold: float = 1e-6, by_value: bool = False, by_edges: bool = False) -> Array:
        first, second = np.triu_indices(fit.truth.shape[0], 1)
        true = fit.truth.upper(fit.truth.precision) if by_value else 1.0 * fit.truth.edges
        if fit.own_differences is not None:
            called = fit.truth.upper(fit.own_differences[first, second])
        elif by_edges or fit.estimate is None:
            called = fit.found[first] != fit.found[second]
        else:
            entries = fit.truth.upper(fit.estimate)
            called = np.abs(entries[first] - entries[second]) > threshold
        return _pooled(formula, confusion(called, ~np.isclose(true[first], true[second], 1e-8, 1e-12)), fit)

    return score


def _pooled(formula: Formula, counts: Array, fit: Checked) -> Array:
    return formula(*counts.sum(axis=1, keepdims=True)).repeat(fit.reference.shape[0])


def edge_count(fit: Checked) -> Array:
    return fit.found.sum(axis=1, dtype=float)


def density(fit: Checked) -> Array:
    return fit.found.mean(axis=1)
