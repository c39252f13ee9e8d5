"""What is known of a metric or a diagnostic: its name, its worse direction, its range, and whether it is a rate.

Results may declare the last two. Where they do not, a built-in metric is known by its name, and others by their values.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bounds = tuple[float, float]

UNBOUNDED, NOT_NEGATIVE, SHARE = (-math.inf, math.inf), (0.0, math.inf), (0.0, 1.0)
TIMES = {"seconds": "Run time (s)", "cpu_seconds": "CPU time (s)"}
_RATES = ("false_share", "differential_false_share", "rejected", "rejection_rate")
_SHARES = (
    "classification_error accuracy empty_accuracy edge_precision recall false_positive_rate f1 density auc "
    "average_precision differential_recall differential_false_positive_rate differential_precision differential_auc "
    "differential_power_area"
)
_SIZES = (
    "frobenius quadratic kullback_leibler relative_frobenius spectral matrix_l1 difference_frobenius edge_count "
    "differential_count error_where_different error_where_equal"
)
_BUILT_IN = {
    **dict.fromkeys([*_RATES, *_SHARES.split()], SHARE),
    **dict.fromkeys([*_SIZES.split(), *TIMES], NOT_NEGATIVE),
    "matthews": (-1.0, 1.0),
    "differential_matthews": (-1.0, 1.0),
    "held_out_loss": UNBOUNDED,
}
_ROUNDING = 1e-9
"""Rounding error can take a value this far out of its range."""


@dataclass(frozen=True)
class Quantity:
    label: str
    worse: int
    """1 if a higher value is worse, -1 if a lower one is, and 0 if neither."""
    is_rate: bool
    """A rate is summarised by its mean, since the median of rare events is zero."""
    bounds: Bounds

    @property
    def worst(self) -> float:
        """The value that stands for a failed fit."""
        return self.worse * math.inf if self.worse else math.nan


def describe_quantity(name: str, function: str, attributes: Mapping[Any, Any], values: NDArray[Any]) -> Quantity:
    """``function`` is the ``_target_`` of a metric, and the name of any other quantity."""
    values = values[np.isfinite(values)]
    is_binary = values.size > 0 and bool(np.isin(values, (0, 1)).all())
    is_rate = bool(attributes.get("rate")) or function in _RATES or is_binary
    bounds = float(attributes.get("lowest", -math.inf)), float(attributes.get("highest", math.inf))
    if bounds == UNBOUNDED:
        bounds = _BUILT_IN.get(function) or _apparent_bounds(values, is_rate)
    if not _contains(bounds, values):
        bounds = _apparent_bounds(values, is_rate)
    if name in TIMES:
        return Quantity(TIMES[name], 1, False, bounds)
    worse = {"lower": 1, "higher": -1}.get(attributes.get("better", ""), 0)
    return Quantity(str(attributes.get("long_name", name.replace("_", " "))), worse, is_rate, bounds)


def _apparent_bounds(values: NDArray[Any], is_rate: bool) -> Bounds:
    """Values that are all small and positive are more likely a loss than a share."""
    if _contains(SHARE, values) and (is_rate or (values == 0).any() or (values > 0.5).any()):
        return SHARE
    return NOT_NEGATIVE if _contains(NOT_NEGATIVE, values) else UNBOUNDED


def _contains(bounds: Bounds, values: NDArray[Any]) -> bool:
    return bool(((values >= bounds[0] - _ROUNDING) & (values <= bounds[1] + _ROUNDING)).all())
