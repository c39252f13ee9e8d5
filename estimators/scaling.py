"""Centre and scale samples, and bring an estimate back to the data's units. Every method does so through this file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .arrays import Array, class_mean
from .errors import InputError

SCALES = ("none", "pooled", "class")


@dataclass(frozen=True)
class Scaling:
    """A method sees the samples of class ``g`` as ``(rows - means[g]) / deviations[g]``."""

    means: Array
    """``(G, p)``, and zero for samples that are not centred."""
    deviations: Array
    """``(G, p)``, and one for samples that are not scaled."""

    @classmethod
    def of(cls, samples: Sequence[Array], *, center: bool, scale: str = "none", ddof: int = 0) -> Self:
        """Measure the samples' means and standard deviations.

        ``scale="class"`` gives each class its own deviations, and ``"pooled"`` gives all classes the same. Without
        ``center`` the mean is taken to be zero. A sum of squares is divided by ``n - ddof`` in each class. A variable
        that does not vary has nothing to be divided by, and keeps its units.
        """
        means = np.stack([class_mean(rows) if center else np.zeros(rows.shape[1]) for rows in samples])
        if scale == "none":
            return cls(means, np.ones_like(means))
        squares = np.stack([((rows - mean) ** 2).sum(axis=0) for rows, mean in zip(samples, means, strict=True)])
        counts = np.array([[max(len(rows) - ddof, 1)] for rows in samples])
        if scale == "pooled":
            variances = np.broadcast_to(squares.sum(axis=0) / counts.sum(), squares.shape)
        else:
            variances = squares / counts
        return cls(means, np.where(variances > 0, np.sqrt(variances), 1.0))

    @cached_property
    def units(self) -> Array:
        """The ``(G, p, p)`` products of the deviations, by which a covariance is divided."""
        return self.deviations[:, :, None] * self.deviations[:, None, :]

    @property
    def pooled_units(self) -> Array:
        """The ``(p, p)`` units of a difference between classes, which has none if each class is scaled by itself."""
        if np.ptp(self.deviations, axis=0).any():
            raise InputError("a difference cannot be scaled back when each class has its own scale. Use pooled.")
        return self.units[0]

    @cached_property
    def rescales(self) -> bool:
        return bool((self.deviations != 1).any())

    def apply(self, samples: Sequence[Array]) -> list[Array]:
        """Centre and scale the samples that were measured, or others of the same classes."""
        return [(rows - self.means[g]) / self.deviations[g] for g, rows in enumerate(samples)]

    def restore(self, precision: Array) -> Array:
        """Take ``(G, p, p)`` precisions of the scaled samples to the units of the data."""
        return precision / self.units
