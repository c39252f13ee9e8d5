"""Check the config values that name columns, levels or pairs of them."""

from typing import Any

from ..config.values import sequence
from ..errors import StudyError
from ..tables.settings import parse_name, parse_names

__all__ = ["Pairs", "parse_name", "parse_names", "parse_pairs"]

Pairs = tuple[tuple[str, str], ...]


def parse_pairs(key: str, value: Any) -> Pairs | None:
    if value is None:
        return None
    items = sequence(key, value)
    pairs = [parse_names(key, item) for item in (items if not items or isinstance(items[0], list) else [items])]
    if any(len(pair) != 2 for pair in pairs):
        raise StudyError(f"must be a pair such as [a, b], or a list of pairs, got {value!r}", key=key)
    return tuple(dict.fromkeys((pair[0], pair[1]) for pair in pairs))
