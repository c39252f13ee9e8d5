"""A rectangular table under a header, found among the cells of a file or taken from a DataFrame."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from ....estimators.arrays import Array
from .cells import Rows, Sheet, read_sheets, tidy
from .numerals import Cell, Notation, as_text, is_number

Source = Any
"""A path, or a pandas DataFrame."""


@dataclass(frozen=True)
class Table:
    """Named columns of cells. Every row and column remembers its place in the file, for messages."""

    label: str
    names: list[str]
    rows: list[list[Cell]]
    header_place: str
    row_places: list[str]
    column_places: list[str]
    separator: str = ""

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def texts(self, index: int) -> list[str]:
        return [as_text(row[index]) for row in self.rows]

    def sample_names(self, index: int) -> list[str]:
        """Return a column that must name each row once."""
        check_names(self.texts(index), self.row_places, self.label, "sample")
        return self.texts(index)

    def place(self, row: int, column: int) -> str:
        """Describe where a cell is."""
        return ", ".join([self.label, *sorted([self.row_places[row], self.column_places[column]], reverse=True)])

    def find(self, name: str) -> int | None:
        """Return the column of that name, in any letter case if none has it exactly."""
        name = as_text(tidy(name))
        found = [j for j, other in enumerate(self.names) if other == name]
        found = found or [j for j, other in enumerate(self.names) if other.casefold() == name.casefold()]
        if len(found) > 1:
            places = " and ".join(self.column_places[j] for j in found[:2])
            raise ValueError(f"{self.label}: the name {name!r} is used twice, in {places}")
        return found[0] if found else None

    def require(self, name: str, key: str, advice: str = "") -> int:
        """Return the column of that name, or refuse the setting ``key`` by naming the nearest."""
        found = self.find(name)
        if found is None:
            raise ValueError(
                f"{key}: {self.label} has no {name!r} in {self.header_place}.{suggest(name, self.names)}{advice}"
            )
        return found

    def keep(self, columns: Sequence[int]) -> "Table":
        """Return these columns alone."""
        return replace(
            self,
            names=[self.names[j] for j in columns],
            rows=[[row[j] for j in columns] for row in self.rows],
            column_places=[self.column_places[j] for j in columns],
        )

    def transposed(self) -> "Table":
        """Swap rows and columns, so that the first column becomes the header."""
        return replace(
            self,
            names=["", *self.texts(0)],
            rows=[[self.names[j], *self.column(j)] for j in range(1, len(self.names))],
            header_place=self.column_places[0],
            row_places=self.column_places[1:],
            column_places=[self.header_place, *self.row_places],
        )


def check_names(names: list[str], places: list[str], label: str, kind: str) -> None:
    """Refuse an empty name, and one that is used twice."""
    seen: dict[str, str] = {}
    for name, place in zip(names, places, strict=True):
        if not name:
            raise ValueError(f"{label}, {place}: the {kind} has no name. Name it, or remove it if it is no {kind}.")
        if name in seen:
            raise ValueError(f"{label}: the {kind} name {name!r} is used twice, in {seen[name]} and {place}")
        seen[name] = place


def listing(names: Sequence[str], limit: int = 5) -> str:
    """Quote the first few names, and count the rest."""
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(map(repr, names[:limit])) + rest


def suggest(name: str, names: Sequence[str]) -> str:
    """Return a sentence with the nearest of ``names``, or else with the first few."""
    nearest = get_close_matches(name, names, n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else f" It has {listing([other for other in names if other])}."


def read_table(
    source: Source,
    key: str,
    *,
    sheet: str | None = None,
    sheet_key: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    expect: Sequence[str] = (),
) -> Table:
    """Read the table that the setting ``key`` names. A row that has all of ``expect`` is known to be the header."""
    if not isinstance(source, str | Path):
        return _from_frame(source, key)
    path, section = Path(source).expanduser(), key.rpartition(".")[0]
    if not path.is_file():
        raise ValueError(f"{key}: {str(path)!r} is {'a folder, not a table' if path.is_dir() else 'not found'}")
    found = _choose_sheet(read_sheets(path, encoding=encoding, key=section), sheet, sheet_key or key, expect)
    if not found.rows:
        raise ValueError(f"{key}: {found.label} is empty")
    if header is not None and header not in found.rows:
        raise ValueError(f"{section}.header: {found.label} has nothing on line {header}")
    return _under_header(found, header or _line_with(found.rows, expect) or _guess_header(found, key))


def _choose_sheet(sheets: list[Sheet], name: str | None, key: str, expect: Sequence[str]) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if name is not None:
        if names == [""]:
            raise ValueError(f"{key}: {sheets[0].label} is a text file, which has no sheets")
        if name not in names:
            raise ValueError(f"{key}: the workbook has no sheet {name!r}.{suggest(name, names)}")
        return sheets[names.index(name)]
    tables = [sheet for sheet in sheets if sum(_filled(row) > 1 for row in sheet.rows.values()) > 2]
    tables = [sheet for sheet in tables if _line_with(sheet.rows, expect)] or tables or sheets
    if len(tables) > 1:
        others = listing([sheet.name for sheet in tables[1:]])
        warnings.warn(f"Read {tables[0].label}, and not {others}. Choose a sheet with {key}.", stacklevel=2)
    return tables[0]


def _filled(row: list[Cell]) -> int:
    return sum(cell != "" for cell in row)


def _line_with(rows: Rows, names: Sequence[str]) -> int | None:
    wanted = {as_text(tidy(name)).casefold() for name in names}
    for line in list(rows)[:50] if wanted else ():
        # A title may be that very word, so it counts only in a row of about the table's width.
        if wanted <= {as_text(cell).casefold() for cell in rows[line]} and not _is_title(rows[line], rows):
            return line
    return None


def _is_title(row: list[Cell], rows: Rows) -> bool:
    width = Counter(map(_filled, list(rows.values())[:200][::-1])).most_common(1)[0][0]
    comment = isinstance(row[0], str) and row[0].startswith("#")
    if comment:
        return _filled(row) < width
    if width == 2 and _filled(row) == 1:  # R leaves the column of names without a name
        return row[-1] == "" or " " in as_text(row[0])
    return _filled(row) <= width / 2


def _guess_header(sheet: Sheet, key: str) -> int:
    line = next((line for line, row in sheet.rows.items() if not _is_title(row, sheet.rows)), min(sheet.rows))
    row = sheet.rows[line]
    if sum(is_number(cell) and not as_text(cell).isdigit() for cell in row) > _filled(row) / 3:
        advice = f" If they are names, set {key.removesuffix('path')}header={line}." if key.endswith("path") else ""
        raise ValueError(f"{sheet.label} needs a header, but line {line} holds numbers.{advice}")
    return line


def _under_header(sheet: Sheet, header: int) -> Table:
    above = [row for line, row in sheet.rows.items() if line < header]
    if above:
        title = " ".join(as_text(cell) for cell in above[0] if cell != "")[:60]
        warnings.warn(f"{sheet.label}: the header is line {header}; skipped above it: {title!r}", stacklevel=2)
    body = {line: row for line, row in sheet.rows.items() if line > header}
    if not body:
        raise ValueError(f"{sheet.label} has a header on line {header}, but no rows below it")
    names = [as_text(cell) for cell in sheet.rows[header]]
    if all(len(row) == len(names) + 1 for row in body.values()) and any(row[-1] != "" for row in body.values()):
        names.insert(0, "")  # as R's write.table saves row names
    for line, row in body.items():
        if _filled(row[len(names) :]) or any(names[len(row) :]):
            raise ValueError(
                f"{sheet.label}, line {line}: has {len(row)} fields, but the header on line {header} has {len(names)}."
                f" The line begins {as_text(row[0])[:40]!r}."
            )
    rows = [row[: len(names)] + [""] * (len(names) - len(row)) for row in body.values()]
    unit = "row" if sheet.name else "line"
    table = Table(
        sheet.label,
        names,
        rows,
        f"{unit} {header}",
        [f"{unit} {line}" for line in body],
        [f"column {_letters(j) if sheet.name else j + 1}" for j in range(len(names))],
        sheet.separator,
    )
    return table.keep([j for j, name in enumerate(names) if name or _filled(table.column(j))])


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _from_frame(frame: Source, key: str) -> Table:
    """Take the index as the unnamed first column, unless it merely counts the rows."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"{key}: expected a path or a pandas DataFrame, got {type(frame).__name__}")
    if frame.empty:
        raise ValueError(f"{key}: the DataFrame is empty")
    names = [as_text(tidy(name)) for name in frame.columns]
    places = [f"column {j + 1}" for j in range(len(names))]
    rows = [[tidy(value) for value in row] for row in frame.astype(object).to_numpy().tolist()]
    if frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index):
        names, places = [as_text(tidy(frame.index.name)), *names], ["the index", *places]
        rows = [[tidy(name), *row] for name, row in zip(frame.index.tolist(), rows, strict=True)]
    label = f"the DataFrame {key.removesuffix('.path')}"
    return Table(label, names, rows, "its column names", [f"row {i + 1}" for i in range(len(rows))], places)


def read_numbers(table: Table, decimal: str | None, key: str, samples: list[str] | None = None) -> Array:
    """Return all cells as finite numbers, or name the first that is not one and count the others."""
    if decimal is None:
        notation = Notation.infer((cell for row in table.rows for cell in row), table.separator)
    else:
        notation = Notation({"point": ".", "comma": ","}[decimal], groups=True)
    values, faults = np.empty((len(table.rows), len(table.names))), []
    for i, row in enumerate(table.rows):
        for j, cell in enumerate(row):
            try:
                values[i, j] = notation.read(cell, key)
            except ValueError as error:
                faults.append((i, j, str(error)))
    if faults:
        i, j, cause = faults[0]
        sample = f", sample {samples[i]!r}" if samples else ""
        variables = listing(list(dict.fromkeys(table.names[j] for _, j, _ in faults)))
        others = f" {len(faults)} cells are at fault, in {variables}." if len(faults) > 1 else ""
        raise ValueError(f"{table.place(i, j)} (variable {table.names[j]!r}{sample}): {cause}.{others}")
    return values
