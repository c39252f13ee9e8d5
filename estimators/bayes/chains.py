"""What the samplers share: their settings' checks, and the means of a chain with their Monte Carlo errors."""

from collections.abc import Callable, Iterable
from numbers import Integral

import numpy as np

from ..arrays import Array
from ..errors import InputError

BATCHES = 20
MIXED = 0.05
"""The largest Monte Carlo error of a chain that counts as converged."""
REFRESH = 50
"""The inverse of a precision matrix is updated by rank two, and computed afresh after this many sweeps."""


def check_count(name: str, count: int, at_least: int) -> None:
    if not isinstance(count, Integral) or count < at_least:
        raise InputError(f"must be a whole number, {at_least} or more, got {count!r}", key=name)


def seeded(seed: int) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"must be a whole number, 0 or more, got {seed!r}", key="seed") from None


def batch_means(run: Callable[[int], Iterable[Array]], sweeps: int) -> list[tuple[Array, Array]]:
    """Run a chain in batches, and return the mean and its standard error for each array that ``run`` sums."""
    totals: dict[int, Array] = {}
    for length in np.diff(np.linspace(0, sweeps, BATCHES + 1).astype(int)).tolist():
        for k, sums in enumerate(run(length)):
            totals[k] = totals.get(k, 0.0) + np.stack([sums, sums**2 / length])
    moments = [total / sweeps for total in totals.values()]
    return [(mean, np.sqrt(np.maximum(square - mean**2, 0) / (BATCHES - 1))) for mean, square in moments]
