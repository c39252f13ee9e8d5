"""A method's answer, checked once, beside what it is scored against."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from .reference import Array as Array
from .reference import Mask, Reference
from .reference import Truth as Truth

ASYMMETRY = 1e-2
"""Iterative solvers such as R's glasso are symmetric only to their tolerance. Up to this, the average is scored."""


class InvalidEstimateError(Exception):
    """A method returned something that cannot be scored."""


class UndefinedError(InvalidEstimateError):
    """The answer lacks what one metric needs. The others may still have values."""


class Checked:
    """An estimate that is finite and symmetric, or a graph, or scores of edges, or several of these."""

    def __init__(self, result: Any, reference: Reference) -> None:
        self.reference, self.result = reference, result
        self.converged = bool(np.all(getattr(result, "converged", True)))
        is_bare = not any(hasattr(result, name) for name in ("precision", "edges", "edge_score"))
        matrices = _dense(result) if is_bare else getattr(result, "precision", None)
        self._marked = getattr(result, "edges", None)
        if is_bare and getattr(matrices, "dtype", None) == np.dtype(bool):
            matrices, self._marked = None, matrices
        self.estimate: Array | None = None
        if matrices is not None or (self._marked is None and self.own_score is None):
            self.estimate = _as_precision(matrices, reference.shape)

    def detached(self) -> "Checked":
        """Copy the answer out of any buffer that the method may write to again."""
        twin = copy.copy(self)
        twin.estimate, twin.own_edges, twin.own_score = copy.copy(self.estimate), self.own_edges, self.own_score
        twin.own_differences = self.own_differences
        return twin

    @property
    def truth(self) -> Truth:
        if not isinstance(self.reference, Truth):
            raise UndefinedError("real data have no truth")
        return self.reference

    @property
    def precision(self) -> Array:
        if self.estimate is None:
            raise UndefinedError("the method gives no precision matrix")
        return self.estimate

    @cached_property
    def log_determinant(self) -> Array:
        try:
            return 2 * np.log(np.linalg.cholesky(self.precision).diagonal(axis1=1, axis2=2)).sum(axis=1)
        except np.linalg.LinAlgError:
            smallest = np.linalg.eigvalsh(self.precision)[:, 0]
            raise UndefinedError(
                f"class {smallest.argmin() + 1} is not positive definite (smallest eigenvalue {smallest.min():.3g})"
            ) from None

    @cached_property
    def own_edges(self) -> Mask | None:
        """An edge counts from either triangle."""
        if self._marked is None:
            return None
        edges = _shaped("edges", self._marked, self.reference.shape).astype(bool)
        return edges | edges.mT

    @cached_property
    def own_differences(self) -> Mask | None:
        """``(G, G, p, p)``, again from either triangle."""
        if (given := getattr(self.result, "differences", None)) is None:
            return None
        marks = _shaped("differences", given, (self.reference.shape[0], *self.reference.shape)).astype(bool)
        marks |= marks.swapaxes(0, 1)
        return marks | marks.mT

    @cached_property
    def own_score(self) -> Array | None:
        if (given := getattr(self.result, "edge_score", None)) is None:
            return None
        score = _shaped("edge_score", given, self.reference.shape).astype(float)
        score = np.fmax(score, score.mT)
        if np.isnan(self.reference.upper(score)).any():
            raise InvalidEstimateError("edge_score holds NaN")
        return score

    @cached_property
    def edges(self) -> Mask:
        """The ``(G, p, p)`` selected edges: the method's own, or else the non-zero entries."""
        if self.own_edges is None and self.estimate is None:
            raise UndefinedError("the method scores edges, but selects none")
        return self.precision != 0 if self.own_edges is None else self.own_edges

    @property
    def edge_score(self) -> Array:
        """The method's own, or else the size of the partial correlations."""
        if self.own_score is not None:
            return self.own_score
        if self.estimate is None:
            raise UndefinedError("the method gives one graph, with no edge_score and no path of penalties")
        return partial_sizes(self.estimate)

    @cached_property
    def found(self) -> Mask:
        """The selected edges, by pair of variables."""
        return self.reference.upper(self.edges)

    @cached_property
    def confusion(self) -> Array:
        return confusion(self.found, self.truth.edges)


def partial_sizes(precision: Array) -> Array:
    roots = np.sqrt(np.abs(precision.diagonal(axis1=1, axis2=2))) + 1e-150
    return np.abs(precision) / (roots[:, :, None] * roots[:, None, :])


def confusion(found: Mask, true: Mask) -> Array:
    """Count the true positives, false positives, false negatives and true negatives of each row, as ``(4, rows)``."""
    hits = (found & true).sum(axis=1, dtype=float)
    false, missed = found.sum(axis=1) - hits, true.sum(axis=1) - hits
    return np.stack([hits, false, missed, found.shape[1] - hits - false - missed])


def _dense(value: Any) -> Any:
    """Take SciPy's sparse matrices too, alone or in a list. What is no array at all stays as it is."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value
    try:
        is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
        array = np.asarray([_dense(part) if hasattr(part, "toarray") else part for part in value] if is_list else value)
        return value.toarray() if hasattr(value, "toarray") else value if array.dtype == object else array
    except (TypeError, ValueError):
        return value


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = _dense(value)
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "fiub":
        kind = array.dtype if isinstance(value, np.ndarray) else type(value).__name__
        lack = ", and has no .precision" * (name == "the result")
        raise InvalidEstimateError(f"{name} ({kind}) is not a real array of shape {shape}{lack}")
    if array.shape != shape:
        raise InvalidEstimateError(f"{name} has shape {array.shape}, but {shape} is needed")
    return array


def _as_precision(value: Any, shape: tuple[int, ...]) -> Array:
    precision = np.ascontiguousarray(_shaped("the result", value, shape), dtype=float)
    if not np.isfinite(precision).all():
        raise InvalidEstimateError("the result holds NaN or infinite values")
    if (precision == precision.mT).all():
        return precision
    if np.abs(precision - precision.mT).max() > ASYMMETRY * np.abs(precision).max():
        raise InvalidEstimateError("the result is not symmetric")
    return (precision + precision.mT) / 2
