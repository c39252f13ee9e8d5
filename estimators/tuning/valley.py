"""Coordinates for a penalty search, laid along the valley between the optima at no fusion and at total fusion.

The optimum often lies at one of those ends, so fusion ``f`` is searched as ``u = f / (f + scale)``, in which the score
has a slope at both. That resolves about three decades. On *wide* data, such as those with a few dominant factors, the
variances of the directions differ far more, and fusion takes hold of them one by one. There ``u`` is a multiple of
``log(1 + f / least)``, which runs from the softest direction to beyond the stiffest.

A ridge penalty is searched as ``log(ridge + offset)``. The offset is zero, unless there are several ridge penalties:
then fusion can stand in for one of them, and its optimum can lie at zero too.
"""

import numpy as np

from ..arrays import Array
from ..ridge.spectral import ridge_spectrum
from ..ridge.structure import Structure
from .classes import Classes
from .unfused import Trough, find_trough, pooled_curve
from .validation import Scorer

SEARCH_CAP = 100.0
"""While searching, ``u = 1`` stands for this many times the scale, where the gradient is still accurate."""

# The ridge penalties searched, as logarithms of multiples of the data's own curvature, n * variance^2.
_RIDGE_RANGE = np.log([1e-13, 1e6])
# Data are wide if the stiffness of their directions, over the average, reaches beyond these.
_NARROW = (0.05, 200.0)


class Valley:
    """The coordinates of one structure on one data set."""

    def __init__(self, classes: Classes, structure: Structure) -> None:
        self.structure, self.is_ridge = structure, structure.is_ridge
        curvatures = _curvatures(classes)
        start = float(np.log(curvatures).mean())
        ends = start + _RIDGE_RANGE
        curves = [pooled_curve(classes, [g]) for g in range(len(curvatures))]
        troughs = [
            find_trough([curves[g] for g in np.flatnonzero(mask.diagonal())], start, *ends) if ridge else Trough(0, 0)
            for mask, ridge in zip(structure.masks, self.is_ridge, strict=True)
        ]
        apart = np.exp([trough.at for trough in troughs])
        ridges = structure.penalty(apart).diagonal()
        self._curvature = np.array([trough.curvature for trough in troughs])
        self._scale, self._offset = _fusion_scales(structure, ridges + curvatures), np.zeros(len(apart))
        soft, stiff = (1.0, 1.0) if self.is_ridge.all() else _stiffness_range(classes, ridges, curvatures)
        self.is_wide = soft < _NARROW[0] or stiff > _NARROW[1]
        self._soft, self._stiff = soft, max(1.0, stiff / 10)
        together = apart
        if not self.is_ridge.all() and self.is_ridge.any():
            together = np.full(len(apart), self._ridge_when_fused(classes, np.log(ridges.min()), ends))
            self._scale = _fusion_scales(structure, np.minimum(ridges, together[0]) + curvatures)
            if self.is_ridge.sum() > 1:
                self._offset = np.minimum(apart, together)
        self._apart = np.where(self.is_ridge, np.log(apart + self._offset), 0.0)
        self._together = np.where(self.is_ridge, np.log(together + self._offset), 1.0)
        self.lower = np.where(self.is_ridge, np.log(np.exp(ends[0]) + 1.0001 * self._offset), 0.0)
        self.upper = np.where(self.is_ridge, np.log(np.exp(ends[1]) + self._offset), 1.0)

    def _ridge_when_fused(self, classes: Classes, start: float, ends: Array) -> float:
        """Return the best ridge penalty under total fusion, which has a closed form only for equal targets."""
        if (classes.targets == classes.targets[0]).all():
            curve = pooled_curve(classes, range(len(classes.rows)))
        else:
            guide = Scorer(classes, "approximate")

            def curve(at: float, /) -> float:
                return guide(self.penalty(np.where(self.is_ridge, at, 1.0)), tol=0.1).value

        return float(np.exp(find_trough([curve], min(start, ends[1] - 10), *ends).at))

    def point(self, fused: float) -> Array:
        """Return the coordinates a share ``fused`` of the way from no fusion to total fusion."""
        shares = np.where(self.is_ridge, self._ridge_share(fused)[0], fused)
        return np.clip(self._apart + shares * (self._together - self._apart), self.lower, self.upper)

    def _ridge_share(self, fused: float) -> tuple[float, float]:
        """Return how far the ridge penalties have come, and how fast. In a wide valley they arrive before fusion."""
        return (fused * (2 - fused), 2 - 2 * fused) if self.is_wide else (fused, 1.0)

    def values(self, point: Array, cap: float = SEARCH_CAP) -> Array:
        """Return the value of each name at ``point``."""
        return np.where(self.is_ridge, np.exp(point) - self._offset, self._fusions(point, cap)[0])

    def _fusions(self, point: Array, cap: float) -> tuple[Array, Array]:
        """Return the value of each fusion penalty, and its derivative in the coordinate."""
        fused = np.where(self.is_ridge, 0, point)
        if self.is_wide:
            least, span = self._scale * self._soft, np.log1p(cap * self._stiff / self._soft)
            return least * np.expm1(span * fused), least * span * np.exp(span * fused)
        gap = 1 + 1 / cap - fused
        return self._scale * fused / gap, self._scale * (1 + 1 / cap) / gap**2

    def penalty(self, point: Array) -> Array:
        """Return the penalty matrix at ``point``."""
        return self.structure.penalty(self.values(point))

    def gradient(self, point: Array, slopes: Array) -> Array:
        """Carry a gradient in the penalty matrix over to the coordinates."""
        rates = np.where(self.is_ridge, np.exp(point), self._fusions(point, SEARCH_CAP)[1])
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
        shear = np.eye(len(point)) - self._ridge_share(fused)[1] * slope
        return shear.T @ middle @ shear


def _curvatures(classes: Classes) -> Array:
    """Return each class's ``n * variance^2``: the size at which a penalty rivals the likelihood."""
    p = classes.targets.shape[1] + classes.hidden
    variances = np.trace(classes.scatter, axis1=1, axis2=2) / (classes.sizes * p)
    if not (variances > 0).all():
        raise ValueError(f"samples[{np.argmin(variances)}] does not vary, so no penalty can be chosen for it")
    return classes.sizes * variances**2


def _stiffness_range(classes: Classes, ridges: Array, curvatures: Array) -> Array:
    """Return the stiffness of the directions of little variance, and of that of most, over the average one."""
    ends = []
    for scatter, size, ridge, target in zip(classes.scatter, classes.sizes, ridges, classes.targets, strict=True):
        precisions = ridge_spectrum(np.linalg.eigvalsh(scatter - ridge * target) / size, ridge / size)
        ends.append(ridge + size / np.array([precisions.mean(), precisions.min()]) ** 2)
    return np.exp(np.log(ends / (ridges + curvatures)[:, None]).mean(axis=0))


def _fusion_scales(structure: Structure, stiffness: Array) -> Array:
    """Return, for each name, the fusion at which its pull matches the stiffness of the classes that it joins."""
    degrees = structure.masks.sum(axis=2)
    joined = degrees > 0
    return np.exp((joined * np.log(stiffness / np.maximum(degrees, 1))).sum(axis=1) / joined.sum(axis=1))
