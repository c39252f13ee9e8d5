"""Losses and edge scores of an estimate against the truth, one value per class."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from .checked import Array, Checked


def inner(first: Array, second: Array) -> Array:
    """Return ``tr(A' B)`` for each class."""
    return np.vecdot(first.reshape(len(first), -1), second.reshape(len(second), -1))


def frobenius(fit: Checked) -> Array:
    """``||P - Omega||_F^2``."""
    error = fit.precision - fit.truth.precision
    return inner(error, error)


def quadratic(fit: Checked) -> Array:
    """``||P inverse(Omega) - I||_F^2``."""
    error = (fit.precision - fit.truth.precision) @ fit.truth.covariance
    return inner(error, error)


def kullback_leibler(fit: Checked) -> Array:
    """``(tr(P Sigma) - log det(P Sigma) - p) / 2``: the divergence of the fitted Gaussian from the true one."""
    log_ratio = fit.log_determinant - fit.truth.log_determinant
    return (inner(fit.precision, fit.truth.covariance) - log_ratio - fit.precision.shape[1]) / 2


def accuracy(fit: Checked) -> Array:
    hits, false, missed, rest = fit.confusion
    return _ratio(hits + rest, hits + false + missed + rest)


def empty_accuracy(fit: Checked) -> Array:
    """The accuracy that a graph with no edges would have."""
    hits, false, missed, rest = fit.confusion
    return _ratio(false + rest, hits + false + missed + rest)


def edge_precision(fit: Checked) -> Array:
    hits, false, _, _ = fit.confusion
    return _ratio(hits, hits + false)


def recall(fit: Checked) -> Array:
    hits, _, missed, _ = fit.confusion
    return _ratio(hits, hits + missed)


def f1(fit: Checked) -> Array:
    hits, false, missed, _ = fit.confusion
    return _ratio(2 * hits, 2 * hits + false + missed)


def matthews(fit: Checked) -> Array:
    """Matthews correlation. An empty or complete estimate scores 0, its limit; such a truth leaves it undefined."""
    hits, false, missed, rest = fit.confusion
    true_spread, found_spread = (hits + missed) * (false + rest), (hits + false) * (missed + rest)
    return _ratio(hits * rest - false * missed, np.sqrt(true_spread * np.maximum(found_spread, 1)))


def false_share(fit: Checked) -> Array:
    """The share of the selected edges that are false, or 0 if there are none. Its mean is the false discovery rate."""
    hits, false, _, _ = fit.confusion
    return false / np.maximum(hits + false, 1)


def differential_false_share(fit: Checked) -> Array:
    hits, false, _, _ = fit.differential_confusion
    return false / np.maximum(hits + false, 1)


def differential_recall(fit: Checked) -> Array:
    hits, _, missed, _ = fit.differential_confusion
    return _ratio(hits, hits + missed)


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


class BuiltIn(NamedTuple):
    score: Callable[[Checked], Array]
    label: str
    better: Literal["lower", "higher"]


METRICS = {
    "frobenius": BuiltIn(frobenius, "Frobenius loss", "lower"),
    "quadratic": BuiltIn(quadratic, "Quadratic loss", "lower"),
    "kullback_leibler": BuiltIn(kullback_leibler, "Kullback-Leibler loss", "lower"),
    "accuracy": BuiltIn(accuracy, "Edge accuracy", "higher"),
    "empty_accuracy": BuiltIn(empty_accuracy, "Accuracy of the empty graph", "higher"),
    "edge_precision": BuiltIn(edge_precision, "Edge precision", "higher"),
    "recall": BuiltIn(recall, "Edge recall", "higher"),
    "f1": BuiltIn(f1, "F1 score", "higher"),
    "matthews": BuiltIn(matthews, "Matthews correlation", "higher"),
    "false_share": BuiltIn(false_share, "False share of edges", "lower"),
    "differential_false_share": BuiltIn(differential_false_share, "False share of differences", "lower"),
    "differential_recall": BuiltIn(differential_recall, "Recall of differences", "higher"),
}
