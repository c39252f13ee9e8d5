"""Parse command-line overrides in Hydra's grammar."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Transformer
from hydra.errors import HydraException

from ..errors import StudyError
from ..limits import CELLS

VERBATIM = ("output", "experiment", "title", "cluster.scheduler_file")
"""These cannot be swept, so their commas, spaces, brackets and accents need no quoting."""


@dataclass(frozen=True)
class Override:
    line: str
    key: str
    action: Literal["set", "add", "delete"]
    values: tuple[Any, ...]
    is_sweep: bool = False


def parse_override(line: str) -> Override:
    left, equals, right = line.partition("=")
    key = left.lstrip("+~")
    action: Literal["set", "add", "delete"] = "delete" if line[:1] == "~" else "add" if line[:1] == "+" else "set"
    if not key or not (equals or action == "delete"):
        raise StudyError(
            f"'{line}' is not of the form key=value. If it is part of a path with spaces, quote it: 'output=my results'"
        )
    if action != "delete" and (key in VERBATIM or key.endswith(".label") or _is_file(right) or _is_column(key, right)):
        is_quoted = len(right) > 1 and right[0] == right[-1] and right[0] in "'\""
        return Override(line, key, action, (right[1:-1] if is_quoted else right,))
    try:
        parsed = OverridesParser.create().parse_override(line)
    except HydraException:
        raise StudyError(
            f"cannot read {right!r}. Close each bracket, and quote text that holds spaces, commas, brackets "
            f"or accents twice, like this: \"{left}='{right}'\"",
            key=key,
        ) from None
    if not parsed.is_sweep_override():
        return Override(line, key, action, (parsed.value(),))
    if not (parsed.is_choice_sweep() or parsed.is_range_sweep()) or "glob(" in right:
        raise StudyError("an axis needs its values, as a,b,c or range(start,stop,step)", key=key)
    values = tuple(itertools.islice(parsed.sweep_iterator(Transformer.identity), CELLS + 1))
    if len(values) > CELLS or not values:
        raise StudyError(f"{right} must give from 1 to {CELLS:,} values, the limit on cells", key=key)
    return Override(line, key, action, tuple(parsed._convert_value(value) for value in values), is_sweep=True)


def _is_column(key: str, text: str) -> bool:
    """One column's name needs no quoting, as in ``fusedbench fit``."""
    return key in ("data.group", "data.id") and text != "null" and not set(text) & set(",[")


def _is_file(text: str) -> bool:
    try:
        return Path(text).suffix[1:2].isalpha() and Path(text).is_file()
    except (OSError, ValueError):
        return False
