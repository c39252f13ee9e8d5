"""The false discovery rate over several families of tests, such as the networks of some classes."""

import numpy as np

from ...arrays import Array

_LIKELY = 0.1
"""The false discovery rate at which side evidence marks a test as promising."""


def benjamini_hochberg(p_values: Array) -> Array:
    """Return for each of a vector of p-values the least false discovery rate at which it is a discovery."""
    order = np.argsort(p_values)[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum.accumulate(p_values[order] * len(order) / np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def favour(side_p_values: Array, count: int) -> Array:
    """Return weights of mean 1, which move up to half of the level to the tests that side evidence marks.

    Dividing p-values by them keeps the rate if that evidence is independent of the tests (Genovese, Roeder and
    Wasserman, Biometrika 93, 2006). It marks its own discoveries, and the best ``count`` that are promising at all.
    """
    count = min(count, len(side_p_values))
    leading = side_p_values <= min(np.partition(side_p_values, count - 1)[count - 1], _LIKELY / 2)
    marked = leading | (benjamini_hochberg(side_p_values) <= _LIKELY)
    extra = marked * len(marked) / (2 * max(marked.sum(), count))
    return 1 - extra.mean() + extra


def favour_gradually(side_p_values: Array, count: int) -> Array:
    """Return weights of mean 1 that grow with the side evidence, for the pairs of ``count`` variables.

    Four fifths of the level go out in inverse proportion to the side p-values. These count as no smaller than those of
    the best ``count / 5`` pairs would be by chance, so that a few sure edges do not take it all.
    """
    evidence = 1 / np.maximum(side_p_values, 0.4 / count)
    return 0.2 + 0.8 * evidence / evidence.mean()


def adjust_families(p_values: Array) -> Array:
    """Adjust ``(families, tests)`` p-values, after Benjamini and Bogomolov (JRSS B 76, 2014).

    Each family keeps the rate on its own. Its level is lowered by the share of families with no discovery, so that if
    all is null, the chance of any discovery stays at the rate however many families there are.
    """
    within = np.stack([benjamini_hochberg(family) for family in p_values])
    adjusted = np.ones_like(within)
    for rank, least in enumerate(np.sort(within.min(axis=1)), 1):
        np.minimum(adjusted, np.maximum(within, least) * (len(within) / rank), out=adjusted)
    return adjusted
