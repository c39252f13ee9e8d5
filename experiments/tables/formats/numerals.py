"""Numbers as tables spell them: decimal points or commas, with or without marks between thousands."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import StudyError

Cell = str | float
LARGEST = 1e100

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "<na>"})
_TYPOGRAPHY = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\u2019", "---.,'")
_OTHER = {".": ",", ",": "."}
_PLAIN = {mark: re.compile(rf"[+-]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+)?") for mark in ".,"}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?")
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty or spells a missing value."""
    return cell.lower() in _MISSING if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or any(_fits(cell.translate(_TYPOGRAPHY), mark) for mark in ".,")


def as_text(cell: Cell) -> str:
    """Spell a cell as a name, so that a workbook's number 7 is the CSV file's ``7``."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _fits(text: str, mark: str) -> bool:
    return bool(_PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text))


@dataclass(frozen=True)
class Notation:
    """How one table writes its numbers."""

    decimal: str | None
    """The decimal mark, or None if nothing in the table tells."""
    groups: bool
    """Whether the other mark is known to stand between thousands."""

    @classmethod
    def infer(cls, cells: Iterable[Cell], separator: str, decimal: str | None) -> "Notation":
        """Follow the setting ``decimal``, or else the majority of those cells that can be read in one way only."""
        if decimal is not None:
            return cls({"point": ".", "comma": ","}[decimal], groups=True)
        votes, groups = dict.fromkeys(".,", 0), dict.fromkeys(".,", False)
        for text in (cell.translate(_TYPOGRAPHY) for cell in cells if isinstance(cell, str)):
            marks = [mark for mark in ".," if _fits(text, mark)]
            if len(marks) == 1:
                votes[marks[0]] += 1
                groups[marks[0]] |= _OTHER[marks[0]] in text
        if not any(votes.values()):
            return cls(None if separator == ";" else ".", False)
        mark = max(votes, key=votes.__getitem__)
        return cls(mark, groups[mark])

    def read(self, cell: Cell, key: str) -> float:
        """Return the cell's finite value, or refuse it and say what is wrong."""
        value = self._parse(cell, key) if isinstance(cell, str) else cell
        if not abs(value) < LARGEST:
            raise StudyError(f"{as_text(cell)!r} is infinite or too large")
        return value

    def _parse(self, cell: str, key: str) -> float:
        text, mark = cell.translate(_TYPOGRAPHY), self.decimal or "."
        if _EITHER.fullmatch(text) and (self.decimal is None or (mark not in text and not self.groups)):
            raise StudyError(
                f"{cell!r} could have a decimal mark or a mark between thousands."
                f" Set {key}.decimal=point or {key}.decimal=comma"
            )
        if _fits(text, mark):
            return float(re.sub(f"[{_OTHER[mark]} ']", "", text).replace(",", "."))
        if is_number(text):
            raise StudyError(f"{cell!r} does not have the table's decimal {'point' if mark == '.' else 'comma'}")
        raise StudyError(f"{cell!r} is not a number")
