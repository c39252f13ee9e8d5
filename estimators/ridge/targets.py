"""The scalar and diagonal targets of the paper's section 3.3."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_covariances, as_sizes, pool
from ..choices import check_choice
from ..errors import InputError


def _inverse_variances(covariance: Array) -> Array:
    variances = np.diag(covariance)
    if (variances <= 0).any():
        raise InputError(f"this target needs positive variances, but variable {np.argmin(variances) + 1} has none")
    return 1 / variances


def _inverse_mean_eigenvalue(covariance: Array) -> float:
    return len(covariance) / float(np.trace(covariance))


def _mean_inverse_variance(covariance: Array) -> float:
    return float(_inverse_variances(covariance).mean())


def _mean_inverse_eigenvalue(covariance: Array) -> float:
    values = np.linalg.eigvalsh(covariance)
    return float(np.mean(1 / values[values > 10 * len(values) * np.finfo(float).eps * values[-1]]))


_DIAGONALS: dict[str, Callable[[Array], Array | float]] = {
    "trace": _inverse_mean_eigenvalue,
    "variance": _mean_inverse_variance,
    "eigenvalue": _mean_inverse_eigenvalue,
    "diagonal": _inverse_variances,
}

TARGETS = ("zero", "identity", *(f"{source}_{rule}" for rule in _DIAGONALS for source in ("class", "pooled")))


def make_targets(name: str, covariances: ArrayLike, sizes: ArrayLike, *, scale: float = 1.0) -> Array:
    """Return ``scale`` times the named ``(G, p, p)`` targets.

    Besides ``zero`` and ``identity``, a name is ``class_`` or ``pooled_`` (the covariance ``S`` to use) and a rule:
    ``trace`` is ``p / tr(S) * I``, ``variance`` is ``mean(1 / S_jj) * I``, ``eigenvalue`` is ``I`` times the mean
    reciprocal of the non-zero eigenvalues, and ``diagonal`` is ``diag(1 / S_jj)``.

    Parameters
    ----------
    name : str
        Such as ``pooled_trace``.
    covariances : (G, p, p) array
        Each class's sample covariance.
    sizes : (G,) array
        The number of samples in each class.
    scale : float
        Multiplies the targets.

    Returns
    -------
    (G, p, p) array
        Diagonal matrices.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 3.3.
    """
    check_choice("target", name, TARGETS)
    if not 0 <= scale < np.inf:
        raise InputError(f"must be zero or more, got {scale}", key="scale")
    stack = as_covariances(covariances)
    groups, p, _ = stack.shape
    if name in ("zero", "identity"):
        return np.tile(np.eye(p) * (scale if name == "identity" else 0.0), (groups, 1, 1))
    source, rule = name.split("_")
    if source == "pooled":
        stack = pool(stack, as_sizes(sizes, groups))[None]
    if (np.trace(stack, axis1=1, axis2=2) <= 0).any():
        raise InputError(f"the target {name} needs data that vary, but a covariance is zero")
    targets = np.stack([np.eye(p) * _DIAGONALS[rule](covariance) for covariance in stack])
    return scale * np.broadcast_to(targets, (groups, p, p))
