"""Find the valleys of the score, from the data's scales and the closed forms at no fusion and at total fusion.

Most data have one valley. In uneven units the ridge penalty can suit the variables of any one scale, and so has a
trough at each. Every trough that comes near the best has a valley of its own.
"""

import numpy as np

from ..algebra.graded import eigh
from ..arrays import Array
from ..errors import InputError
from ..ridge.spectral import ridge_spectrum
from ..ridge.structure import Structure
from .classes import Classes
from .fusion_axes import SEARCH_CAP, Logarithmic, Saturating
from .unfused import Curve, Trough, find_trough, find_troughs, pooled_curve
from .validation import Scorer
from .valley import Valley

# The ridge penalties searched, as logarithms of multiples of the data's own curvature, n * variance^2.
_RIDGE_RANGE = np.log([1e-13, 1e6])
# Units are uneven if the variances differ by more than this factor. Beyond the second, digits run out.
_UNEVEN, _WIDEST = 1e2, 1e20
# One scale suits the fusion penalty if the stiffness of all directions, over the average, is within these.
_NARROW = (0.05, 200.0)
# Troughs are taken for one if their logarithms are this close.
_SAME = 2.0


class Survey:
    """What is known of one structure on one data set, before any score that needs refits."""

    def __init__(self, classes: Classes, structure: Structure) -> None:
        self._classes, self._structure = classes, structure
        variances = classes.variances.mean(axis=1)
        if not (variances > 0).all():
            raise InputError(f"samples[{np.argmin(variances)}] does not vary, so no penalty can be chosen for it")
        self._curvatures = classes.sizes * variances**2
        self._scales = _scales(classes, self._curvatures)
        self.ends = self._scales + _RIDGE_RANGE
        """The logarithms of the least and the greatest ridge penalty."""
        own = [pooled_curve(classes, [g]) for g in range(len(variances))]
        self._curves = [[own[g] for g in np.flatnonzero(mask.diagonal())] for mask in structure.masks]

    def valleys(self) -> list[Valley]:
        """Return the valleys. The first starts at the best penalties without fusion."""
        free, is_ridge = self._structure, self._structure.is_ridge
        troughs = [
            find_troughs(curves, self._scales, self.ends) if curves else [Trough(0, 0)] for curves in self._curves
        ]
        best = [found[0] for found in troughs]
        if is_ridge.all():
            # A fixed fusion can favour another of the data's scales.
            is_open = free.fixed[~np.eye(len(free.fixed), dtype=bool)].any() and np.ptp(self._scales) > 0
            others = find_troughs([self._fused(0.0, 0.01)], self._scales, self.ends) if is_open else []
            starts = [best, *([trough] * len(best) for trough in others)]
            return [Valley(free, Saturating(np.ones(len(best))), start, 0.0, self.ends) for start in starts]
        if np.ptp(self._scales) == 0 and self._is_narrow(self._ridges(best)):
            return [self._narrow(best)]
        if not is_ridge.any():
            return [self._wide(best, 0.0)]
        total = SEARCH_CAP * max(self._stiffness(self._ridges(best))[1].max(), np.exp(self._scales[1]))
        places = [trough.at for trough in find_troughs([self._fused(total, 0.01)], self._scales, self.ends)]
        for k in np.flatnonzero(is_ridge):
            for trough in troughs[k]:
                if all(abs(trough.at - place) > _SAME for place in places):
                    places.append(trough.at)
        places.sort(key=lambda place: abs(place - np.log(self._ridges(best).min())))
        return [self._wide(best if k == 0 else self._near(place), place) for k, place in enumerate(places)]

    def _near(self, place: float) -> list[Trough]:
        """Return the troughs without fusion that lie downhill of a ridge penalty."""
        return [find_trough(curves, place, self.ends) if curves else Trough(0, 0) for curves in self._curves]

    def _fused(self, total: Array | float, tol: float) -> Curve:
        """Return the score under ``total`` fusion, which has a closed form only for equal targets."""
        classes, free = self._classes, self._structure
        if (classes.targets == classes.targets[0]).all():
            return pooled_curve(classes, range(len(classes.rows)))
        guide = Scorer(classes, "approximate")
        return lambda at: guide(free.penalty(np.where(free.is_ridge, np.exp(at), total)), tol=tol).value

    def _ridges(self, troughs: list[Trough]) -> Array:
        return self._structure.penalty(np.exp([trough.at for trough in troughs])).diagonal()

    def _is_narrow(self, ridges: Array) -> bool:
        soft, stiff = np.exp(np.log(self._stiffness(ridges) / (ridges + self._curvatures)).mean(axis=1))
        return soft >= _NARROW[0] and stiff <= _NARROW[1]

    def _stiffness(self, ridges: Array) -> Array:
        """Return the ``(2, G)`` stiffness of each class's directions of little variance, and of that of most."""
        classes, ends = self._classes, []
        for scatter, size, ridge, target in zip(classes.scatter, classes.sizes, ridges, classes.targets, strict=True):
            values, _ = eigh(scatter - ridge * target, np.sqrt(ridge * size))
            precisions = ridge_spectrum(values / size, ridge / size)
            ends.append(ridge + size / np.array([precisions.mean(), precisions.min()]) ** 2)
        return np.array(ends).T

    def _narrow(self, troughs: list[Trough]) -> Valley:
        free, ridges = self._structure, self._ridges(troughs)
        axis = Saturating(_fusion_scales(free, ridges + self._curvatures))
        if not free.is_ridge.any():
            return Valley(free, axis, troughs, 0.0, self.ends)
        curve = self._fused(axis.fusions(np.ones(len(troughs)))[0], 0.1)
        together = find_troughs([curve], np.full(2, min(np.log(ridges.min()), self.ends[1] - 10)), self.ends)[0].at
        axis = Saturating(_fusion_scales(free, np.minimum(ridges, np.exp(together)) + self._curvatures))
        return Valley(free, axis, troughs, together, self.ends)

    def _wide(self, troughs: list[Trough], together: float) -> Valley:
        fused = self._ridges([Trough(together, 0)] * len(troughs))
        soft, stiff = self._stiffness(fused)
        axis = Logarithmic(_fusion_scales(self._structure, soft), stiff.max() / soft.min())
        return Valley(self._structure, axis, troughs, together, self.ends)


def _scales(classes: Classes, curvatures: Array) -> Array:
    """Return the log curvatures of the smallest and the largest unit. If units are even, both are the average."""
    shares = (classes.variances / classes.variances.mean(axis=1, keepdims=True)).mean(axis=0)
    shares = np.maximum(shares[shares > 0], shares.max() / _WIDEST)
    variances = np.outer(np.sqrt(curvatures / classes.sizes), [shares.min(), shares.max()])
    if variances.max() <= _UNEVEN * variances.min():
        return np.full(2, np.log(curvatures).mean())
    logs = np.log(classes.sizes[:, None] * variances**2)
    return np.array([logs.min(), logs.max()])


def _fusion_scales(structure: Structure, stiffness: Array) -> Array:
    """Return, for each name, the fusion at which its pull matches the stiffness of the classes that it joins."""
    degrees = structure.masks.sum(axis=2)
    joined = degrees > 0
    return np.exp((joined * np.log(stiffness / np.maximum(degrees, 1))).sum(axis=1) / joined.sum(axis=1))
