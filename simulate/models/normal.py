"""Normal and t rows, whose covariance is the inverse of the truth."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from ..checks import Array, by_class, is_number
from ..errors import DesignError
from .samples import Samples

ByClass = float | Sequence[float]
"""One value for all classes, or a list with one for each."""


def gaussian(precision: Array, sizes: Sequence[int], rng: np.random.Generator) -> Samples:
    """The rows are independent and normal."""
    return Samples(
        correlated(rng.standard_normal((n, len(matrix))), matrix) for matrix, n in zip(precision, sizes, strict=True)
    )


def student(precision: Array, sizes: Sequence[int], rng: np.random.Generator, *, df: ByClass = 5) -> Samples:
    """The rows are multivariate t, with the scale matrix shrunk by ``(df - 2) / df`` to keep the covariance."""
    classes = []
    for matrix, n, freedom in zip(precision, sizes, by_class("df", df, len(sizes)), strict=True):
        if not (is_number(freedom) and freedom > 2):
            raise DesignError(
                f"must be above 2, or the t has no covariance, got {freedom!r}. The nearest whole value is 3.", key="df"
            )
        noise = rng.standard_normal((n, len(matrix)))
        classes.append(correlated(noise * np.sqrt((freedom - 2) / rng.chisquare(freedom, (n, 1))), matrix))
    return Samples(classes)


def correlated(noise: Array, precision: Array) -> Array:
    """Turn rows whose covariance is the identity into rows with the given precision."""
    rows = solve_triangular(np.linalg.cholesky(precision), noise.T, lower=True, trans="T", check_finite=False).T
    return np.ascontiguousarray(rows)


def deviations(precision: Array) -> Array:
    """Return the ``(G, p)`` standard deviations of the truth."""
    return np.sqrt(np.linalg.inv(precision).diagonal(axis1=1, axis2=2))
