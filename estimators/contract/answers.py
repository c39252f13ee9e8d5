"""Read what any function returned as a method's answer: an ``Estimate``, an object like one, or a bare array."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..arrays import Array, cholesky_log_det
from ..scaling import Scaling
from .estimate import Estimate, Mask

ASYMMETRY = 1e-2
"""Iterative solvers such as R's glasso are symmetric only to their tolerance. Up to this, the average is taken."""

BETWEEN_CLASSES = ("differences", "difference_score", "difference_p_value")
"""These have a matrix for each pair of classes."""
MATRICES = ("precision", "edges", "edge_score", "p_value", *BETWEEN_CLASSES, "difference", "partial_difference")
PARTS = (*MATRICES, "global_p_value")
"""An answer has at least one of these."""


class InvalidEstimateError(Exception):
    """A method returned something that cannot be used."""


class UndefinedError(InvalidEstimateError):
    """The answer lacks what one metric or rule of tuning needs. Others may still have values."""


class Answer:
    """A result whose parts are finite, symmetric and of the right shape. Each ``own_`` part is None if it is absent.

    A part is checked only when it is first used, since another library's object may use its name for something else.
    If the method saw scaled samples, ``scaling`` takes its answer back to the data's units.
    """

    def __init__(self, result: Any, shape: tuple[int, ...], scaling: Scaling | None = None) -> None:
        self.shape, self.scaling = shape, scaling
        self.result = result if any(hasattr(result, name) for name in PARTS) else _from_array(result, shape)
        converged = getattr(result, "converged", True)
        self.converged = converged is True or bool(np.all(converged))
        if self.own_precision is None and all(getattr(self, f"own_{name}") is None for name in self._given()):
            raise InvalidEstimateError(f"the result has none of {', '.join(PARTS)}")

    def _given(self) -> list[str]:
        return [name for name in PARTS if getattr(self.result, name, None) is not None]

    def parts(self) -> dict[str, Any]:
        """Return the parts that the method gave, by their names in ``Estimate``."""
        parts = {name: getattr(self, f"own_{name}") for name in (*PARTS, "deviations")}
        return {name: part for name, part in parts.items() if part is not None}

    def estimate(self) -> Estimate:
        chosen = self.result.chosen if isinstance(self.result, Estimate) else {}
        parts = self.parts()
        for name in BETWEEN_CLASSES:
            if name in parts and np.ndim(_dense(getattr(self.result, name))) == 2:  # Keep the method's short form.
                parts[name] = parts[name][0, 1]
        return Estimate(
            **parts, converged=self.converged, penalty=self.penalty, diagnostics=self.diagnostics, chosen=chosen
        )

    def detached(self) -> Self:
        """Copy the answer out of any buffer that the method may write to again."""
        self.parts()  # Reading a part copies it, but for the precision.
        twin = copy.copy(self)
        twin.own_precision = copy.copy(self.own_precision)
        return twin

    @cached_property
    def own_precision(self) -> Array | None:
        # The result of ``joint_horseshoe`` keeps the name ``precision`` for that of the standardized data.
        given = getattr(self.result, "restored_precision", getattr(self.result, "precision", None))
        if given is None:
            return None
        precision = _symmetric("the result", given, self.shape)
        return precision if self.scaling is None else self.scaling.restore(precision)

    @cached_property
    def own_edges(self) -> Mask | None:
        """An edge counts from either triangle."""
        if (given := getattr(self.result, "edges", None)) is None:
            return None
        edges = _shaped("edges", given, self.shape).astype(bool)
        return edges | edges.mT

    @cached_property
    def own_edge_score(self) -> Array | None:
        given = getattr(self.result, "edge_score", None)
        return None if given is None else _by_pair("edge_score", given, self.shape, np.fmax)

    @cached_property
    def own_p_value(self) -> Array | None:
        given = getattr(self.result, "p_value", None)
        if given is None or np.ndim(given) < 2:  # A single number is that of a test of the whole.
            return None
        return _probabilities("p_value", _by_pair("p_value", given, self.shape, _from_either_triangle))

    @cached_property
    def own_differences(self) -> Mask | None:
        """``(G, G, p, p)``, again from either triangle."""
        if (given := getattr(self.result, "differences", None)) is None:
            return None
        groups, p, _ = self.shape
        if groups == 2 and np.shape(_dense(given)) == (p, p):
            marks = np.zeros((2, 2, p, p), dtype=bool)
            marks[0, 1] = _shaped("differences", given, (p, p))
        else:
            marks = _shaped("differences", given, (groups, groups, p, p)).astype(bool)
        marks |= marks.swapaxes(0, 1)
        return marks | marks.mT

    @cached_property
    def own_difference(self) -> Array | None:
        """That of a method which gives no precision matrices."""
        if self.own_precision is not None or (given := getattr(self.result, "difference", None)) is None:
            return None
        if self.shape[0] != 2:
            raise InvalidEstimateError(f"difference is for two classes, but there are {self.shape[0]}")
        difference = _symmetric("difference", given, self.shape[1:]).copy()
        return difference if self.scaling is None else difference / self.scaling.pooled_units

    @cached_property
    def own_difference_score(self) -> Array | None:
        return self._between_classes("difference_score", np.fmax, 0)

    @cached_property
    def own_difference_p_value(self) -> Array | None:
        p_values = self._between_classes("difference_p_value", _from_either_triangle, 1)
        return None if p_values is None else _probabilities("difference_p_value", p_values)

    def _between_classes(self, name: str, combine: Any, neutral: float) -> Array | None:
        """Return ``(G, G, p, p)`` values, which are ``neutral`` within a class and on each diagonal."""
        if (given := getattr(self.result, name, None)) is None:
            return None
        groups, p, _ = self.shape
        first, second = np.triu_indices(groups, 1)
        if groups == 2 and np.ndim(_dense(given)) == 2:
            stack = _shaped(name, given, (p, p))[None]
        else:
            stack = _shaped(name, given, (groups, groups, p, p))[first, second]
        values = np.full((groups, groups, p, p), float(neutral))
        values[first, second] = values[second, first] = _by_pair(name, stack, stack.shape, combine)
        values[..., range(p), range(p)] = neutral
        return values

    @cached_property
    def own_partial_difference(self) -> Array | None:
        if (given := getattr(self.result, "partial_difference", None)) is None:
            return None
        if self.shape[0] != 2:
            raise InvalidEstimateError(f"partial_difference is for two classes, but there are {self.shape[0]}")
        return _symmetric("partial_difference", given, self.shape[1:]).copy()

    @cached_property
    def own_global_p_value(self) -> float | None:
        if (given := getattr(self.result, "global_p_value", None)) is None:
            return None
        return float(_probabilities("global_p_value", _shaped("global_p_value", given, ())))

    @cached_property
    def own_deviations(self) -> Array | None:
        own = self.result.deviations if isinstance(self.result, Estimate) else None
        if self.scaling is None:
            return own
        return self.scaling.deviations if own is None else self.scaling.deviations * own

    @property
    def penalty(self) -> Array | None:
        """``.penalty``, if it is the fused ridge's ``(G, G)`` matrix. Other objects use that name for other things."""
        penalty: Any = getattr(self.result, "penalty", None)
        return np.array(penalty, dtype=float) if np.shape(penalty) == (self.shape[0],) * 2 else None

    @property
    def diagnostics(self) -> dict[str, float]:
        given = getattr(self.result, "diagnostics", None)
        try:
            return {str(name): float(value) for name, value in given.items()} if isinstance(given, Mapping) else {}
        except (TypeError, ValueError):
            raise InvalidEstimateError("diagnostics must map names to single numbers") from None

    @property
    def precision(self) -> Array:
        if self.own_precision is None:
            raise UndefinedError("the method gives no precision matrix")
        return self.own_precision

    @cached_property
    def log_determinant(self) -> Array:
        try:
            return np.array([cholesky_log_det(matrix) for matrix in self.precision])
        except np.linalg.LinAlgError:
            smallest = np.linalg.eigvalsh(self.precision)[:, 0]
            raise UndefinedError(
                f"class {smallest.argmin() + 1} is not positive definite (smallest eigenvalue {smallest.min():.3g})"
            ) from None

    @cached_property
    def edges(self) -> Mask:
        """The ``(G, p, p)`` selected edges: the method's own, or else the non-zero entries."""
        if self.own_edges is None and self.own_precision is None:
            raise UndefinedError("the method selects no edges")
        return self.precision != 0 if self.own_edges is None else self.own_edges

    @cached_property
    def found(self) -> Mask:
        """The selected edges as ``(G, p (p - 1) / 2)``, with one entry for each pair of variables."""
        return self.edges[:, ~np.tri(self.shape[1], dtype=bool)]


