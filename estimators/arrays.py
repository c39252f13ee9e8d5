"""Checks and small operations on the ``(G, p, p)`` stacks that every estimator takes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def as_samples(samples: Sequence[ArrayLike] | Array, *, at_least: int = 1) -> list[Array]:
    """Return one finite ``(n_g, p)`` array per class, each with ``at_least`` rows."""
    classes = [np.asarray(rows, dtype=float) for rows in samples]
    if not classes:
        raise ValueError("samples is empty: give one (n, p) array per class")
    for g, rows in enumerate(classes):
        if rows.ndim != 2 or rows.shape[1] == 0:
            raise ValueError(f"samples[{g}] has shape {rows.shape}: give one (n, p) array per class")
        if rows.shape[1] != classes[0].shape[1]:
            raise ValueError(f"samples[{g}] has {rows.shape[1]} variables, but samples[0] has {classes[0].shape[1]}")
        if len(rows) < at_least:
            raise ValueError(f"samples[{g}] has {len(rows)} rows, but at least {at_least} are needed")
        if not np.isfinite(rows).all():
            raise ValueError(f"samples[{g}] holds NaN or infinite values")
    return classes


def as_stack(matrices: ArrayLike, name: str, *, shape: tuple[int, ...] | None = None) -> Array:
    """Return a finite, exactly symmetric ``(G, p, p)`` copy of ``matrices``."""
    try:
        stack = np.asarray(matrices, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numeric matrices of one size, as (G, p, p)") from None
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or stack.size == 0 or shape not in (None, stack.shape):
        raise ValueError(f"{name} has shape {stack.shape}, but {shape or '(G, p, p)'} is needed")
    if not np.isfinite(stack).all():
        raise ValueError(f"{name} holds NaN or infinite values")
    if np.abs(stack - stack.mT).max() > 1e-6 * np.abs(stack).max():
        raise ValueError(f"{name} must be symmetric")
    return symmetrize(stack)


def as_sizes(sizes: ArrayLike, groups: int) -> Array:
    """Return the ``(G,)`` positive class sizes as floats."""
    counts = np.asarray(sizes, dtype=float)
    if counts.shape != (groups,):
        raise ValueError(f"sizes has shape {counts.shape}, but there are {groups} classes")
    if not (np.isfinite(counts) & (counts > 0)).all():
        raise ValueError(f"sizes must be positive, got {counts.tolist()}")
    return counts


def symmetrize(matrices: NDArray[np.floating]) -> Array:
    """Average each matrix with its transpose."""
    return (matrices + matrices.mT) / 2


def sample_covariances(samples: Sequence[Array], *, center: bool = False) -> tuple[Array, Array]:
    """Return the ``(G, p, p)`` covariances ``Y'Y / n`` and the ``(G,)`` class sizes."""
    classes = [rows - rows.mean(axis=0) for rows in samples] if center else samples
    covariances = np.stack([rows.T @ rows / len(rows) for rows in classes])
    return covariances, np.array([len(rows) for rows in classes], dtype=float)


def pool(matrices: Array, sizes: Array) -> Array:
    """Average a ``(G, p, p)`` stack over classes, weighted by class size."""
    return np.tensordot(sizes / sizes.sum(), matrices, axes=1)
