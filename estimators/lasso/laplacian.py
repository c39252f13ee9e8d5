"""LASICH's graph over the classes: its Laplacian from the data, and the checks on a given one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from ..arrays import Array, as_samples, symmetrize
from ..choices import check_choice
from ..errors import InputError

LINKAGES: dict[str, Callable[[Array], float]] = {"complete": np.max, "average": np.mean, "single": np.min}

_ROUNDING = 1e-10


def class_laplacian(samples: Sequence[ArrayLike] | Array, *, linkage: str = "complete") -> Array:
    """Return the ``(G, G)`` normalised Laplacian ``I - D^-1/2 W D^-1/2`` of the weights ``W = 1 / distance``.

    The distance between two classes is the largest (``complete``), mean (``average``) or least (``single``) Euclidean
    distance between a sample of one and a sample of the other.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    linkage : str
        ``complete``, ``average`` or ``single``.

    Returns
    -------
    (G, G) array
        The ``laplacian`` for ``lasich``.

    References
    ----------
    Saegusa and Shojaie, Electronic Journal of Statistics 10 (2016).
    """
    check_choice("linkage", linkage, tuple(LINKAGES))
    classes = as_samples(samples)
    weights = np.zeros((len(classes), len(classes)))
    if len(classes) == 1:
        return weights
    for g, h in combinations(range(len(classes)), 2):
        distance = LINKAGES[linkage](cdist(classes[g], classes[h]))
        if distance == 0:
            raise InputError(
                f"samples[{g}] and samples[{h}] are at {linkage} distance 0; give a laplacian", key="linkage"
            )
        weights[g, h] = weights[h, g] = 1 / distance
    roots = np.sqrt(weights.sum(axis=0))
    return np.eye(len(classes)) - weights / np.outer(roots, roots)


@dataclass(frozen=True)
class ClassGraph:
    """A checked Laplacian ``L = scale * unit = root' root``, and the projector on its null space."""

    scale: float
    unit: Array
    root: Array
    null: Array

    @classmethod
    def from_laplacian(cls, laplacian: ArrayLike, groups: int) -> "ClassGraph":
        """Accept any symmetric, positive semi-definite ``(G, G)`` matrix with no positive entry off the diagonal."""
        matrix = _as_laplacian(laplacian, groups)
        scale = float(np.abs(matrix).max())
        unit = matrix / (scale or 1.0)
        root, null = np.zeros_like(unit), np.zeros_like(unit)
        count, labels = connected_components(unit != 0, directed=False)
        for label in range(count):
            block = np.ix_(labels == label, labels == label)
            values, vectors = np.linalg.eigh(unit[block])
            if values[0] < -_ROUNDING:
                raise InputError(
                    f"must be positive semi-definite, but has the eigenvalue {values[0] * scale:.2g}. "
                    "If its entries are rounded, give more digits.",
                    key="laplacian",
                )
            if values[0] <= _ROUNDING * values[-1]:
                values[0], null[block] = 0.0, np.outer(vectors[:, 0], vectors[:, 0])
            root[block] = np.sqrt(scale * np.maximum(values, 0))[:, None] * vectors.T
        return cls(scale, unit, root, null)


def _as_laplacian(laplacian: ArrayLike, groups: int) -> Array:
    try:
        matrix = np.array(laplacian, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"must be a {groups} x {groups} matrix of numbers", key="laplacian") from None
    if matrix.shape != (groups, groups):
        raise InputError(f"has shape {matrix.shape}, but there are {groups} classes", key="laplacian")
    if not np.isfinite(matrix).all():
        raise InputError("holds NaN or infinite values", key="laplacian")
    if np.abs(matrix - matrix.T).max() > 1e-8 * np.abs(matrix).max():
        raise InputError("must be symmetric", key="laplacian")
    if (matrix - np.diag(matrix.diagonal()) > 0).any():
        raise InputError(
            "has a positive entry off the diagonal. For weights W, give diag(W.sum(0)) - W.", key="laplacian"
        )
    return symmetrize(matrix)
