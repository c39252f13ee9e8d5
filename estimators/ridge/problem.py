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
# Above this one, fusion would magnify even the rounding errors in the classes' differences beyond the likelihood.
# Differences within those errors then count as zero.
_RIGID = 1e14
# The relative error of an entry after plain arithmetic, and in a matrix that was rebuilt from its eigenvectors.
_ROUNDING, _REBUILT = 1e-14, 1e-11


def mix(weights: Array, stack: Array) -> Array:
    """Return the combinations ``sum_h weights[g, h] * stack[h]``."""
    *batch, groups, rows, columns = stack.shape
    weights = weights.astype(stack.dtype, copy=False)
    if groups == 1:  # NumPy's matrix product is slow on an outer product.
        return weights[:, :, None] * stack
    return (weights @ stack.reshape(*batch, groups, -1)).reshape(*batch, -1, rows, columns)


def times(blocks: Array, stack: Array) -> Array:
    """Return ``blocks @ stack``. A batch of ``(n, G, r, p)`` blocks takes one large product for each class, not n."""
    if blocks.ndim == stack.ndim:
        return blocks @ stack
    count, groups, rows, columns = blocks.shape
    product = blocks.swapaxes(0, 1).reshape(groups, count * rows, columns) @ stack
    return product.reshape(len(product), count, rows, columns).swapaxes(0, 1)


def class_norms(stack: Array) -> Array:
    """Return the ``(..., G)`` Frobenius norms."""
    flat = stack.reshape(*stack.shape[:-2], -1)
    return np.sqrt(np.vecdot(flat, flat))


def inner(first: Array, second: Array) -> Array:
    """Return each problem's inner product of two stacks, as ``(..., 1, 1, 1)``."""
    batch = first.shape[:-3]
    return np.vecdot(first.reshape(*batch, -1), second.reshape(*batch, -1))[..., None, None, None]


def _entry_scales(stack: Array) -> Array:
    roots = np.sqrt(np.abs(stack.diagonal(axis1=-2, axis2=-1)))
    return roots[..., :, None] * roots[..., None, :]


class Coupling:
    """The Hessian ``L`` of the penalty: the ridge penalties plus the Laplacian of the fusion penalties."""

    def __init__(self, penalty: Array) -> None:
        self.ridge = penalty.diagonal()
        self.fusion = penalty - np.diag(self.ridge)
        self.total = penalty.sum(axis=1)
        self.matrix = np.diag(self.total) - self.fusion
        self.is_stiff = self.fusion.max() > _STIFF * self.ridge.min()
        self._is_rigid = self.fusion.max() > _RIGID * self.ridge.min()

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

    def energy(self, columns: Array) -> Array:
        """Return ``x' L x`` for each column of a ``(G, k)`` array, free of cancellation."""
        return self._incidence[1] @ self._contrasts(columns[:, None])[:, 0] ** 2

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
        gradient = self.sizes[:, None, None] * covariance
        gradient -= self.scatter
        gradient -= self.coupling(precision, self.targets)
        return gradient

    @cached_property
    def _anchors(self) -> Array:
        """``L T``, in which equal targets cancel exactly."""
        return self.coupling(self.targets)

    def sweep(self, precision: Array) -> tuple[Array, Spectrum]:
        """Maximise over each class in turn (the paper's proposition 1). Any symmetric start gives a definite result."""
        swept, values, vectors = precision.copy(), np.empty(precision.shape[:-1]), np.empty_like(precision)
        for g, (size, total) in enumerate(zip(self.sizes, self.coupling.total, strict=True)):
            pull = self._anchors[..., g, :, :] + mix(self.coupling.fusion[g : g + 1], swept)[..., 0, :, :]
            spectrum = solve_ridge((self.scatter[..., g, :, :] - pull) / size, total / size)
            values[..., g, :], vectors[..., g, :, :] = spectrum.values, spectrum.vectors
            swept[..., g, :, :] = spectrum.matrix()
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
