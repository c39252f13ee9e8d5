"""Coordinates for a penalty search, laid along a valley from an optimum at no fusion to one at total fusion.

A ridge penalty is searched as ``log(ridge + offset)``. The offset is zero, unless there are several ridge penalties:
then fusion can stand in for one of them, and its optimum can lie at zero too. Fusion runs from 0 to 1 on an axis.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..ridge.structure import Structure
from .fusion_axes import ANSWER_CAP, SEARCH_CAP, Logarithmic, Saturating
from .unfused import Trough


class Valley:
    """The coordinates of one structure on one data set.

    ``troughs`` has an entry for each name, of which those of the ridge penalties count. ``together`` is the logarithm
    of the ridge penalty under total fusion, and ``ends`` those of its bounds.
    """

    def __init__(
        self, structure: Structure, axis: Saturating | Logarithmic, troughs: list[Trough], together: float, ends: Array
    ) -> None:
        self.structure, self.axis, self.is_ridge = structure, axis, structure.is_ridge
        apart = np.exp([trough.at for trough in troughs])
        self._curvature = np.array([trough.curvature for trough in troughs])
        has_offset = self.is_ridge.sum() > 1 and not self.is_ridge.all()
        self._offset = np.minimum(apart, np.exp(together)) if has_offset else np.zeros_like(apart)
        self._apart = self._coordinates(apart, 0.0)
        self._together = self._coordinates(np.exp(together), 1.0)
        self.lower = self._coordinates(np.exp(ends[0]) + 1e-4 * self._offset, 0.0)
        self.upper = self._coordinates(np.exp(ends[1]), 1.0)
        self.reach = np.where(self.is_ridge, 1.0, axis.reach)

    def _coordinates(self, ridges: Array, fused: float) -> Array:
        return np.where(self.is_ridge, np.log(ridges + self._offset), fused)

    def point(self, fused: float) -> Array:
        """Return the coordinates a share ``fused`` of the way from no fusion to total fusion."""
        shares = np.where(self.is_ridge, self.axis.ridge_share(fused)[0], fused)
        return np.clip(self._apart + shares * (self._together - self._apart), self.lower, self.upper)

    def values(self, point: Array, cap: float = SEARCH_CAP) -> Array:
        """Return the value of each name at ``point``."""
        fusions, _ = self.axis.fusions(point * ~self.is_ridge, cap)
        return np.where(self.is_ridge, np.exp(point) - self._offset, fusions)

    def is_total(self, point: Array) -> NDArray[np.bool_]:
        """Mark the fusion penalties that are at their upper end."""
        return ~self.is_ridge & (point > 1 - 1e-9)

    def answer(self, point: Array) -> Array:
        """Return the values at which a search ends, where total fusion is stronger than while searching."""
        return np.where(self.is_total(point), self.values(point, ANSWER_CAP), self.values(point))

    def penalty(self, point: Array) -> Array:
        """Return the penalty matrix at ``point``."""
        return self.structure.penalty(self.values(point))

    def gradient(self, point: Array, slopes: Array) -> Array:
        """Carry a gradient in the penalty matrix over to the coordinates."""
        rates = np.where(self.is_ridge, np.exp(point), self.axis.fusions(point * ~self.is_ridge)[1])
        return np.tensordot(self.structure.masks, slopes) * rates

    def hessian(self, point: Array, along: float) -> Array:
        """Guess the score's Hessian at ``point``, given its second derivative ``along`` the valley."""
        fusions = max(1, int((~self.is_ridge).sum()))
        stretch = np.minimum(np.exp(point) / np.maximum(self.values(point), 1e-300), 2) ** 2
        ridges = self._curvature * stretch
        # The more the classes are fused, the more it is only the sum of their ridge penalties that matters.
        fused = point[~self.is_ridge].sum() / fusions
        apart = (1 - fused) ** 2
        middle = apart * np.diag(ridges) + (1 - apart) * np.outer(ridges, ridges) / (ridges.sum() + 1e-300)
        middle += np.diag(np.where(self.is_ridge, 0.01, along / fusions))
        slope = np.outer((self._together - self._apart) * self.is_ridge, ~self.is_ridge) / fusions
        shear = np.eye(len(point)) - self.axis.ridge_share(fused)[1] * slope
        return shear.T @ middle @ shear
