"""The kinds of correlation by name, and the repair of a matrix that no variables can have."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, symmetrize
from ..errors import InputError
from . import ranks
from .polychoric import polychoric

SCORES = {"normal_scores": ranks.normal_scores, "truncated_scores": ranks.truncated_scores}
"""These replace the samples themselves, so any method can take them."""
PAIRWISE = {"spearman": ranks.spearman, "kendall": ranks.kendall, "polychoric": polychoric}
"""These estimate each pair's correlation alone. They give no samples, and their matrix can be indefinite."""

_ROUNDING = 1e-10
_LEAST_EIGENVALUE = 1e-4


def correlations(rows: Array, kind: str) -> Array:
    """Return the ``(p, p)`` correlations of one class, before any repair."""
    if kind in SCORES:
        return ranks.pearson(SCORES[kind](rows))
    return ranks.pearson(rows) if kind == "pearson" else PAIRWISE[kind](rows)


def require_variation(samples: Sequence[Array]) -> None:
    for g, rows in enumerate(samples):
        if len(constant := np.flatnonzero(np.ptp(rows, axis=0) == 0)):
            raise InputError(f"variable {constant[0] + 1} is constant in class {g + 1}, so it has no correlations")


def is_indefinite(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] < -_ROUNDING)


def repaired(matrix: Array) -> Array:
    """If the matrix is indefinite, raise its least eigenvalues to 1e-4, and scale it back to a unit diagonal."""
    if not is_indefinite(matrix):
        return matrix
    values, vectors = np.linalg.eigh(matrix)
    return ranks.with_unit_diagonal(symmetrize((vectors * np.maximum(values, _LEAST_EIGENVALUE)) @ vectors.T))
