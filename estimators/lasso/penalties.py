"""The penalties of the joint graphical lassos, each with a value and a proximal map."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from numbers import Real
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..choices import check_choice
from .laplacian import ClassGraph


@cache
def _kernels() -> ModuleType:
    from . import kernels

    return kernels


def _off_diagonal(stack: Array) -> Array:
    return stack[:, ~np.eye(stack.shape[1], dtype=bool)]


@dataclass(frozen=True)
class Penalty(ABC):
    """``sparsity * (l1 norm off the diagonal) + fusion * coupling``: a sum over entries of seminorms over classes."""

    sparsity: float
    fusion: float

    def __post_init__(self) -> None:
        for name in ("sparsity", "fusion"):
            value = getattr(self, name)
            if isinstance(value, bool) or not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                raise ValueError(f"{name}: must be a finite number, 0 or more, got {value!r}")
            object.__setattr__(self, name, float(value))  # an int would compile the kernels anew

    def value(self, precision: Array) -> float:
        """Return the penalty of a ``(G, p, p)`` stack."""
        return float(self.sparsity * np.abs(_off_diagonal(precision)).sum() + self.fusion * self.coupling(precision))

    def free_sets(self, groups: int) -> NDArray[np.bool_]:
        """Return, as rows of a mask, the sets of classes whose estimates can grow together at no cost in fusion."""
        return self._uncoupled(groups) if self.fusion > 0 else np.eye(groups, dtype=bool)

    @abstractmethod
    def _uncoupled(self, groups: int) -> NDArray[np.bool_]: ...

    @abstractmethod
    def coupling(self, precision: Array) -> float:
        """Return the term that ``fusion`` multiplies."""

    @abstractmethod
    def prox(self, values: Array, steps: Array) -> Array:
        """Minimise ``sum((P - values)^2 / (2 * steps)) + value(P)``, for symmetric ``(p, p)`` steps."""


class FusedPenalty(Penalty):
    """Couples by ``|P_g - P_h|``, summed over all entries and all pairs ``g < h``."""

    def _uncoupled(self, groups: int) -> NDArray[np.bool_]:
        return np.ones((1, groups), dtype=bool)

    def coupling(self, precision: Array) -> float:
        return float(sum(np.abs(precision[:g] - precision[g]).sum() for g in range(1, len(precision))))

    def prox(self, values: Array, steps: Array) -> Array:
        kernel = _kernels().fused_pair if len(values) == 2 else _kernels().fused
        return kernel(values, steps, self.sparsity, self.fusion)


class GroupPenalty(Penalty):
    """Couples by the l2 norm over classes, summed off the diagonal."""

    def _uncoupled(self, groups: int) -> NDArray[np.bool_]:
        return np.zeros((0, groups), dtype=bool)

    def coupling(self, precision: Array) -> float:
        return float(np.linalg.norm(_off_diagonal(precision), axis=0).sum())

    def prox(self, values: Array, steps: Array) -> Array:
        steps = steps - np.diag(steps.diagonal())
        shrunk = _soft_threshold(values, self.sparsity * steps)
        norms = np.sqrt((shrunk**2).sum(axis=0))
        return shrunk * (np.maximum(norms - self.fusion * steps, 0) / np.where(norms > 0, norms, 1))


@dataclass(frozen=True)
class LaplacianPenalty(Penalty):
    """Couples by ``sqrt(w' L w)``, summed off the diagonal, where ``w`` is an entry over classes."""

    graph: ClassGraph

    def _uncoupled(self, groups: int) -> NDArray[np.bool_]:
        return self.graph.null[self.graph.null.diagonal() > 0] != 0

    def coupling(self, precision: Array) -> float:
        return float(np.linalg.norm(self.graph.root @ _off_diagonal(precision), axis=0).sum())

    def prox(self, values: Array, steps: Array) -> Array:
        graph, fusion = self.graph, self.fusion * self.graph.scale**0.5
        if fusion == 0:
            return _soft_threshold(values, self.sparsity * (steps - np.diag(steps.diagonal())))
        return _kernels().laplacian(values, steps, self.sparsity, fusion, graph.unit, graph.null)


def joint_penalty(kind: str, sparsity: float, fusion: float) -> Penalty:
    """Return the penalty of the ``fused`` or the ``group`` graphical lasso."""
    check_choice("kind", kind, ("fused", "group"))
    return FusedPenalty(sparsity, fusion) if kind == "fused" else GroupPenalty(sparsity, fusion)


def _soft_threshold(values: Array, thresholds: Array) -> Array:
    return values - np.minimum(np.maximum(values, -thresholds), thresholds)
