"""Recognise a long table, which has a row for each single value, and give it a row for each sample."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ...errors import StudyError
from ..formats import Cell, CellTable, columns_without_numbers, listing
from ..journal import Journal
from ..settings import DataKeys
from ..variables import ID, TIME
from .model import SUBJECT
from .orientation import IDENTIFIER

_NAMES = re.compile(
    r"(variable|var|name|key|feature|gene|probe|protein|metabolite|analyte|marker|item|measure|parameter|otu|taxon)s?"
    r"([ ._-]?(name|id))?",
    re.IGNORECASE,
)
_VALUES = re.compile(r"values?|val", re.IGNORECASE)
_MAX_COLUMNS = 12
_MIN_FILLED = 0.6
"""A wide table, reshaped by mistake, has one value for each sample, and so fills half of its cells at most."""
_MAX_CELLS = 200_000_000


def widened(table: CellTable, data: DataKeys, journal: Journal) -> CellTable | None:
    """Return the table with a column for each variable, or None if it is not long."""
    key = data.key
    asked = data.names_from is not None or data.values_from is not None
    wide = table.facts.variables_in_rows or data.transpose or len(table.names) > _MAX_COLUMNS
    if not asked and (wide or any(map(table.find_all, data.variables or ()))):
        return None
    columns = _Columns(table, data)
    pairs = columns.candidates()
    if not (asked and len(pairs) == 1):
        pairs = [pair for pair in pairs if columns.is_long(*pair)]
        pairs = [pair for pair in pairs if _NAMES.fullmatch(table.names[pair[0]])] or pairs
        pairs = [pair for pair in pairs if _VALUES.fullmatch(table.names[pair[1]])] or pairs
    if not pairs and not asked:
        return None
    if len(pairs) != 1:
        raise StudyError(
            f"{table.label} seems to have a row for each single value. Name the column of the variables' names as"
            f" {key}.names_from, and that of the values as {key}.values_from. It has {listing(table.names, 12)}."
        )
    names, values = pairs[0]
    result = columns.reshaped(names, values)
    reason = f"a long table, with the variables in {table.names[names]!r} and their values in {table.names[values]!r}"
    journal.record("reshaped", reason, "row", len(table.row_places))
    if not asked:
        journal.warn(f"read as {reason}. To choose, set {key}.names_from and {key}.values_from.")
    return result


class _Columns:
    """The roles that a table's columns could have if it were long."""

    def __init__(self, table: CellTable, data: DataKeys) -> None:
        self.table, self.data, self.texts = table, data, cache(table.texts)
        self.rows = len(table.row_places)
        self.keyed = table.find_each([*data.columns, data.id])
        self.ignored = table.find_each(data.ignore)
        self.known = self.keyed | {
            j
            for j, name in enumerate(table.names)
            if any(kind.fullmatch(name) for kind in (IDENTIFIER, ID, SUBJECT, TIME)) and not _NAMES.fullmatch(name)
        }

    def count(self, columns: Sequence[int]) -> int:
        """Count the distinct combinations of these columns' cells."""
        return len(set(zip(*map(self.texts, columns), strict=True)))

    def candidates(self) -> list[tuple[int, int]]:
        """Return the pairs of columns that could hold the names and the values."""
        table, data = self.table, self.data
        text, empty = columns_without_numbers(table.grid, data.missing_codes)
        free = [j for j in range(len(table.names)) if j not in self.known | self.ignored | empty]
        names = [j for j in free if j in text or _NAMES.fullmatch(table.names[j])]
        names = [j for j in names if 2 <= self.count([j]) <= self.rows / 3]
        values = [j for j in free if j not in text]
        if data.names_from is not None:
            names = [table.require(data.names_from, f"{data.key}.names_from")]
        if data.values_from is not None:
            values = [table.require(data.values_from, f"{data.key}.values_from")]
        return [(j, k) for j in names for k in values if j != k]

    def others(self, names: int, values: int) -> list[int]:
        """Return the columns that may describe samples: not those that number the rows or describe the variables."""
        return [
            j
            for j in range(len(self.table.names))
            if j not in (names, values)
            and (j in self.keyed or (self.count([j]) < self.rows and self.count([j, names]) > self.count([names])))
        ]

    def identity(self, names: int, values: int) -> list[int]:
        """Return the columns that tell samples apart: those known by their names if they suffice, or else all."""
        others = self.others(names, values)
        known = [j for j in others if j in self.known]
        return known if known and self.count([*known, names]) == self.rows else others

    def is_long(self, names: int, values: int) -> bool:
        text, _ = columns_without_numbers(self.table.grid, self.data.missing_codes)
        unknown = set(range(len(self.table.names))) - self.known - self.ignored - text - {names, values}
        if _NAMES.fullmatch(self.table.names[names]) and _VALUES.fullmatch(self.table.names[values]):
            return not unknown or self.count([*self.identity(names, values), names]) == self.rows
        # Without those names, a second measurement shows a wide table, even if it differs in every row.
        identity = sorted({*self.others(names, values), *unknown})
        samples = self.count(identity)
        unique = self.count([*identity, names]) == self.rows
        return unique and samples >= 3 and self.rows > _MIN_FILLED * samples * self.count([names])

    def reshaped(self, names: int, values: int) -> CellTable:
        table, identity, variables = self.table, self.identity(names, values), self.texts(names)
        order = list(dict.fromkeys(variables))
        if not identity or self.count(identity) * len(order) > _MAX_CELLS:
            raise StudyError(f"{table.label} is a long table, but none of its columns names the samples")
        for j in (j for name in self.data.covariates for j in table.find_all(name)):
            rest = [k for k in identity if k != j]
            if self.count([*rest, names]) == self.rows and 0 < self.count(rest) < self.count(identity):
                raise StudyError(
                    f"{table.label} is a long table, but the rows of one sample differ in {table.names[j]!r}"
                )
        samples: dict[tuple[str, ...], dict[str, int]] = {}
        for i, sample in enumerate(zip(*map(self.texts, identity), strict=True)):
            first = samples.setdefault(sample, {}).setdefault(variables[i], i)
            if first != i:
                raise StudyError(
                    f"{table.label} is a long table, but {table.row_places[first]} and {table.row_places[i]} both give"
                    f" {variables[i]!r} for {listing(sample)}. Add a column that tells them apart, such as a time."
                )
        cells = table.column(values)
        rows: list[list[Cell]] = [
            [*sample, *(cells[lines[name]] if name in lines else "" for name in order)]
            for sample, lines in samples.items()
        ]
        places = [f"the sample from {table.row_places[min(lines.values())]}" for lines in samples.values()]
        described = [table.names[j] for j in identity]
        wide = table.of_cells([*described, *order], rows, places)
        return replace(wide, facts=replace(table.facts, descriptions=frozenset(described)))
