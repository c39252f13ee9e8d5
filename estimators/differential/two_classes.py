"""What a method for the difference of two classes needs of its data."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..correlations.kinds import PAIRWISE
from ..errors import InputError


def check_two_classes(sizes: Sequence[int], p: int, *, at_least: int = 3) -> None:
    if len(sizes) != 2:
        raise InputError(f"the method compares exactly 2 classes (groups), but there are {len(sizes)}")
    if p < 2:
        raise InputError("the method needs at least 2 variables (p)")
    if min(sizes) < at_least:
        raise InputError(f"the method needs {at_least} samples (n) in each class for {p} variables, got {min(sizes)}")


def check_variances(covariances: Array) -> None:
    is_constant = covariances.diagonal(axis1=1, axis2=2) <= 0
    if is_constant.any():
        g, j = np.argwhere(is_constant)[0]
        raise InputError(f"column {j + 1} is constant, so it has no precision to compare", key=f"samples[{g}]")


def warn_unless_pearson(correlation: str) -> None:
    if correlation in PAIRWISE:
        message = f"the test can reject too often, since {correlation} correlations vary more than Pearson's"
        warnings.warn(message, UserWarning, stacklevel=2)
