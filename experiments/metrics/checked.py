"""A method's answer, checked once, beside its truth."""

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ASYMMETRY = 1e-2
"""Iterative solvers such as R's glasso are symmetric only to their tolerance. Up to this, the average is scored."""
ZERO = 1e-10
"""A true partial correlation below this is rounding error, and not an edge."""
DIFFERENT = 1e-6
"""Estimates that are further apart than this call an entry different between two classes."""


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
        self.result, self._differences = result, getattr(result, "differences", None)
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
        twin._differences = copy.deepcopy(self._differences)
        return twin

    @cached_property
    def edges(self) -> NDArray[np.bool_]:
        """The ``(G, p, p)`` selected edges: the method's own, from either triangle, or else the non-zero entries."""
        selected = getattr(self.result, "edges", None)
        edges = self.precision != 0 if selected is None else np.asarray(selected, dtype=bool)
        if edges.shape != self.precision.shape:
            raise InvalidEstimateError(f"edges has shape {edges.shape}, but {self.precision.shape} is needed")
        return edges if selected is None else edges | edges.mT

    @cached_property
    def confusion(self) -> tuple[Array, Array, Array, Array]:
        """Counts of true positive, false positive, false negative and true negative pairs of variables."""
        rows, columns = self.truth.pairs
        return _counts(self.edges[:, rows, columns], self.truth.edges)

    @cached_property
    def differential_confusion(self) -> tuple[Array, Array, Array, Array]:
        """The same for edges of just one of two classes, summed over all pairs of classes and repeated for each."""
        (rows, columns), groups = self.truth.pairs, len(self.precision)
        first, second = np.triu_indices(groups, 1)
        if self._differences is None:
            entries = self.precision[:, rows, columns]
            called = np.abs(entries[first] - entries[second]) > DIFFERENT
        else:
            marks, shape = np.asarray(self._differences, dtype=bool), (groups, *self.precision.shape)
            if marks.shape != shape:
                raise InvalidEstimateError(f"differences has shape {marks.shape}, but {shape} is needed")
            marks = marks[first, second] | marks[second, first]
            called = (marks | marks.mT)[:, rows, columns]
        true = self.truth.edges[first] != self.truth.edges[second]
        hits, false, missed, rest = (np.full(groups, count.sum()) for count in _counts(called, true))
        return hits, false, missed, rest


def _counts(found: NDArray[np.bool_], true: NDArray[np.bool_]) -> tuple[Array, Array, Array, Array]:
    hits = (found & true).sum(axis=1, dtype=float)
    false, missed = found.sum(axis=1) - hits, true.sum(axis=1) - hits
    return hits, false, missed, found.shape[1] - hits - false - missed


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
