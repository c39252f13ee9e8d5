"""The targeted fused ridge problem: its gradient, and its exact maximisation over one class at a time.

A stack is ``(G, p, p)``, or ``(..., G, p, p)`` for a batch of problems with the same sizes and penalties.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, pool
from .spectral import Spectrum, solve_ridge

# Above this ratio of fusion to ridge, a plain matrix product would lose the ridge term to rounding.
_STIFF = 1e5


def mix(weights: Array, stack: Array) -> Array:
    """Return the combinations ``sum_h weights[g, h] * stack[h]``."""
    *batch, groups, rows, columns = stack.shape
    return (weights @ stack.reshape(*batch, groups, -1)).reshape(*batch, -1, rows, columns)


def class_norms(stack: Array) -> Array:
    """Return the ``(..., G)`` Frobenius norms."""
    flat = stack.reshape(*stack.shape[:-2], -1)
    return np.sqrt(np.vecdot(flat, flat))


def inner(first: Array, second: Array) -> Array:
    """Return each problem's inner product of two stacks, as ``(..., 1, 1, 1)``."""
    batch = first.shape[:-3]
    return np.vecdot(first.reshape(*batch, -1), second.reshape(*batch, -1))[..., None, None, None]


class Coupling:
    """The Hessian ``L`` of the penalty: the ridge penalties plus the Laplacian of the fusion penalties."""

    def __init__(self, penalty: Array) -> None:
        self.ridge = penalty.diagonal()
        self.fusion = penalty - np.diag(self.ridge)
        self.total = penalty.sum(axis=1)
        self.matrix = np.diag(self.total) - self.fusion
        self._stiff = self.fusion.max() > _STIFF * self.ridge.min()

    @cached_property
    def _incidence(self) -> tuple[Array, Array]:
        first, second = np.nonzero(np.triu(self.fusion))
        identity = np.eye(len(self.ridge))
        differences = np.vstack([identity, identity[first] - identity[second]])
        return differences, np.concatenate([self.ridge, self.fusion[first, second]])

    def __call__(self, stack: Array) -> Array:
        """Apply ``L`` across the classes of a stack."""
        if not self._stiff:
            return mix(self.matrix, stack)
        differences, weights = self._incidence
        return mix(differences.T * weights, mix(differences, stack))

    def energy(self, columns: Array) -> Array:
        """Return ``x' L x`` for each column of a ``(G, k)`` array, free of cancellation."""
        differences, weights = self._incidence
        return weights @ (differences @ columns) ** 2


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
        gradient = self.sizes[:, None, None] * covariance
        gradient -= self.scatter
        gradient -= self.coupling(precision - self.targets)
        return gradient

    def sweep(self, precision: Array) -> tuple[Array, Spectrum]:
        """Maximise over each class in turn (the paper's proposition 1). Any symmetric start gives a definite result."""
        offsets = precision - self.targets
        swept, values, vectors = np.empty_like(offsets), np.empty(offsets.shape[:-1]), np.empty_like(offsets)
        for g, (size, total) in enumerate(zip(self.sizes, self.coupling.total, strict=True)):
            target = self.targets[..., g, :, :]
            pull = total * target + mix(self.coupling.fusion[g : g + 1], offsets)[..., 0, :, :]
            spectrum = solve_ridge((self.scatter[..., g, :, :] - pull) / size, total / size)
            values[..., g, :], vectors[..., g, :, :] = spectrum.values, spectrum.vectors
            swept[..., g, :, :] = spectrum.matrix()
            offsets[..., g, :, :] = swept[..., g, :, :] - target
        return swept, Spectrum(values, vectors)

    def pooled_start(self) -> Array:
        """Return the estimate under total fusion if the targets are equal, and a definite guess at it otherwise."""
        if not self.coupling.fusion.any():
            return self.targets
        count, ridge = self.sizes.sum(), self.coupling.ridge.sum()
        target = pool(self.targets, self.sizes)
        pooled = solve_ridge((self.scatter.sum(axis=0) - ridge * target) / count, ridge / count)
        offsets = self.targets - target
        # Gershgorin's bound on how far a class's own target can push the pooled estimate out of the cone.
        reach = (np.abs(offsets).sum(axis=2) - 2 * np.maximum(offsets.diagonal(axis1=1, axis2=2), 0)).max()
        floor = reach + pooled.values.min() / 2
        return Spectrum(np.maximum(pooled.values, floor), pooled.vectors).matrix() + offsets
