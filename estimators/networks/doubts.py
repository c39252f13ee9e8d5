"""The warning that a test may not keep its stated rate, and the signs in the rows that lead to it."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

import numpy as np
from scipy import fft, special

from ..arrays import Array

_REASONS = {
    "too_dense": "there are too few samples to rule out that indirect associations pass as edges or differences."
    " Test fewer variables, or leave out small classes",
    "collinear": "some variables are linear combinations of others, which alone makes edges among them."
    " Leave out copies and totals",
    "similar_rows": "the rows do not seem to be independent, as with repeated measures, series in time or batches."
    " Give subjects, time or covariates",
    "paired_rows": "the rows of different classes seem to come from the same subjects. Give subjects",
    "zeros": "the shares of zeros are unequal, as when one class loses more values, and that alone makes differences",
}
_SHUFFLES = 200
"""Independent rows show each sign at most once in so many data sets."""
_MOST_ROWS = 2000
"""The search for near copies compares all pairs of at most so many rows."""


class RateWarning(UserWarning):
    """A test may not keep its stated error rate on these data.

    ``kind`` is ``too_dense``, ``collinear``, ``similar_rows``, ``paired_rows`` or ``zeros``. ``classes`` and
    ``variables`` are those concerned, counted from 0.
    """

    def __init__(self, kind: str, classes: Iterable[int], variables: Iterable[int] = ()) -> None:
        self.kind, self.classes, self.variables = kind, tuple(map(int, classes)), tuple(map(int, variables))
        super().__init__(self.kind, self.classes, self.variables)

    def __str__(self) -> str:
        where = f"class {_counted(self.classes)}"
        if self.variables:
            where += f" (column {_counted(self.variables)})"
        return f"The error rate is not assured: in {where}, {_REASONS[self.kind]}."


def _counted(numbers: Sequence[int]) -> str:
    listed = ", ".join(str(number + 1) for number in numbers[:8])
    return listed if len(numbers) <= 8 else f"{listed} and {len(numbers) - 8} more"


def warn(doubts: Iterable[RateWarning]) -> None:
    """Issue the warnings at the line that called the test."""
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)


def signs_of_dependence(classes: Sequence[Array]) -> list[RateWarning]:
    """Look for rows that resemble each other more than independent ones would, within classes and between them.

    A sign in the order of the rows must be large enough to matter, and larger than in many random orders. So it is
    as rare for skewed and discrete data as for normal ones.
    """
    scores, shuffles = [_normal_scores(rows) for rows in classes], _SHUFFLES * len(classes)
    similar, paired = _near_copies(classes, scores)
    signs = (_mean_lag_one, 0.1), (_second_largest_lag_one, 0.4), (_best_lag, 0.05)
    for g, rows in enumerate(scores):
        if any(_stands_out(statistic, rows, least, shuffles) for statistic, least in signs):
            similar.add(g)
    for g, (first, second) in enumerate(pairwise(scores)):
        if len(first) == len(second) and _stands_out(_matching(first), second, 0.1, shuffles):
            paired |= {g, g + 1}
    found = {"similar_rows": similar, "paired_rows": paired}
    return [RateWarning(kind, sorted(groups)) for kind, groups in found.items() if groups]


def unequal_zeros(classes: Sequence[Array]) -> list[RateWarning]:
    """Look for measured variables, unlike counts and ratings, that are zero more often in some classes."""
    stacked = np.vstack(classes)
    measured = np.flatnonzero((stacked != np.round(stacked)).any(axis=0) & (stacked == 0).any(axis=0))
    sizes = np.array([[len(rows)] for rows in classes])
    shares = np.array([(rows[:, measured] == 0).mean(axis=0) for rows in classes])
    common = (stacked[:, measured] == 0).mean(axis=0)
    chi_squared = (sizes * (shares - common) ** 2).sum(axis=0) / (common * (1 - common))
    is_unequal = special.chdtrc(len(classes) - 1, chi_squared) * len(measured) < 1 / _SHUFFLES
    return [RateWarning("zeros", range(len(classes)), measured[is_unequal])] if is_unequal.any() else []


def _normal_scores(rows: Array) -> Array:
    """Return centred columns of unit length, which depend only on the ranks. Tied values share their mean rank."""
    ordered = np.sort(rows, axis=0)
    ranks = np.empty(rows.shape)
    for j, (column, values) in enumerate(zip(ordered.T, rows.T, strict=True)):
        ranks[:, j] = (column.searchsorted(values, "left") + column.searchsorted(values, "right")) / 2
    scores = special.ndtri(ranks / len(rows))
    scores -= scores.mean(axis=0)
    return scores / np.maximum(np.linalg.norm(scores, axis=0), 1e-9)


def _stands_out(statistic: Callable[[Array], float], rows: Array, least: float, shuffles: int) -> bool:
    observed, rng = statistic(rows), np.random.default_rng(0)
    return observed > least and all(statistic(rng.permutation(rows)) < observed - 1e-12 for _ in range(shuffles))


def _mean_lag_one(scores: Array) -> float:
    return float(np.vdot(scores[1:], scores[:-1])) / scores.shape[1]


def _second_largest_lag_one(scores: Array) -> float:
    """It takes two variables with a memory to make a false edge."""
    return float(np.sort((scores[1:] * scores[:-1]).sum(axis=0))[-2:][0])


def _best_lag(scores: Array) -> float:
    """Return the largest mean autocorrelation. In a table that is sorted by visit, a subject's rows lie far apart."""
    length = fft.next_fast_len(2 * len(scores), real=True)
    power = (np.abs(fft.rfft(scores, length, axis=0)) ** 2).mean(axis=1)
    return float(fft.irfft(power, length)[1 : len(scores) // 2 + 2].max())


def _matching(first: Array) -> Callable[[Array], float]:
    return lambda second: float(np.vdot(first, second)) / first.shape[1]


def _near_copies(classes: Sequence[Array], scores: Sequence[Array]) -> tuple[set[int], set[int]]:
    """Return the classes where three rows in four have a near copy: in the same class, and in another.

    Normal scores are about symmetric, so an independent row is no closer to its nearest neighbour than to the mirror
    image of its farthest. That fails for variables with many ties, which are left out.
    """
    is_smooth = np.ones(classes[0].shape[1], dtype=bool)
    for rows in classes:
        ordered, run = np.sort(rows, axis=0), max(len(rows) // 10, 2)
        is_smooth &= (ordered[run:] > ordered[:-run]).all(axis=0)
    kept = [rows[: _MOST_ROWS // len(scores), is_smooth] for rows in scores]
    similar, paired = set[int](), set[int]()
    if is_smooth.sum() < 8 or min(map(len, kept)) < 10:
        return similar, paired
    group = np.repeat(np.arange(len(kept)), [len(rows) for rows in kept])
    directions = np.vstack(kept)
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-9)
    closeness = np.arctanh(np.clip(directions @ directions.T, -0.999, 0.999))
    np.fill_diagonal(closeness, 0)
    gap = (closeness.max(axis=1) + closeness.min(axis=1)) / closeness.std()
    neighbour = group[closeness.argmax(axis=1)]
    for g in range(len(kept)):
        if np.quantile(gap[group == g], 0.25) > 1:
            (similar if np.mean(neighbour[group == g] == g) > 0.5 else paired).add(g)
    return similar, paired
