"""Scores of selected edges. A formula takes the four counts of a confusion."""

from collections.abc import Callable

import numpy as np

from .checked import Checked
from .reference import Array

Formula = Callable[[Array, Array, Array, Array], Array]


def accuracy(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The share of all pairs of variables that are classed correctly."""
    return ratio(hits + rest, hits + false + missed + rest)


def empty_accuracy(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The accuracy that a graph with no edges would have."""
    return ratio(false + rest, hits + false + missed + rest)


def edge_precision(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The share of the selected pairs that are true."""
    return ratio(hits, hits + false)


def recall(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The share of the true pairs that are selected."""
    return ratio(hits, hits + missed)


def false_positive_rate(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The share of the false pairs that are selected."""
    return ratio(false, false + rest)


def false_share(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The share of the selected pairs that are false, or 0 if there are none. Its mean is the false discovery rate."""
    return false / np.maximum(hits + false, 1)


def f1(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The harmonic mean of precision and recall."""
    return ratio(2 * hits, 2 * hits + false + missed)


def matthews(hits: Array, false: Array, missed: Array, rest: Array) -> Array:
    """The correlation of selection and truth. An empty or complete selection scores 0; such a truth has no score."""
    true_spread, found_spread = (hits + missed) * (false + rest), (hits + false) * (missed + rest)
    return ratio(hits * rest - false * missed, np.sqrt(true_spread * np.maximum(found_spread, 1)))


def ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def of_edges(formula: Formula) -> Callable[..., Array]:
    def score(fit: Checked, *, pooled: bool = False) -> Array:
        return pooled_score(formula, fit.confusion, fit) if pooled else formula(*fit.confusion)

    score.__doc__ = formula.__doc__
    return score


def pooled_score(formula: Formula, counts: Array, fit: Checked) -> Array:
    return formula(*counts.sum(axis=1, keepdims=True)).repeat(fit.reference.shape[0])


def edge_count(fit: Checked) -> Array:
    """The number of selected edges."""
    return fit.found.sum(axis=1, dtype=float)


def density(fit: Checked) -> Array:
    """The share of all pairs of variables that are selected."""
    return fit.found.mean(axis=1)
