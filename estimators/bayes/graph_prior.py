"""Compiled updates of BMGGM's prior on the graphs: a Markov random field that ties each edge across the classes.

An edge's inclusions ``g`` have the probability ``x^sum(g) exp(g' Theta g) / C``, with its own ``x = exp(nu)``.
``C`` is a polynomial in ``x`` whose coefficients depend on ``Theta`` alone. Edges are the entries below the diagonal.
The prior of ``expit(nu)`` is Beta(1, 4), and that of an entry of ``Theta`` is a spike at 0 and a gamma slab.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..compiled import compiled, inlined

SPIKE, SLAB_SHAPE, SLAB_RATE = 0.1, 2.0, 5.0

Graphs = NDArray[np.bool_]


@compiled
def prior_updates(
    graphs: Graphs, base_odds: Array, similarity: Array, sums: Array, rng: np.random.Generator, count: int
) -> Iterator[int]:
    """At each of ``count`` steps, take Metropolis-Hastings steps in place. ``sums`` gains ``Theta``."""
    for step in range(count):
        odds = _update_odds(graphs, base_odds, _coefficients(similarity), rng)
        _update_similarity(graphs, odds, similarity, rng)
        for g in range(len(graphs)):
            for h in range(len(graphs)):
                sums[g, h] += similarity[g, h]
        yield step


@inlined
def _update_odds(graphs: Graphs, base_odds: Array, coefficients: Array, rng: np.random.Generator) -> Array:
    """Propose each edge's ``x`` from its prior. Return the new values as a vector too."""
    groups, p, _ = graphs.shape
    edges = p * (p - 1) // 2
    odds, proposed, uniforms = np.empty(edges), np.empty(edges), np.empty(edges)
    for edge in range(edges):
        proposed[edge], uniforms[edge] = rng.random(), rng.random()
    for edge in range(edges):
        proposed[edge] = 1 / math.sqrt(math.sqrt(1 - proposed[edge])) - 1
    for j in range(p):
        for i in range(j):
            odds[j * (j - 1) // 2 + i] = base_odds[j, i]
    old_constants, new_constants = _constants(coefficients, odds), _constants(coefficients, proposed)
    for j in range(p):
        for i in range(j):
            edge = j * (j - 1) // 2 + i
            old, new, gain = odds[edge], proposed[edge], old_constants[edge]
            ratio = new / old
            for g in range(groups):
                gain *= ratio if graphs[g, j, i] else 1.0
            is_accepted = (new > 0) & (uniforms[edge] * new_constants[edge] < gain)
            odds[edge] = base_odds[j, i] = new if is_accepted else old
    return odds


@inlined
def _update_similarity(graphs: Graphs, odds: Array, similarity: Array, rng: np.random.Generator) -> None:
    """Make two proposals for each entry of ``Theta``."""
    current = _sum_of_logs(_constants(_coefficients(similarity), odds))
    for g in range(len(graphs)):
        for h in range(g):
            first, second, together = graphs[g].ravel(), graphs[h].ravel(), 0
            for k in range(len(first)):  # This counts each edge twice, as g' Theta g has each pair of classes twice.
                together += first[k] & second[k]
            for from_prior in (True, False):
                old = similarity[g, h]
                new, log_gain = _propose(old, from_prior, rng)
                similarity[g, h] = similarity[h, g] = new
                proposed = _sum_of_logs(_constants(_coefficients(similarity), odds))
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
    """Return the coefficients of ``C``: for each power of ``x``, a sum over the subsets of so many classes."""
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
def _constants(coefficients: Array, odds: Array) -> Array:
    """Return ``C`` for all edges at once, by Horner's rule."""
    constants = np.zeros_like(odds)
    for power in range(len(coefficients) - 1, -1, -1):
        coefficient = coefficients[power]
        for edge in range(len(odds)):
            constants[edge] = constants[edge] * odds[edge] + coefficient
    return constants


@inlined
def _sum_of_logs(values: Array) -> float:
    """Logarithms are slow, so one is taken only when the running product grows large. No value is below 1."""
    total, product = 0.0, 1.0
    for k in range(len(values)):
        product *= values[k]
        if product > 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)
