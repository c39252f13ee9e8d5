"""Refuse an unknown option by naming the nearest valid one."""

from collections.abc import Sequence
from difflib import get_close_matches


def check_choice(key: str, value: object, choices: Sequence[str]) -> None:
    """Raise a ValueError unless ``value`` is one of ``choices``."""
    if isinstance(value, str) and value in choices:
        return
    nearest = get_close_matches(str(value), choices, n=1, cutoff=0)[0]
    raise ValueError(f"{key}: unknown name {value!r}. Did you mean {nearest!r}? The choices are {', '.join(choices)}.")
