"""Tests and intervals for the differences of partial correlations between classes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Array
from .pairs.discoveries import favour, favour_gradually
from .pairs.unshrunk import ClassContrast
from .pairs.weak_causes import Guard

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
    all_p_values: Array
    """``(comparisons, pairs)``, called or not, with the pairs in the order of ``numpy.triu_indices``."""
    all_adjusted_p_values: Array

    @property
    def size(self) -> Array:
        """The partial correlation in the first class, less that in the second."""
        return self.partial_correlation[:, 0] - self.partial_correlation[:, 1]


def find_differences(guard: Guard, compare: Sequence[tuple[int, int]], fdr: float) -> Differences:
    """Test each pair of variables in each comparison, which is a family of its own."""
    p = guard.conditioner.p
    classes, pairs = np.array(compare, dtype=np.intp).reshape(-1, 2), np.transpose(np.triu_indices(p, 1))
    if not len(classes):
        by_class, single, by_pair = np.empty((0, 2)), np.empty(0), np.empty((0, len(pairs)))
        return Differences(classes, classes, by_class, by_class, single, single, by_pair, by_pair)

    def weigh(comparisons: Sequence[ClassContrast]) -> Array:
        # With too few samples to condition on all variables, many edges are only faintly seen, and deserve some weight.
        rules = [favour if guard.conditioner.limit(*groups) is None else favour_gradually for groups in compare]
        return np.stack([rule(each.common_p_value, p) for rule, each in zip(rules, comparisons, strict=True)])

    comparisons, weights, adjusted = guard.test(compare, guard.conditioner.compare, weigh, fdr, fdr)
    p_values = np.stack([each.p_value for each in comparisons])
    which, pair = np.nonzero(adjusted <= fdr)
    # Each interval may miss as often as its test could err (Benjamini and Yekutieli, JASA 100, 2005).
    counts = np.bincount(which, minlength=len(compare))
    misses = fdr * np.mean(counts > 0) * counts[which] * weights[which, pair] / len(pairs)
    values, interval = np.empty((2, len(pair), 2))
    for c, comparison in enumerate(comparisons):
        own = which == c
        found = comparison[pair[own]]
        values[own] = np.transpose([found.first.correlation, found.second.correlation])
        interval[own] = _intervals(found, misses[own])
    order = np.lexsort((p_values[which, pair], adjusted[which, pair]))
    which, pair = which[order], pair[order]
    return Differences(
        classes[which],
        pairs[pair],
        values[order],
        interval[order],
        p_values[which, pair],
        adjusted[which, pair],
        p_values,
        adjusted,
    )


def _intervals(found: ClassContrast, misses: Array) -> Array:
    """Take the range of the difference over an ellipse around the two transforms. It has 0 where the test has."""
    radius = -special.stdtrit(found.freedom, np.minimum(misses, 1) / 2)
    first_error, second_error = np.sqrt(found.first.variance), np.sqrt(found.second.variance)
    shared, own = second_error * found.link, second_error * np.sqrt(1 - found.link**2)
    # These angles include the two that lead straight to and from equality.
    angles = np.arctan2(-own, first_error - shared) + _ANGLES[:, None]
    first = np.tanh(found.first.estimate + radius * first_error * np.cos(angles))
    second = np.tanh(found.second.estimate + radius * (shared * np.cos(angles) + own * np.sin(angles)))
    return np.transpose([(first - second).min(axis=0), (first - second).max(axis=0)])
