"""Compiled updates of BMGGM's prior on the graphs: a Markov random field that ties each edge across the classes.

An edge's inclusions ``g`` have the probability ``x^sum(g) exp(g' Theta g) / C``, with its own ``x = exp(nu)``.
``C`` is a polynomial in ``x`` whose coefficients depend on ``Theta`` alone. Edges are the entries below the diagonal.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

SPARSITY_SHAPE = 4.0
"""``expit(nu) ~ Beta(1, 4)``."""
SPIKE, SLAB_SHAPE, SLAB_RATE = 0.1, 2.0, 5.0

Graphs = NDArray[np.bool_]


@compiled
def prior_updates(
    graphs: Graphs, base_odds: Array, similarity: Array, rng: np.random.Generator, count: int
) -> Iterator[int]:
    """At each of ``count`` steps, update the prior in place."""
    for step in range(count):
        _update_prior(graphs, base_odds, similarity, rng)
        yield step


@inlined
def _update_prior(graphs: Graphs, base_odds: Array, similarity: Array, rng: np.random.Generator) -> None:
    """Take Metropolis-Hastings steps for each ``x``, and for each entry of ``Theta``."""
    groups, p, _ = graphs.shape
    coefficients, odds = _coefficients(similarity), np.empty(p * (p - 1) // 2)
    for j in range(p):
        for i in range(j):
            old, new, gain = base_odds[j, i], (1 - rng.random()) ** (-1 / SPARSITY_SHAPE) - 1, 1.0
            for g in range(groups):
                gain *= new / old if graphs[g, j, i] else 1.0
            if new > 0 and rng.random() * _polynomial(coefficients, new) < gain * _polynomial(coefficients, old):
                base_odds[j, i] = new
            odds[j * (j - 1) // 2 + i] = base_odds[j, i]
    current = _log_constants(coefficients, odds)
    for g in range(groups):
        for h in range(g):
            together = (graphs[g] & graphs[h]).sum()  # each edge twice, as g' Theta g has each pair twice
            for from_prior in (True, False):
                old = similarity[g, h]
                new, log_gain = _propose(old, from_prior, rng)
                similarity[g, h] = similarity[h, g] = new
                proposed = _log_constants(_coefficients(similarity), odds)
                if math.log(rng.random()) < log_gain + together * (new - old) + current - proposed:
                    current = proposed
                else:
                    similarity[g, h] = similarity[h, g] = old


@inlined
def _propose(old: float, from_prior: bool, rng: np.random.Generator) -> tuple[float, float]:
    """Draw from the prior, or walk in the logarithm. Also return the log ratio of prior and proposal densities."""
    if from_prior:
        return (0.0 if rng.random() < SPIKE else rng.standard_gamma(SLAB_SHAPE) / SLAB_RATE), 0.0
    step = 0.3 * rng.standard_normal()
    new = old * math.exp(step)
    return new, SLAB_SHAPE * step - SLAB_RATE * (new - old)


@inlined
def _coefficients(similarity: Array) -> Array:
    groups = len(similarity)
    coefficients = np.zeros(groups + 1)
    for subset in range(2**groups):
        size, energy = 0, 0.0
        for g in range(groups):
            size += subset >> g & 1
            for h in range(g):
                energy += 2 * similarity[g, h] * (subset >> g & subset >> h & 1)
        coefficients[size] += math.exp(energy)
    return coefficients


@inlined
def _polynomial(coefficients: Array, x: float) -> float:
    total = 0.0
    for k in range(len(coefficients) - 1, -1, -1):
        total = total * x + coefficients[k]
    return total


@inlined
def _log_constants(coefficients: Array, odds: Array) -> float:
    constants = np.zeros_like(odds)
    for coefficient in coefficients[::-1]:  # Horner's rule for all edges at once, which the compiler vectorises.
        for edge in range(len(odds)):
            constants[edge] = constants[edge] * odds[edge] + coefficient
    total, product = 0.0, 1.0
    for constant in constants:
        product *= constant
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)
