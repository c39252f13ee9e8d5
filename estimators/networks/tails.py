"""Find the variables that are too far from normal for the score test. Strong skew shows as heavy tails too."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array

_MEAN_EXCESS, _OWN_EXCESS = 0.5, 10.0
"""Of the kurtosis: over all variables, and in any one. The test's size rises from a mean of about 1."""


def heavy_tailed(samples: Sequence[Array]) -> NDArray[np.intp]:
    """Return the variables to blame, the worst first, or none if the data are close enough to normal."""
    total, count = np.zeros(samples[0].shape[1]), sum(map(len, samples))
    for rows in samples:
        n, scores = len(rows), (rows - rows.mean(axis=0)) / rows.std(axis=0)
        total += (scores**4).sum(axis=0) - 3 * n * (n - 1) / (n + 1)
    excess, error = total / count, np.sqrt(24 / count)
    is_general = excess.mean() > max(_MEAN_EXCESS, 3 * error / np.sqrt(len(excess)))
    limit = min(max(_MEAN_EXCESS, 2 * error), excess.mean()) if is_general else _OWN_EXCESS
    return np.argsort(-excess, kind="stable")[: np.count_nonzero(excess >= limit)]
