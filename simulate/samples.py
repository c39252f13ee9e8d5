"""Draw each class's samples, with mean zero."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from .checks import Array, choice, is_list, is_number, whole
from .errors import DesignError

DISTRIBUTIONS = ("gaussian", "t")


def draw_samples(
    precision: ArrayLike,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    distribution: str = "gaussian",
    df: float = 5,
) -> list[Array]:
    """Return one ``(n_g, p)`` array for each matrix of the ``(G, p, p)`` stack, whose inverse is its covariance.

    That holds for the multivariate t too, since its scale matrix is shrunk by ``(df - 2) / df``.

    Parameters
    ----------
    precision : (G, p, p) array
        Positive definite.
    sizes : (G,) array
        The number of samples in each class.
    rng : numpy.random.Generator
        The source of all randomness, as from ``stream``.
    distribution : str
        ``gaussian`` or ``t``.
    df : float
        The degrees of freedom of ``t``, above 2.

    Returns
    -------
    list of (n_g, p) arrays
        With mean zero in the population.
    """
    factors = _factors(precision)
    counts = check_sizes(sizes, len(factors))
    check_distribution(distribution, df)
    samples = []
    for factor, size in zip(factors, counts, strict=True):
        noise = rng.standard_normal((size, len(factor)))
        if distribution == "t":
            noise *= np.sqrt((df - 2) / rng.chisquare(df, (size, 1)))
        rows = solve_triangular(factor, noise.T, lower=True, trans="T", check_finite=False).T
        samples.append(np.ascontiguousarray(rows))
    return samples


def check_sizes(sizes: Any, groups: int) -> list[int]:
    if not is_list(sizes) or len(sizes) != groups:
        raise DesignError(f"must list one size for each of the {groups} classes, got {sizes!r}", key="n")
    return [whole("n", size, 1) for size in sizes]


def check_distribution(distribution: str, df: Any) -> None:
    choice("distribution", distribution, DISTRIBUTIONS)
    if distribution == "t" and not (is_number(df) and df > 2):
        raise DesignError(
            f"must be above 2, or the t has no covariance, got {df!r}. The nearest whole value is 3.", key="df"
        )


def _factors(precision: ArrayLike) -> Array:
    stack = np.asarray(precision, dtype=float)
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or stack.size == 0:
        raise DesignError(f"has shape {stack.shape}, but (G, p, p) is needed", key="precision")
    if not np.isfinite(stack).all() or np.abs(stack - stack.mT).max() > 1e-6 * np.abs(stack).max():
        raise DesignError("must be finite and symmetric", key="precision")
    try:
        return np.linalg.cholesky(stack)
    except np.linalg.LinAlgError:
        raise DesignError("must be positive definite", key="precision") from None
