"""Check the config values that name columns, levels or pairs of them."""

from typing import Any

from ..config.values import sequence, text
from ..errors import StudyError
from ..tables.cells import tidy
from ..tables.numerals import as_text

Pairs = tuple[tuple[str, str], ...]


def parse_name(key: str, value: Any) -> str:
    if isinstance(value, bool):
        raise StudyError(f"{key}: a name was read as {str(value).lower()}. Put it in quotes.")
    text(key, value)
    return as_text(tidy(value))


def parse_names(key: str, value: Any) -> tuple[str, ...]:
    """Take one name as a list of one."""
    names = tuple(
        parse_name(key, item) for item in (value if isinstance(value, list) else [value] * (value is not None))
    )
    if len(set(names)) < len(names):
        raise StudyError(f"{key}: {max(names, key=names.count)!r} is listed twice")
    return names


def parse_pairs(key: str, value: Any) -> Pairs | None:
    if value is None:
        return None
    items = sequence(key, value)
    pairs = [parse_names(key, item) for item in (items if not items or isinstance(items[0], list) else [items])]
    if any(len(pair) != 2 for pair in pairs):
        raise StudyError(f"{key}: must be a pair such as [a, b], or a list of pairs, got {value!r}")
    return tuple(dict.fromkeys((pair[0], pair[1]) for pair in pairs))
