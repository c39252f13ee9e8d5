"""Losses and edge scores of an estimate against the truth, one value per class."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ASYMMETRY = 1e-2
"""Iterative solvers such as R's glasso are symmetric only to their tolerance. Up to this, the average is scored."""
ZERO = 1e-10
"""A true partial correlation below this is rounding error, and not an edge."""


class InvalidEstimateError(Exception):
    """A method returned something that is not a stack of precision matrices."""


class Truth:
    """True ``(G, p, p)`` precisions, with what every comparison needs of them computed once."""

    def __init__(self, precision: Array) -> None:
        self.precision = precision

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(np.linalg.inv(self.precision), dtype=float)

    @cached_property
    def log_determinant(self) -> Array:
        return np.linalg.slogdet(self.precision)[1]

    @cached_property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        return np.triu_indices(self.precision.shape[1], 1)

    @cached_property
    def edges(self) -> NDArray[np.bool_]:
        """``(G, p (p - 1) / 2)``."""
        rows, columns = self.pairs
        scale = np.sqrt(self.precision.diagonal(axis1=1, axis2=2))
        return np.abs(self.precision[:, rows, columns]) > ZERO * scale[:, rows] * scale[:, columns]


class Checked:
    """A method's answer, known to be finite, symmetric and positive definite, beside the truth."""

    def __init__(self, result: Any, truth: Truth) -> None:
        self.truth = truth
        self.result = result
        self.converged = bool(np.all(getattr(result, "converged", True)))
        self.precision = _as_precision(getattr(result, "precision", result), truth.precision.shape)
        try:
            factor = np.linalg.cholesky(self.precision)
        except np.linalg.LinAlgError:
            smallest = np.linalg.eigvalsh(self.precision)[:, 0]
            raise InvalidEstimateError(
                f"class {smallest.argmin() + 1} is not positive definite (smallest eigenvalue {smallest.min():.3g})"
            ) from None
        self.log_determinant = 2 * np.log(factor.diagonal(axis1=1, axis2=2)).sum(axis=1)

    def detached(self) -> "Checked":
        """Copy the estimate out of any buffer that the method may write to again."""
        twin = copy.copy(self)
        twin.precision, twin.edges = self.precision.copy(), self.edges.copy()
        return twin

    @cached_property
    def edges(self) -> NDArray[np.bool_]:
        """The ``(G, p, p)`` selected edges: the method's own, or else the non-zero entries."""
        selected = getattr(self.result, "edges", None)
        edges = self.precision != 0 if selected is None else np.asarray(selected, dtype=bool)
        if edges.shape != self.precision.shape:
            raise InvalidEstimateError(f"edges has shape {edges.shape}, but {self.precision.shape} is needed")
        return edges

    @cached_property
    def confusion(self) -> tuple[Array, Array, Array, Array]:
        """Counts of true positive, false positive, false negative and true negative pairs of variables."""
        rows, columns = self.truth.pairs
        found, true = self.edges[:, rows, columns], self.truth.edges
        hits = (found & true).sum(axis=1, dtype=float)
        false, missed = found.sum(axis=1) - hits, true.sum(axis=1) - hits
        return hits, false, missed, len(rows) - hits - false - missed


def _as_precision(value: Any, shape: tuple[int, ...]) -> Array:
    try:
        precision = np.asarray(value)
    except (TypeError, ValueError):
        raise InvalidEstimateError(f"the result is not an array of shape {shape}") from None
    if precision.dtype.kind not in "fiu":
        kind = precision.dtype if isinstance(value, np.ndarray) else type(value).__name__
        raise InvalidEstimateError(f"the result ({kind}) is not a real array of shape {shape}, and has no .precision")
    if precision.shape != shape:
        raise InvalidEstimateError(f"the result has shape {precision.shape}, but {shape} is needed")
    precision = np.ascontiguousarray(precision, dtype=float)
    if not np.isfinite(precision).all():
        raise InvalidEstimateError("the result holds NaN or infinite values")
    if (precision == precision.mT).all():
        return precision
    if np.abs(precision - precision.mT).max() > ASYMMETRY * np.abs(precision).max():
        raise InvalidEstimateError("the result is not symmetric")
    return (precision + precision.mT) / 2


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
}
