"""Transforms that bring skewed data nearer to a Gaussian. Each takes ``(n, p)`` values, and leaves NaN as it is."""

from collections.abc import Iterable

import numpy as np

from ...estimators.arrays import Array


def centred_log_ratios(logs: Array) -> Array:
    """Subtract each sample's mean logarithm (Aitchison, JRSS B 44, 1982).

    The mean of an incomplete sample would depend on which variables it lacks. It is therefore taken as the mean of all
    variables, plus the mean by which the sample's own values exceed their variables' means.
    """
    usual = np.nanmean(logs, axis=0)
    return logs - usual.mean() - np.nanmean(logs - usual, axis=1, keepdims=True)


def normal_scores(values: Array, classes: Iterable[list[int]]) -> Array:
    """Replace the rank r among a class's n values by the normal quantile of (r - 1/2) / n. Ties share their mean rank.

    Ranks over all classes would make their mixture Gaussian, and leave each class skewed if their means differ.
    """
    from scipy.special import ndtri
    from scipy.stats import rankdata

    scores = np.empty_like(values)
    for rows in classes:
        ranks = rankdata(values[rows], axis=0, nan_policy="omit")
        scores[rows] = ndtri((ranks - 0.5) / np.isfinite(ranks).sum(axis=0))
    return scores
