"""What an estimate is scored against: the truth of a simulation, and samples that the method has not seen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

ZERO = 1e-10
"""A true partial correlation below this is rounding error, and not an edge."""


@dataclass(frozen=True)
class HeldOut:
    raw: list[Array]
    mean: Array
    scale: Array
    """``(G, p)``: the method saw its samples of a class as ``(raw - mean) / scale``."""

    def seen_as(self, g: int, rows: Array) -> Array:
        return (rows - self.mean[g]) / self.scale[g]

    @cached_property
    def samples(self) -> list[Array]:
        return [self.seen_as(g, rows) for g, rows in enumerate(self.raw)]


class Reference:
    """All that real data give. ``held_out(size)`` is the same for all methods of a replicate."""

    def __init__(self, shape: tuple[int, ...], held_out: Callable[[int], HeldOut] | None = None) -> None:
        self.shape, self.held_out = shape, held_out

    @cached_property
    def pairs(self) -> tuple[NDArray[np.intp], ...]:
        return np.triu_indices(self.shape[1], 1)

    def upper(self, stack: np.ndarray) -> np.ndarray:
        """From ``(G, p, p)`` to ``(G, p (p - 1) / 2)``."""
        rows, columns = self.pairs
        return stack[:, rows, columns]


class KnownTruth(Reference):
    """True ``(G, p, p)`` precisions, with what every comparison needs of them computed once."""

    def __init__(
        self, precision: Array, graph: Mask | None = None, held_out: Callable[[int], HeldOut] | None = None
    ) -> None:
        super().__init__(precision.shape, held_out)
        self.precision, self._graph = precision, graph

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(np.linalg.inv(self.precision), dtype=float)

    @cached_property
    def log_determinant(self) -> Array:
        return np.linalg.slogdet(self.precision)[1]

    @cached_property
    def graph(self) -> Mask:
        if self._graph is not None:
            return self._graph
        scale = np.sqrt(self.precision.diagonal(axis1=1, axis2=2))
        return (np.abs(self.precision) > ZERO * scale[:, :, None] * scale[:, None]) & ~np.eye(self.shape[1], dtype=bool)

    @cached_property
    def edges(self) -> Mask:
        return self.upper(self.graph)
