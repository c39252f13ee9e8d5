"""From the values of edges to a precision matrix."""

from typing import Any

import numpy as np

from .checks import Array, choice, fraction, is_number
from .errors import DesignError

# A Cholesky pivot this small, relative to its diagonal entry, is a singular matrix plus rounding error.
SMALLEST_PIVOT = 1e-12


def is_definite(matrices: Array) -> bool:
    try:
        pivots = np.linalg.cholesky(matrices).diagonal(axis1=-2, axis2=-1) ** 2
    except np.linalg.LinAlgError:
        return False
    return bool((pivots > SMALLEST_PIVOT * matrices.diagonal(axis1=-2, axis2=-1)).all())


def with_diagonal(weights: Array, definite: str, margin: Any) -> Array:
    """Only ``eigenvalue`` and ``dominant`` are sure to give a positive definite matrix."""
    choice("definite", definite, ("row_sums", "eigenvalue", "dominant", "none"))
    if margin is not None and not (is_number(margin) and margin > 0):
        raise DesignError(f"must be a positive number, got {margin!r}", key="margin")
    if definite == "eigenvalue":
        return weights + (abs(np.linalg.eigvalsh(weights)[0]) + (margin or 0.1)) * np.eye(len(weights))
    if definite == "dominant":
        return weights + np.diag(np.abs(weights).sum(axis=1) + (margin or 0.1))
    if definite == "row_sums":
        sums = (margin or 1.5) * np.abs(weights).sum(axis=1, keepdims=True)
        weights = weights / np.where(sums > 0, sums, 1)
    return (weights + weights.T) / 2 + np.eye(len(weights))


def rescaled(precision: Array, unit: str | None, shrink: Any) -> Array:
    """Give the precision or the covariance a unit diagonal, and multiply the covariances by ``shrink``."""
    choice("unit", unit or "none", ("none", "precision", "covariance"))
    if fraction("shrink", shrink) != 1:
        covariance = np.linalg.inv(precision)
        precision = np.linalg.inv(shrink * covariance + (1 - shrink) * np.diag(covariance.diagonal()))
        precision = (precision + precision.T) / 2
    if unit in (None, "none"):
        return precision
    factors = precision.diagonal() ** -0.5 if unit == "precision" else np.linalg.inv(precision).diagonal() ** 0.5
    return precision * np.outer(factors, factors)