def _from_array(result: Any, shape: tuple[int, ...]) -> Estimate:
    """A bare array is a stack of precisions, or of graphs if it is boolean."""
    array = _dense(result)
    if not _is_real(array):
        kind = array.dtype if isinstance(result, np.ndarray) else type(result).__name__
        raise InvalidEstimateError(f"the result ({kind}) is not a real array of shape {shape}, and has no .precision")
    if shape[0] == 2 and array.shape == shape[1:]:
        raise InvalidEstimateError(
            f"the result has shape {array.shape}, but {shape} is needed. If it is the difference of the two classes,"
            " return Estimate(difference=second - first)"
        )
    return Estimate(edges=array) if array.dtype == bool else Estimate(array)


def _is_real(array: Any) -> bool:
    return isinstance(array, np.ndarray) and array.dtype.kind in "fiub"


def _dense(value: Any) -> Any:
    """Take SciPy's sparse matrices too, alone or in a list. What is no array at all stays as it is."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value
    if hasattr(value, "toarray"):
        return value.toarray()
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    try:
        array = np.asarray([_dense(part) if hasattr(part, "toarray") else part for part in value] if is_list else value)
    except (TypeError, ValueError):
        return value
    return value if array.dtype == object else array


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = _dense(value)
    if not _is_real(array):
        kind = array.dtype if isinstance(value, np.ndarray) else type(value).__name__
        raise InvalidEstimateError(f"{name} ({kind}) is not a real array of shape {shape}")
    if array.shape != shape:
        raise InvalidEstimateError(f"{name} has shape {array.shape}, but {shape} is needed")
    return array


def _symmetric(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    matrices = np.ascontiguousarray(_shaped(name, value, shape), dtype=float)
    if not np.isfinite(matrices).all():
        raise InvalidEstimateError(f"{name} holds NaN or infinite values")
    if (matrices == matrices.mT).all():
        return matrices
    if np.abs(matrices - matrices.mT).max() > ASYMMETRY * np.abs(matrices).max():
        raise InvalidEstimateError(f"{name} is not symmetric")
    return (matrices + matrices.mT) / 2


def _by_pair(name: str, value: Any, shape: tuple[int, ...], combine: Any) -> Array:
    """Combine the two triangles of a value for each pair. The diagonal plays no part, and may hold anything."""
    values = _shaped(name, value, shape).astype(float)
    values = combine(values, values.mT)
    if np.isnan(values[:, ~np.eye(shape[1], dtype=bool)]).any():
        raise InvalidEstimateError(f"{name} holds NaN")
    return values


def _probabilities(name: str, values: Array) -> Array:
    if not ((values >= 0) & (values <= 1)).all():
        raise InvalidEstimateError(f"{name} must lie between 0 and 1")
    return values


def _from_either_triangle(p_values: Array, mirrored: Array) -> Array:
    """Take a pair's lesser p-value. A triangle that holds nothing but zeros was left unfilled."""
    below = np.tri(p_values.shape[1], k=-1, dtype=bool)
    is_unfilled = not p_values[:, below].any() or not mirrored[:, below].any()
    combined = np.fmax(p_values, mirrored) if is_unfilled else np.fmin(p_values, mirrored)
    return np.where(below | below.T, combined, 1.0)
