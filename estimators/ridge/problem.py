"""The targeted fused ridge problem: its gradient, and its exact maximisation over one class at a time.

The coupling and the gradient also take a ``(G, r, r, n)`` batch of problems with the same sizes and penalties.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..algebra.stacks import by_class, mix
from ..arrays import Array, pool
from .spectral import Spectrum, solve_ridge

# Above this ratio of fusion to ridge, a plain matrix product would lose the ridge term to rounding.
_STIFF = 1e5
# Above this one, fusion would magnify even the rounding errors in the classes' differences beyond the likelihood.
# Differences within those errors then count as zero.
_RIGID = 1e14
# The relative error of an entry after plain arithmetic, and in a matrix that was rebuilt from its eigenvectors.
_ROUNDING, _REBUILT = 1e-14, 1e-11


def _entry_scales(stack: Array) -> Array:
    roots = np.sqrt(np.abs(np.einsum("gjj...->gj...", stack)))
    return roots[:, :, None] * roots[:, None]


class Coupling:
    """The Hessian ``L`` of the penalty: the ridge penalties plus the Laplacian of the fusion penalties."""

    def __init__(self, penalty: Array) -> None:
        self.penalty = penalty = np.array(penalty, float, order="C")
        self.ridge = penalty.diagonal()
        self.fusion = penalty - np.diag(self.ridge)
        self.total = penalty.sum(axis=1)
        self.matrix = np.diag(self.total) - self.fusion
        strongest, weakest = self.fusion.max(), self.ridge.min()
        self.is_fused, self.is_stiff = strongest > 0, strongest > _STIFF * weakest
        self._is_rigid = strongest > _RIGID * weakest
        self.noise = _ROUNDING if self._is_rigid else 0.0
        """The relative difference between classes that counts as zero."""

    @cached_property
    def _incidence(self) -> tuple[Array, Array]:
        first, second = np.nonzero(np.triu(self.fusion))
        identity = np.eye(len(self.ridge))
        differences = np.vstack([identity, identity[first] - identity[second]])
        return differences, np.concatenate([self.ridge, self.fusion[first, second]])

    def __call__(self, stack: Array, origin: Array | None = None) -> Array:
        """Apply ``L`` across the classes of ``stack - origin``."""
        if not self.is_stiff:
            return mix(self.matrix, stack if origin is None else stack - origin)
        differences, weights = self._incidence
        return mix(differences.T * weights, self._contrasts(stack, origin))

    def _contrasts(self, stack: Array, origin: Array | None = None) -> Array:
        """Return each class of ``stack - origin``, and then the difference of each fused pair."""
        differences, _ = self._incidence
        # Classes are compared before the origin is taken off, which may dwarf them.
        contrasts = mix(differences, stack) if origin is None else mix(differences, stack) - mix(differences, origin)
        if self._is_rigid:
            pairs = np.abs(differences) * (differences.sum(axis=1, keepdims=True) == 0)
            noise = _ROUNDING * np.abs(stack) if origin is None else _REBUILT * _entry_scales(stack)
            contrasts[np.abs(contrasts) < mix(pairs, noise)] = 0
        return contrasts


@dataclass(frozen=True)
class RidgeProblem:
    """Maximise ``sum_g [n_g log det P_g - tr(scatter_g P_g)] - <P - T, L (P - T)> / 2``: the paper's equation 3."""

    scatter: Array
    """``(G, p, p)``: ``n_g S_g``."""
    sizes: Array
    coupling: Coupling
    targets: Array

    def gradient(self, precision: Array, covariance: Array) -> Array:
        """Return the gradient at ``precision``, whose inverse is ``covariance``."""
        gradient = by_class(self.sizes, covariance) * covariance
        gradient -= self.scatter
        gradient -= self.coupling(precision, self.targets)
        return gradient

    @cached_property
    def shifted(self) -> Array:
        """``scatter - L T``, in which equal targets cancel exactly."""
        return self.scatter - self.coupling(self.targets)

    def sweep(self, precision: Array) -> tuple[Array, Spectrum]:
        """Maximise over each class in turn (the paper's proposition 1). Any symmetric start gives a definite result."""
        # The eigenvectors are kept by columns, as they come.
        swept, values, vectors = precision.copy(), np.empty(precision.shape[:2]), np.empty(precision.shape).mT
        for g, (size, total) in enumerate(zip(self.sizes.tolist(), self.coupling.total.tolist(), strict=True)):
            pull = mix(self.coupling.fusion[g : g + 1], swept)[0]
            spectrum = solve_ridge((self.shifted[g] - pull) / size, total / size)
            values[g], vectors[g], swept[g] = spectrum.values, spectrum.vectors, spectrum.matrix()
        return swept, Spectrum(values, vectors)

    def pooled_start(self) -> Array:
        """Return the estimate under total fusion if the targets are equal, and a definite guess at it otherwise."""
        if not self.coupling.is_fused:
            return self.targets
        count, ridge = self.sizes.sum(), self.coupling.ridge.sum()
        target = pool(self.targets, self.sizes)
        pooled = solve_ridge((self.scatter.sum(axis=0) - ridge * target) / count, ridge / count)
        offsets = self.targets - target
        # Gershgorin's bound on how far a class's own target can push the pooled estimate out of the cone.
        reach = (np.abs(offsets).sum(axis=2) - 2 * np.maximum(offsets.diagonal(axis1=1, axis2=2), 0)).max()
        floor = reach + pooled.values.min() / 2
        return Spectrum(np.maximum(pooled.values, floor), pooled.vectors).matrix() + offsets
