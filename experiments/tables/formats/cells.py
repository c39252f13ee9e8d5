"""The cells of a text file or a worksheet, before it is known which row is the header."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .numerals import Cell, as_text

JOINT = "\0"
Row = str | Sequence[Cell]
"""Cells, or a line's fields joined by ``JOINT``. One string for each line takes a fraction of the memory and time."""
Rows = dict[int, Row]
"""The rows that hold anything, by their line in the file."""

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff\ufffe\uffff]")


@dataclass(frozen=True)
class FormatFacts:
    """What a file's format says about its table."""

    header: int | None = None
    variables_in_rows: bool = False
    samples: frozenset[str] | None = None
    """The columns that are samples, if the format tells them from annotations."""
    traits: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """What the file says of its samples outside the table: by trait, each sample's level."""
    descriptions: frozenset[str] = frozenset()
    """The columns that describe the samples of a reshaped table, and so are no variables."""


@dataclass(frozen=True)
class Sheet:
    """A text file or one worksheet."""

    label: str
    rows: Rows
    name: str = ""
    hidden: bool = False
    separator: str = ""
    comments: Mapping[int, list[str]] = field(default_factory=dict)
    facts: FormatFacts = FormatFacts()


def tidy(value: object) -> Cell:
    """Return a number as a float, and anything else as text without stray white space."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def fields(row: Row, count: int = -1) -> Sequence[Cell]:
    """Return the cells as they were written. With ``count``, only the first that many can be relied on."""
    return row.split(JOINT, count) if isinstance(row, str) else row


def cells(row: Row) -> list[Cell]:
    return [tidy(cell) for cell in fields(row)]


def texts(row: Row) -> list[str]:
    return [as_text(tidy(cell)) for cell in fields(row)]


def width(row: Row) -> int:
    return row.count(JOINT) + 1 if isinstance(row, str) else len(row)


def filled(row: Row) -> int:
    return sum(cell != "" for cell in cells(row))
