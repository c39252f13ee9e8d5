"""The published values that are stored with a study's results."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Published:
    place: Mapping[str, Any]
    """The cell and the method, and the class if the value is that of one."""
    metric: str
    text: str
    """The value as it was typed."""
    value: float
    rounding: float
    """Half a unit of its last printed digit."""
    replicates: int
    standard_error: float | None = None
    q1: float | None = None
    q3: float | None = None
    summary: str | None = None
    point: int | None = None
    """The flat index of a point of a surface."""
    parameters: Mapping[str, str] | None = None
    """The values of that point, as they were typed."""


@dataclass(frozen=True)
class PublishedTable:
    file: str
    risk: str
    """The summary of the study that the values were typed for."""
    values: Sequence[Published]
    left_out: Mapping[str, int]
    """How many values do not apply, since what they name was ``dropped`` or ``changed``."""

    @classmethod
    def from_json(cls, text: str, dimensions: Sequence[str]) -> "PublishedTable":
        if not text:
            return cls("", "", [], {})
        stored, values = json.loads(text), []
        for fields in stored["values"]:
            entries = fields.pop("place")
            place = {name: entries.pop(name) for name in dimensions if name in entries}
            del fields["row"]
            values.append(Published(place, parameters=entries, **fields))
        return cls(stored["file"], stored["risk"], values, stored["left_out"])

    def at(self, metric: str, place: Mapping[str, Any]) -> list[Published]:
        return self._by_place.get((metric, frozenset(place.items())), [])

    @cached_property
    def _by_place(self) -> dict[tuple[str, frozenset[tuple[str, Any]]], list[Published]]:
        found: dict[tuple[str, frozenset[tuple[str, Any]]], list[Published]] = {}
        for value in self.values:
            found.setdefault((value.metric, frozenset(value.place.items())), []).append(value)
        return found
