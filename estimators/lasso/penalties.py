"""The penalties of the joint graphical lassos, each with a value and a proximal map."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, as_stack
from ..choices import check_choice
from ..errors import InputError
from ..parameters import check_number
from . import kernels
from .laplacian import ClassGraph
from .triangles import pack, variable_count

Map = Callable[[Array], Array]
"""Takes a packed stack to another."""


def _as_levels(matrix: Array, name: str) -> Array:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"must be a number or a (p, p) array, got the shape {matrix.shape}", key=name)
    levels = np.ascontiguousarray(as_stack(matrix[None], name)[0])
    if levels.min() < 0:
        raise InputError(f"must be 0 or more in every entry, got {levels.min():g}", key=name)
    return levels


def off_diagonal(matrices: Array) -> Array:
    """Return a copy with zeros on the diagonal."""
    return matrices * (1 - np.eye(matrices.shape[-1]))


@dataclass(frozen=True)
class Penalty(ABC):
    """``sparsity * (l1 norm off the diagonal) + fusion * coupling``: a sum over entries of seminorms over classes.

    Each of the two levels is a number, or a symmetric ``(p, p)`` array with one for each entry.
    """

    sparsity: float | Array
    fusion: float | Array

    is_seminorm: ClassVar[bool] = True
    """False for a penalty that is merely convex in each entry, such as a ridge."""
    couples_diagonal: ClassVar[bool] = False

    def guess_variances(self, variances: Array, weights: Array) -> Array:
        """Return roughly the ``(G, p)`` diagonals of the inverse estimates. A seminorm's come from screening."""
        return variances

    def within(self, block: NDArray[np.intp]) -> Self:
        """Return the penalty on some of the variables."""
        levels = {"sparsity": self.sparsity, "fusion": self.fusion}
        parts = {name: level[np.ix_(block, block)] for name, level in levels.items() if isinstance(level, np.ndarray)}
        return replace(self, **parts) if parts else self

    def __post_init__(self) -> None:
        for name in ("sparsity", "fusion"):
            value = getattr(self, name)
            # A number becomes a float, since an int would compile the kernels anew.
            level = _as_levels(value, name) if isinstance(value, np.ndarray) else check_number(name, value, at_least=0)
            object.__setattr__(self, name, level)

    def check_size(self, p: int) -> None:
        """Refuse entry-wise levels that are for another number of variables."""
        for name, level in (("sparsity", self.sparsity), ("fusion", self.fusion)):
            if isinstance(level, np.ndarray) and len(level) != p:
                raise InputError(f"has shape {level.shape}, but there are {p} variables", key=name)

    def value(self, precision: Array) -> float:
        """Return the penalty of a ``(G, p, p)`` stack."""
        sizes = off_diagonal(np.abs(precision).sum(axis=0))
        return float((self.sparsity * sizes + self.fusion * self.couplings(precision)).sum())

    def free_sets(self, groups: int) -> NDArray[np.bool_]:
        """Return, as rows of a mask, the sets of classes whose estimates can grow together at no cost in fusion."""
        return self._free_under_fusion(groups) if np.any(self.fusion) else np.eye(groups, dtype=bool)

    @abstractmethod
    def _free_under_fusion(self, groups: int) -> NDArray[np.bool_]:
        """Return the free sets under a fusion above 0."""

    @abstractmethod
    def couplings(self, precision: Array) -> Array:
        """Return the ``(p, p)`` terms that ``fusion`` multiplies. If all are 0, more fusion would change nothing."""

    @abstractmethod
    def proximal_map(self, steps: Array, units: float | Array = 1.0) -> Map:
        """Return the map from ``values`` to the ``X`` that minimises ``sum((X - values)^2 / (2 * steps)) + value(X)``.

        All are packed. In rescaled variables, ``value(X)`` becomes ``units * value(X / units)``, entry by entry. That
        leaves a seminorm as it is.
        """

    def _scaled_levels(self, steps: Array) -> tuple[Array, Array]:
        """Return each packed entry's sparsity and fusion, times its step."""
        thresholds, pulls = (
            steps * (pack(level) if isinstance(level, np.ndarray) else level) for level in (self.sparsity, self.fusion)
        )
        p = variable_count(steps)
        thresholds[:p] = 0.0
        if not self.couples_diagonal:
            pulls[:p] = 0.0
        return thresholds, pulls


class FusedPenalty(Penalty):
    """Couples by ``|P_g - P_h|``, summed over all entries and all pairs ``g < h``."""

    couples_diagonal = True

    def _free_under_fusion(self, groups: int) -> NDArray[np.bool_]:
        return np.ones((1, groups), dtype=bool)

    def couplings(self, precision: Array) -> Array:
        total = np.zeros(precision.shape[1:])
        for g in range(1, len(precision)):
            total += np.abs(precision[:g] - precision[g]).sum(axis=0)
        return total

    def proximal_map(self, steps: Array, units: float | Array = 1.0) -> Map:
        thresholds, pulls = self._scaled_levels(steps)

        def apply(values: Array) -> Array:
            if len(values) == 1:
                return kernels.group(values, thresholds, np.zeros_like(pulls))
            kernel = kernels.fused_pair if len(values) == 2 else kernels.fused
            return kernel(values, thresholds, pulls)

        return apply


class GroupPenalty(Penalty):
    """Couples by the l2 norm over classes, summed off the diagonal."""

    def _free_under_fusion(self, groups: int) -> NDArray[np.bool_]:
        return np.zeros((0, groups), dtype=bool)

    def couplings(self, precision: Array) -> Array:
        return off_diagonal(np.linalg.norm(precision, axis=0))

    def proximal_map(self, steps: Array, units: float | Array = 1.0) -> Map:
        thresholds, radii = self._scaled_levels(steps)
        return lambda values: kernels.group(values, thresholds, radii)


@dataclass(frozen=True)
class LaplacianPenalty(Penalty):
    """Couples by ``sqrt(w' L w)``, summed off the diagonal, where ``w`` is an entry over classes."""

    graph: ClassGraph

    def _free_under_fusion(self, groups: int) -> NDArray[np.bool_]:
        return self.graph.null[self.graph.null.diagonal() > 0] != 0

    def couplings(self, precision: Array) -> Array:
        images = self.graph.root @ precision.reshape(len(precision), -1)
        return off_diagonal(np.linalg.norm(images, axis=0).reshape(precision.shape[1:]))

    def proximal_map(self, steps: Array, units: float | Array = 1.0) -> Map:
        graph, (thresholds, radii) = self.graph, self._scaled_levels(steps)
        radii *= graph.scale**0.5
        signs, dampings = np.zeros((len(steps), len(graph.unit))), np.full(len(steps), np.nan)
        return lambda values: kernels.laplacian(values, thresholds, radii, graph.unit, graph.null, signs, dampings)


def joint_penalty(kind: str, sparsity: float | Array, fusion: float | Array) -> Penalty:
    """Return the penalty of the ``fused`` or the ``group`` graphical lasso."""
    check_choice("kind", kind, ("fused", "group"))
    return FusedPenalty(sparsity, fusion) if kind == "fused" else GroupPenalty(sparsity, fusion)
