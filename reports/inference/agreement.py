"""Whether a published value agrees with ours, given the Monte Carlo error of both and the digits that were printed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..published import Published
from ..results import Array, Results
from .intervals import Statistic, risk
from .samples import Sample, sample, sample_at_point

LEVEL = 0.01
"""The nominal chance that two runs of one study disagree. It is low, since both errors are only estimated."""
_FEWEST = 3
"""On two replicates, Student's quantile is so large that almost anything would agree."""
_QUARTILES_TO_ERROR = 0.93
"""For normal values, the standard error of a median is this times the interquartile range over the root of n."""


@dataclass(frozen=True)
class Agreement:
    published: Published
    summary: str
    ours: Statistic
    tolerance: float
    """The largest gap that chance and rounding explain. It is NaN if we have too few replicates to tell."""

    @property
    def agrees(self) -> bool | None:
        return None if math.isnan(self.tolerance) else abs(self.ours.value - self.published.value) <= self.tolerance

    @property
    def ratio(self) -> float:
        return self.ours.value / self.published.value if self.published.value else math.nan


def compare_published(results: Results) -> list[Agreement]:
    return [_compare(results, published) for published in results.published.values]


def _compare(results: Results, published: Published) -> Agreement:
    if not results.has_quantity(published.metric):  # a diagnostic that no fit has given
        return Agreement(published, "", risk(Sample.of(np.empty(0))), math.nan)
    if published.point is None:
        values = sample(results, published.metric, published.place)
    else:
        values = sample_at_point(results, published.metric, published.place, published.point)
    is_rate = results.quantity(published.metric).is_rate
    summary = published.summary or ("mean" if is_rate else results.published.risk)
    return judge(published, values, summary)


def judge(published: Published, values: Sample, summary: str) -> Agreement:
    ours, finished = risk(values, summary), np.sort(values.values[np.isfinite(values.values)])
    count = len(finished)
    if count < _FEWEST:
        return Agreement(published, summary, ours, math.nan)
    error = _median_error(finished) if summary == "median" else risk(values.kept(~values.failed), "mean").error
    our_margin = _quantile(count) * error
    if summary == "mean" and math.isfinite(np.ptp(values.bounds)) and np.isin(finished, values.bounds).mean() >= 0.5:
        # Rare events show too little spread, so the interval that allows for them takes its place.
        lower, upper = np.clip(ours.interval(), *values.bounds)
        our_margin = max(our_margin, upper - ours.value if published.value > ours.value else ours.value - lower)

    if published.standard_error is not None:
        their_margin = _quantile(published.replicates) * published.standard_error
    elif published.q1 is not None and published.q3 is not None:
        their_error = _QUARTILES_TO_ERROR * (published.q3 - published.q1) / math.sqrt(published.replicates)
        their_margin = _quantile(published.replicates) * their_error
    else:
        # Their values are taken to spread as ours do.
        their_margin = our_margin * math.sqrt(
            (1 / published.replicates + values.overlap) / (1 / count + values.overlap)
        )
    rounding = published.rounding + 1e-9 * abs(published.value)
    return Agreement(published, summary, ours, math.hypot(our_margin, their_margin) + rounding)


def _quantile(replicates: int) -> float:
    return float(-special.stdtrit(max(replicates - 1, 1), LEVEL / 2))


def _median_error(ordered: Array) -> float:
    """The bootstrap's standard error of a median, in Maritz and Jarrett's closed form."""
    shape = (len(ordered) + 1) / 2
    weights = np.diff(special.betainc(shape, shape, np.linspace(0, 1, len(ordered) + 1)))
    return math.sqrt(weights @ (ordered - weights @ ordered) ** 2)
