"""Checks of single settings. The key of each error is the setting's name."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import DesignError

Array = NDArray[np.float64]


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def is_list(value: Any) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str | bytes)


def whole(key: str, value: Any, at_least: int, at_most: float = math.inf) -> int:
    if not is_number(value) or value != int(value) or not at_least <= value <= at_most:
        bounds = f"of at least {at_least}" if at_most == math.inf else f"from {at_least} to {at_most}"
        raise DesignError(f"must be a whole number {bounds}, got {value!r}", key=key)
    return int(value)


def between(key: str, value: Any, least: float, most: float) -> float:
    if not is_number(value) or not least <= value <= most:
        raise DesignError(f"must be a number from {least:g} to {most:g}, got {value!r}", key=key)
    return float(value)


def fraction(key: str, value: Any) -> float:
    return between(key, value, 0, 1)


def flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DesignError(f"must be true or false, got {value!r}", key=key)
    return bool(value)


def by_class(key: str, value: Any, groups: int) -> list[Any]:
    """Return each class's value of a setting that is one value, or a list over the classes."""
    if not is_list(value):
        return [value] * groups
    if len(value) != groups:
        raise DesignError(f"must be one value, or a list of one for each of the {groups} classes", key=key)
    return list(value)


def choice(key: str, value: Any, options: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise DesignError(f"unknown name {value!r}. {nearest(value, options)}", key=key)


def nearest(name: object, options: Sequence[str]) -> str:
    near = get_close_matches(str(name), options, n=1)
    return f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(options) or '(there are none)'}."
