"""The graphical horseshoe of Li, Craig and Bhadra (2019), sampled for each class alone."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_samples, diagonal_roots, symmetrize
from ..choices import check_flags
from ..parameters import check_number
from .chains import BATCHES, MIXED, REFRESH, batch_means, check_count, seeded
from .horseshoe_kernels import sample
from .scatter import class_scatters


@dataclass(frozen=True)
class HorseshoePosterior:
    """Summaries of the draws after burn-in. Each is ``(G, p, p)``."""

    precision: Array
    """The posterior mean, in the data's units."""
    standard_error: Array
    """Its Monte Carlo error, from 20 batch means."""
    credibility: Array
    """The level of the widest central credible interval that excludes 0, with a zero diagonal."""
    edges: NDArray[np.bool_]
    """Where ``credibility`` is above ``level``."""

    @property
    def monte_carlo_error(self) -> float:
        """The mixing diagnostic: the largest ``standard_error``, on the scale of a partial correlation."""
        return float((self.standard_error / diagonal_roots(self.precision)).max())

    @property
    def converged(self) -> bool:
        return self.monte_carlo_error <= MIXED


def horseshoe(
    samples: Sequence[ArrayLike] | Array,
    burn_in: int = 500,
    draws: int = 3000,
    seed: int = 0,
    *,
    level: float = 0.5,
    center: bool = False,
    standardize: bool = False,
) -> HorseshoePosterior:
    """Sample the posterior of each class's precision matrix under the graphical horseshoe. Classes share nothing.

    Off the diagonal, ``T_ij ~ Normal(0, tau^2 lambda_ij^2)`` with half-Cauchy ``tau`` and ``lambda_ij``. The
    diagonal's prior is flat, and ``T`` is positive definite. The Gibbs sampler is exact for the authors' posterior,
    but draws the entries that the prior holds near 0 one by one, where theirs draws each column as one block.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    burn_in, draws : int
        The numbers of sweeps that are discarded, and then kept.
    seed : int
        Of the chains.
    level : float
        An edge is an entry whose central credible interval of this level excludes 0.
    center : bool
        Whether each class has a mean of its own. Otherwise the mean is taken to be zero.
    standardize : bool
        Sample on the scale of each class's correlations, and scale the estimate back.

    Returns
    -------
    HorseshoePosterior
        ``precision``, ``standard_error``, ``credibility`` and ``edges``, each (G, p, p), ``monte_carlo_error`` and
        ``converged``.

    References
    ----------
    Li, Craig and Bhadra, Journal of Computational and Graphical Statistics 28 (2019).
    """
    check_sampler(burn_in, draws, level, center, standardize)
    classes = as_samples(samples, at_least=2 if center else 1)
    scatters, units = class_scatters(classes, center=center, standardize=standardize)
    summaries = []
    for rows, scatter, rng in zip(classes, scatters, seeded(seed).spawn(len(classes)), strict=True):
        chain = _HorseshoeChain(scatter, len(rows) - 1 if center else len(rows), rng)
        chain.run(burn_in)
        (mean, error), (mean_sign, _) = batch_means(chain.run, draws)
        summaries.append([mean, error, np.abs(mean_sign) - np.eye(len(mean))])
    means, errors, credibility = np.stack(summaries, axis=1)
    posterior = HorseshoePosterior(means / units, errors / units, credibility, credibility > level)
    if not posterior.converged:
        message = f"the horseshoe chain mixed poorly: its Monte Carlo error is {posterior.monte_carlo_error:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return posterior


def check_sampler(burn_in: int, draws: int, level: float, center: bool, standardize: bool) -> None:
    """Refuse settings that cannot be run."""
    check_count("burn_in", burn_in, 0)
    check_count("draws", draws, BATCHES)
    check_number("level", level, above=0, below=1)
    check_flags(center=center, standardize=standardize)


class _HorseshoeChain:
    """One class's state. It starts diagonal and in the data's units, where the identity could be decades away."""

    def __init__(self, scatter: Array, count: int, rng: np.random.Generator) -> None:
        self.scatter, self.count, self.rng = scatter, float(count), rng
        diagonal = count / scatter.diagonal()
        typical = np.exp(np.log(diagonal).mean())
        self.precision = np.diag(diagonal)
        self.scales = np.outer(diagonal / typical, diagonal / typical)
        self.tau_sq = typical**2 / len(scatter) ** 2

    def run(self, sweeps: int) -> Array:
        """Return the ``(2, p, p)`` sums of the draws and of their signs."""
        sums = np.zeros((2, *self.scatter.shape))
        for done in range(0, sweeps, REFRESH):
            roots = diagonal_roots(self.precision)
            covariance = symmetrize(np.linalg.inv(self.precision / roots)) / roots
            state = self.precision, covariance, self.scatter, self.count, self.scales, self.tau_sq
            self.tau_sq = sample(*state, min(REFRESH, sweeps - done), sums, self.rng)
            if not (np.isfinite(self.precision).all() and (self.precision.diagonal() > 0).all()):
                raise FloatingPointError(
                    "the horseshoe chain lost positive definiteness to rounding."
                    " Drop variables that others determine, or standardize the data."
                )
        return sums
