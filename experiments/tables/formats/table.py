"""Named columns of cells, which remember their places in the file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

from ...errors import StudyError, nearest
from .cells import JOINT, FormatFacts, tidy
from .grid import Grid
from .numerals import Cell, as_text

Key = TypeVar("Key")


@dataclass(frozen=True)
class CellTable:
    """A rectangle of cells under a header. The places of its rows and columns serve messages."""

    label: str
    names: list[str]
    grid: Grid
    header_place: str
    row_places: list[str]
    column_places: list[str]
    separator: str = ""
    facts: FormatFacts = field(default_factory=FormatFacts)

    def column(self, index: int) -> list[Cell]:
        return self.grid.column(index)

    def texts(self, index: int) -> list[str]:
        return [as_text(cell) for cell in self.column(index)]

    def place(self, row: int, column: int) -> str:
        """Describe where a cell is."""
        return ", ".join([self.label, *sorted([self.row_places[row], self.column_places[column]], reverse=True)])

    def find_all(self, name: str) -> list[int]:
        """Return the columns of that name, in any letter case if none has it exactly."""
        name = as_text(tidy(name))
        alike = self._columns.get(name.casefold(), [])
        return [j for j in alike if self.names[j] == name] or alike

    def find_each(self, names: Iterable[str | None]) -> set[int]:
        return {j for name in names if name is not None for j in self.find_all(name)}

    def find(self, name: str) -> int | None:
        """Return the only column of that name."""
        found = self.find_all(name)
        if len(found) > 1:
            places = " and ".join(self.column_places[j] for j in found[:2])
            raise StudyError(f"{self.label}: the name {name!r} is used twice, in {places}")
        return found[0] if found else None

    def require(self, name: str, key: str, advice: str = "") -> int:
        """Return the column of that name, or refuse the setting ``key`` by naming the nearest."""
        found = self.find(name)
        if found is None:
            raise StudyError(
                f"{self.label} has no {name!r} in {self.header_place}.{suggest(name, self.names)}{advice}", key=key
            )
        return found

    def keep(self, columns: Sequence[int]) -> "CellTable":
        """Return these columns alone."""
        return replace(
            self,
            names=[self.names[j] for j in columns],
            grid=self.grid.take(columns),
            column_places=[self.column_places[j] for j in columns],
        )

    def keep_rows(self, rows: Sequence[int]) -> "CellTable":
        return replace(self, grid=self.grid.T.take(rows).T, row_places=[self.row_places[i] for i in rows])

    def of_cells(self, names: list[str], rows: Sequence[Sequence[Cell]], row_places: list[str]) -> "CellTable":
        """Return a table of rearranged cells. Its columns stand nowhere in a file, so their names serve as places."""
        lines = [JOINT.join(map(as_text, row)) for row in rows] if self.separator else rows
        places = [f"at {name!r}" for name in names]
        return replace(self, names=names, grid=Grid.of(lines, len(names)), row_places=row_places, column_places=places)

    def transposed(self, names: int) -> "CellTable":
        """Swap rows and columns, so that the column ``names`` becomes the header. The old header is not kept."""
        others = self.keep([j for j in range(len(self.names)) if j != names])
        return replace(
            self,
            names=self.texts(names),
            grid=others.grid.T,
            header_place=self.column_places[names],
            row_places=others.column_places,
            column_places=self.row_places,
        )

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        return positions(name.casefold() for name in self.names)


def positions(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """Return the places at which each key stands, in the order of their first appearance."""
    found: dict[Key, list[int]] = {}
    for position, key in enumerate(keys):
        found.setdefault(key, []).append(position)
    return found


def check_names(
    names: list[str], places: list[str], label: str, kind: str, advice: str = "", unnamed: str = ""
) -> None:
    """Refuse an empty name, and one that is used twice. ``unnamed`` and ``advice`` end these two messages."""
    seen: dict[str, str] = {}
    for name, place in zip(names, places, strict=True):
        if not name:
            raise StudyError(f"{label}, {place}: the {kind} has no name. Name it or remove it.{unnamed}")
        if name in seen:
            raise StudyError(f"{label}: the {kind} name {name!r} is used twice, in {seen[name]} and {place}.{advice}")
        seen[name] = place


def listing(names: Sequence[str], limit: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(repr, names[:limit])) + rest


def suggest(name: str, names: Sequence[str]) -> str:
    """Return a sentence with the nearest of ``names``, or else with the first few."""
    near = nearest(name, names)
    return f" Did you mean {near!r}?" if near else f" It has {listing([other for other in names if other])}."
