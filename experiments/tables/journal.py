"""The record of what was left out of a table or changed in it, which the report shows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

from .formats import listing

Change = dict[str, str | int]

MAX_NAMES = 200


@dataclass
class Journal:
    label: str = ""
    """The table's name in warnings."""
    changes: list[Change] = field(default_factory=list)

    def record(self, change: str, reason: str, unit: str, count: int, names: Sequence[str] = ()) -> None:
        """Note a change to ``count`` samples, variables, columns or values."""
        if count:
            which = listing(names, MAX_NAMES)
            self.changes.append({"change": change, "count": count, "of": f"{unit}s", "reason": reason, "which": which})

    def leave_out(self, unit: str, names: Sequence[str], reason: str, advice: str = "", *, warn: bool = True) -> None:
        """Note what is left out. Only what the user named or counted needs no warning."""
        self.record("left out", reason, unit, len(names), names)
        if names and warn:
            self.warn(f"left out {listing(names)} ({counted(len(names), unit)}): {reason}. {advice}".rstrip())

    def warn(self, text: str) -> None:
        warnings.warn(f"{self.label}: {text}", stacklevel=3)


def counted(count: int, unit: str) -> str:
    return f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
