"""The hierarchical penalty of Guo, Levina, Michailidis and Zhu, by local linear approximation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, as_samples, diagonal_roots, sample_covariances, symmetrize
from ...choices import check_flags
from ...parameters import check_number
from ..penalties import FusedPenalty, Penalty
from ..problem import LassoProblem, Stopping
from .descent import Descent, descend, warn_unconverged

MAX_ROUNDS = 1000

# The authors' constants.
_WORST_CONDITION, _RIDGE = 1e6, 0.01
_LEAST_SIZE, _LEAST_CORRELATION = 1e-10, 1e-6


@dataclass(frozen=True)
class GuoFit:
    """An estimate by Guo's method."""

    precision: Array
    """``(G, p, p)``, positive definite, with exact zeros."""
    converged: bool
    iterations: int
    """The number of weighted lassos."""


def guo(
    samples: Sequence[ArrayLike] | Array,
    sparsity: float,
    *,
    penalize_diagonal: bool = True,
    center: bool = True,
    tol: float = 1e-6,
    max_iterations: int = MAX_ROUNDS,
) -> GuoFit:
    """Estimate G precision matrices that tend to share their zeros, by the method of Guo et al. (2011).

    The estimate is the local minimum of::

        sum_g [tr(S_g P_g) - log det P_g] + 2 * sparsity * sum_{j, k} sqrt(sum_g |P_g[j, k]|)

    that reweighted graphical lassos reach from the inverse of ``S_g``. As in the authors' code, ``S_g`` has the divisor
    ``n_g - 1``, and gains ``0.01 I`` if its condition number is above 1e6.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    sparsity : float
        The penalty, 0 or more.
    penalize_diagonal : bool
        Whether the sum includes ``j = k``.
    center : bool
        Whether to subtract each class's means. If not, the divisor is ``n_g``.
    tol, max_iterations
        Stop when a round changes the estimate by ``tol``, relatively, in the l1 norm. The authors stop at 0.01 or 30
        rounds, which can be far from the limit. A fit that stops short warns, and has ``converged`` false.

    Returns
    -------
    GuoFit
        ``precision`` (G, p, p), ``converged`` and ``iterations``.

    References
    ----------
    Guo, Levina, Michailidis and Zhu, Biometrika 98 (2011).
    """
    check_flags(center=center, penalize_diagonal=penalize_diagonal)
    classes = as_samples(samples, at_least=2 if center else 1)
    level, stopping = check_number("sparsity", sparsity, at_least=0), Stopping(tol, max_iterations)
    fit, descent = solve(*sample_covariances(classes, center=center), level, penalize_diagonal, center, stopping)
    warn_unconverged("Guo's method", descent)
    return fit


def solve(
    covariances: Array, sizes: Array, sparsity: float, penalize_diagonal: bool, center: bool, stopping: Stopping
) -> tuple[GuoFit, Descent]:
    """Fit checked arguments, without a warning."""
    covariances = symmetrize(covariances)
    if center:
        covariances *= (sizes / (sizes - 1))[:, None, None]
    spectra = np.linalg.eigvalsh(covariances)
    covariances[spectra[:, -1] >= _WORST_CONDITION * spectra[:, 0]] += _RIDGE * np.eye(covariances.shape[1])

    def reweigh(precision: Array) -> Penalty:
        return FusedPenalty(sparsity / np.sqrt(np.maximum(np.abs(precision).sum(axis=0), _LEAST_SIZE)), 0.0)

    problem = LassoProblem(covariances, np.ones(len(sizes)), stopping, penalize_diagonal)
    descent = descend(problem, reweigh, _distance, symmetrize(np.linalg.inv(covariances)))
    precision = descent.solution.precision
    precision = np.where(np.abs(precision) < _LEAST_CORRELATION * diagonal_roots(precision), 0.0, precision)
    return GuoFit(precision, descent.converged, descent.rounds), descent


def _distance(new: Array, old: Array) -> float:
    return float(np.abs(new - old).sum() / np.abs(old).sum())
