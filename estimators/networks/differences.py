"""Tests and intervals for the differences of partial correlations between classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Array
from .discoveries import adjust_families, favour
from .unshrunk import Conditioner, Unshrunk

_ANGLES = np.linspace(0, 2 * np.pi, 180, endpoint=False)


@dataclass(frozen=True)
class Differences:
    """The differential edges, with the strongest evidence first."""

    classes: NDArray[np.intp]
    """``(D, 2)``."""
    variables: NDArray[np.intp]
    """``(D, 2)``."""
    partial_correlation: Array
    """``(D, 2)``: in each of the two classes."""
    interval: Array
    """``(D, 2)``, for ``size``. They allow for the selection: the share that miss is at most the rate, on average."""
    p_value: Array
    adjusted_p_value: Array

    @property
    def size(self) -> Array:
        """The partial correlation in the first class, less that in the second."""
        return self.partial_correlation[:, 0] - self.partial_correlation[:, 1]


def find_differences(conditioner: Conditioner, compare: Sequence[tuple[int, int]], fdr: float) -> Differences:
    """Test each pair of variables in each comparison, which is a family of its own."""
    classes, pairs = np.array(compare, dtype=np.intp).reshape(-1, 2), np.transpose(np.triu_indices(conditioner.p, 1))
    if not len(classes):
        return Differences(classes, classes, np.empty((0, 2)), np.empty((0, 2)), np.empty(0), np.empty(0))
    sides = [conditioner.compared(*groups) for groups in compare]
    p_values = np.stack([_p_values(a.fisher - b.fisher, a.variance + b.variance, a, b) for a, b in sides])
    weights = np.stack([_weights(a, b, conditioner.p) for a, b in sides])
    adjusted = adjust_families(p_values / weights)
    which, pair = np.nonzero(adjusted <= fdr)
    # Each interval may miss as often as its test could err (Benjamini and Yekutieli, JASA 100, 2005).
    counts = np.bincount(which, minlength=len(sides))
    misses = fdr * np.mean(counts > 0) * counts[which] * weights[which, pair] / len(pairs)
    values, interval = np.empty((2, len(pair), 2))
    for c, both in enumerate(sides):
        own = which == c
        a, b = (side[pair[own]] for side in both)
        values[own], interval[own] = np.transpose([a.correlation, b.correlation]), _intervals(a, b, misses[own])
    order = np.lexsort((p_values[which, pair], adjusted[which, pair]))
    which, pair = which[order], pair[order]
    return Differences(
        classes[which], pairs[pair], values[order], interval[order], p_values[which, pair], adjusted[which, pair]
    )


def _freedom(a: Unshrunk, b: Unshrunk) -> Array:
    """Fisher's transform has an excess kurtosis of 2 / freedom. Student's t with these has that of a sum of two."""
    return 3 * (a.variance + b.variance) ** 2 / (a.variance**2 / a.freedom + b.variance**2 / b.freedom)


def _p_values(estimate: Array, variance: Array, a: Unshrunk, b: Unshrunk) -> Array:
    return 2 * special.stdtr(_freedom(a, b), -np.abs(estimate) / np.sqrt(variance))


def _weights(a: Unshrunk, b: Unshrunk, p: int) -> Array:
    """Favour the edges of both classes together. Their weighted mean is uncorrelated with their difference."""
    variance = 1 / (1 / a.variance + 1 / b.variance)
    mean = variance * (a.fisher / a.variance + b.fisher / b.variance)
    return favour(_p_values(mean, variance, a, b), p)


def _intervals(a: Unshrunk, b: Unshrunk, misses: Array) -> Array:
    """Take the range of the difference over an ellipse around the two transforms. It has 0 where the test has."""
    radius = -special.stdtrit(_freedom(a, b), np.minimum(misses, 1) / 2)
    # These angles include the two that lead straight to and from equality.
    angles = np.arctan2(-np.sqrt(b.variance), np.sqrt(a.variance)) + _ANGLES[:, None]
    first = np.tanh(a.fisher + radius * np.sqrt(a.variance) * np.cos(angles))
    differences = first - np.tanh(b.fisher + radius * np.sqrt(b.variance) * np.sin(angles))
    return np.transpose([differences.min(axis=0), differences.max(axis=0)])
