"""Bayesian multiple Gaussian graphical models (BMGGM) of Peterson, Stingo and Vannucci (2015)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples, symmetrize
from ..errors import InputError
from ..scaling import Scaling
from .chains import BATCHES, MIXED, REFRESH, batch_means, check_count, seeded
from .g_wishart import class_updates
from .graph_prior import prior_updates

MAX_GROUPS = 10
"""The prior's normalising constant sums over all subsets of the classes."""


@dataclass(frozen=True)
class Posterior:
    """Posterior means, over the iterations after burn-in."""

    precision: Array
    """``(G, p, p)``."""
    edge_probability: Array
    """``(G, p, p)``, with a zero diagonal."""
    similarity: Array
    """``(G, G)``: Theta."""
    monte_carlo_error: float
    """The mixing diagnostic: the largest standard error of an edge probability, from 20 batch means."""

    @property
    def converged(self) -> bool:
        return self.monte_carlo_error <= MIXED


def bmggm(
    samples: Sequence[ArrayLike] | Array,
    iterations: int = 30_000,
    burn_in: int = 10_000,
    seed: int = 0,
    *,
    center: bool = False,
) -> Posterior:
    """Sample the posterior of each class's graph and precision matrix. ``iterations`` includes ``burn_in``.

    Precisions are G-Wishart(3, I). An edge's inclusions ``g`` over the classes have a prior proportional to
    ``exp(nu * sum(g) + g' Theta g)``, with ``expit(nu) ~ Beta(1, 4)`` for each edge. An entry of ``Theta`` is 0 with
    probability 0.1, and else Gamma(shape 2, rate 5). An iteration draws every edge and entry of every class once.

    One shortcut departs from the authors' sampler. They estimate the ratio of two G-Wishart normalising constants by
    an auxiliary draw. Here it is a closed form, exact between decomposable graphs and approximate otherwise.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    iterations, burn_in : int
        The length of the chain, and of its discarded start.
    seed : int
        Of the chain.
    center : bool
        Whether each class has a mean of its own. Otherwise the mean is taken to be zero.

    Returns
    -------
    Posterior
        ``precision`` and ``edge_probability`` (G, p, p), ``similarity`` (G, G), ``monte_carlo_error`` and
        ``converged``.

    References
    ----------
    Peterson, Stingo and Vannucci, JASA 110 (2015).
    """
    classes = as_samples(samples, at_least=1 if center else 0)
    check_chain(len(classes), iterations, burn_in)
    chain = _GraphChain(classes, center, seeded(seed))
    chain.run(burn_in)
    (precision, _), (chances, errors), (similarity, _) = batch_means(chain.run, iterations - burn_in)
    error = float(errors.max())
    posterior = Posterior(precision, chances + chances.mT, similarity, error)
    if not posterior.converged:
        message = f"the BMGGM chain mixed poorly: an edge probability has a Monte Carlo error of {error:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return posterior


def check_chain(groups: int, iterations: int, burn_in: int) -> None:
    """Refuse a chain that cannot be run."""
    check_count("iterations", iterations, 0)
    check_count("burn_in", burn_in, 0)
    if iterations < burn_in + BATCHES:
        raise InputError(
            f"includes burn_in, so it must be at least {burn_in + BATCHES}, got {iterations}", key="iterations"
        )
    if groups > MAX_GROUPS:
        raise InputError(f"BMGGM takes at most {MAX_GROUPS} classes, got {groups}")


class _GraphChain:
    """The sampler's state. It starts from empty graphs and unrelated classes."""

    def __init__(self, classes: list[Array], center: bool, rng: np.random.Generator) -> None:
        groups, p, self.rng = len(classes), classes[0].shape[1], rng
        classes = Scaling.of(classes, center=center).apply(classes)
        self.rates = np.stack([np.eye(p) + rows.T @ rows for rows in classes])
        self.sizes = np.array([len(rows) - 1 if center else len(rows) for rows in classes], dtype=float)
        self.precision = np.eye(p) * (1 + self.sizes)[:, None, None] / np.maximum(self.rates, 1)
        self.graphs = np.zeros((groups, p, p), dtype=bool)
        self.base_odds, self.similarity = np.full((p, p), 0.25), np.zeros((groups, groups))

    def run(self, count: int) -> list[Array]:
        """Return the sums over ``count`` iterations of the precisions, the edges' chances and Theta."""
        sums, similarity = np.zeros((2, *self.precision.shape)), np.zeros_like(self.similarity)
        covariance = symmetrize(np.linalg.inv(self.precision))
        # Generators take their arguments once: passing ``rng`` to numba costs a fifth of a small iteration each time.
        # They free those arguments only when they have run to their end, which the strict zip sees to.
        state = self.precision, covariance, self.graphs
        classes = class_updates(*state, self.rates, self.sizes, self.base_odds, self.similarity, sums, self.rng, count)
        prior = prior_updates(self.graphs, self.base_odds, self.similarity, similarity, self.rng, count)
        for iteration, _ in zip(classes, prior, strict=True):
            if (iteration + 1) % REFRESH == 0:
                covariance[:] = symmetrize(np.linalg.inv(self.precision))
        precision, chances = sums
        if not np.isfinite(precision).all():
            raise FloatingPointError("the BMGGM chain lost positive definiteness to rounding. Standardize the data.")
        return [precision, chances, similarity]
