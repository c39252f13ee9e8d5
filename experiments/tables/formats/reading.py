"""Find the table and its header among the cells of a file, or take it from a DataFrame."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import StudyError
from .cells import JOINT, Row, Rows, Sheet, cells, fields, filled, texts, tidy, width
from .containers import is_parquet, load, read_parquet, read_sheets
from .grid import Grid
from .layouts import described_samples, recognise
from .numerals import as_text, is_number
from .table import CellTable, listing, suggest

Source = Any
"""A path, or a pandas DataFrame."""
NO_HEADER = 0


def read_table(
    source: Source,
    key: str,
    *,
    sheet: str | None = None,
    sheet_key: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    expect: Sequence[str] = (),
    short_rows: bool = False,
    of_samples: bool = False,
) -> CellTable:
    """Read the table that the setting ``key`` names. A row that has all of ``expect`` is known to be the header.

    With ``short_rows``, a row may omit its empty last cells. ``of_samples`` asks for a sample sheet.
    """
    if not isinstance(source, str | Path):
        return _from_frame(source, key, f"the DataFrame {key.removesuffix('.path')}")
    (content, label), section = load(source, key), key.rpartition(".")[0]
    if is_parquet(content):
        if sheet is not None or header is not None:
            raise StudyError("has no effect on a Parquet file", key=sheet_key if sheet else f"{section}.header")
        return _from_frame(read_parquet(content, label), key, label)
    found = _choose_sheet(read_sheets(content, label, encoding, section), sheet, sheet_key or key, expect)
    del content
    found = recognise(described_samples(found) if of_samples else found)
    if not found.rows:
        raise StudyError(f"{found.label} is empty", key=key)
    if header is None:
        header = found.facts.header or _line_with(found.rows, expect) or _guess_header(found, key)
    elif header in found.comments:
        found.rows[header] = list(found.comments[header])
    elif header != NO_HEADER and header not in found.rows:
        raise StudyError(f"{found.label} has nothing on line {header}", key=f"{section}.header")
    return _under_header(found, header, short_rows)


def _choose_sheet(sheets: list[Sheet], name: str | None, key: str, expect: Sequence[str]) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if name is not None:
        if names == [""]:
            raise StudyError(f"{sheets[0].label} is a text file, which has no sheets", key=key)
        if name not in names:
            raise StudyError(f"the workbook has no sheet {name!r}.{suggest(name, names)}", key=key)
        return sheets[names.index(name)]
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if sum(filled(row) > 1 for row in islice(sheet.rows.values(), 200)) > 2]
    tables = [sheet for sheet in tables if not sheet.hidden] or tables
    tables = [sheet for sheet in tables if _line_with(sheet.rows, expect)] or tables or sheets
    if tables[0].hidden:
        warnings.warn(f"Read {tables[0].label}, which is hidden. Choose a sheet with {key}.", stacklevel=2)
    elif len(tables) > 1:
        others = listing([sheet.name for sheet in tables[1:]])
        warnings.warn(f"Read {tables[0].label}, and not {others}. Choose a sheet with {key}.", stacklevel=2)
    return tables[0]


def _line_with(rows: Rows, names: Sequence[str]) -> int | None:
    wanted = {as_text(tidy(name)).casefold() for name in names}
    if not wanted:
        return None
    for line, row in islice(rows.items(), 50):
        # A title may be that very word, so it counts only in a row of about the table's width.
        if wanted <= set(map(str.casefold, texts(row))) and not _is_title(row, _usual(rows)):
            return None if line > _first_line(rows) and _holds_levels(row) else line
    return None


def _holds_levels(row: Row) -> bool:
    """Tell a row of classes, in a table whose variables are in rows, from a header: its cells repeat."""
    levels = [text for text in texts(row)[1:] if text]
    return len(levels) > 3 and len(set(levels)) <= len(levels) / 2


def _usual(rows: Rows) -> int:
    """Return how many cells most of the first rows fill."""
    first = list(islice(rows.values(), 200))
    return Counter(sum(str(cell).strip() != "" for cell in fields(row)) for row in first[::-1]).most_common(1)[0][0]


def _is_title(row: Row, usual: int) -> bool:
    first, count = texts(row)[0], filled(row)
    if first.startswith("#"):
        return count < usual
    if usual == 2 and count == 1:  # R leaves the column of names without a name
        return cells(row)[-1] == "" or " " in first
    return count <= usual / 2


def _first_line(rows: Rows) -> int:
    usual = _usual(rows)
    return next((line for line, row in rows.items() if not _is_title(row, usual)), min(rows))


def _guess_header(sheet: Sheet, key: str) -> int:
    line = _first_line(sheet.rows)
    row = cells(sheet.rows[line])
    if sum(is_number(cell) and not as_text(cell).isdigit() for cell in row) > filled(row) / 3:
        setting = f"{key.removesuffix('path')}header"
        advice = f" If there is none, set {setting}=false. If they are names, set {setting}={line}."
        fault = f"{sheet.label} needs a header, but line {line} holds numbers."
        raise StudyError(fault + advice if key.endswith("path") else fault)
    return line


def _under_header(sheet: Sheet, header: int, short_rows: bool) -> CellTable:
    start = header or _first_line(sheet.rows)
    _note_skipped(sheet, start)
    body = {line: row for line, row in sheet.rows.items() if line > start or (line == start and not header)}
    if not body:
        raise StudyError(f"{sheet.label} has a header on line {header}, but no rows below it")
    names = texts(sheet.rows[start])
    if all(width(row) == len(names) + 1 for row in body.values()) and any(
        tidy(fields(row)[-1]) != "" for row in body.values()
    ):
        names.insert(0, "")  # as R's write.table saves row names
    rows = [
        row if width(row) == len(names) else _fitted(sheet, line, start, names, short_rows)
        for line, row in body.items()
    ]
    unit = "row" if sheet.name else "line"
    table = CellTable(
        sheet.label,
        names,
        Grid.of(rows, len(names)),
        f"{unit} {header}" if header else "its columns",
        [f"{unit} {line}" for line in body],
        [f"column {_letters(j) if sheet.name else j + 1}" for j in range(len(names))],
        sheet.separator,
        sheet.facts,
    )
    used = [j for j, name in enumerate(names) if name or any(table.texts(j))]
    return (table if header else replace(table, names=[f"V{j + 1}" for j in range(len(names))])).keep(used)


def _note_skipped(sheet: Sheet, start: int) -> None:
    above = [row for line, row in sheet.rows.items() if line < start]
    if above:
        warnings.warn(
            f"{sheet.label}: the table starts on line {start}; skipped above it: {_opening(above[0])}", stacklevel=2
        )
    comments = [line for line in sheet.comments if line != start]
    if comments:
        others = f", and {len(comments) - 1} more" if comments[1:] else ""
        text = _opening(sheet.comments[comments[0]])
        warnings.warn(f"{sheet.label}: skipped a comment on line {comments[0]}, {text}{others}", stacklevel=2)
    marked = [line for line, row in sheet.rows.items() if line > start and str(row[0]).startswith("#")]
    if 0 < len(marked) < len(sheet.rows) - len(above) - 1:
        warnings.warn(
            f"{sheet.label}: line {marked[0]} starts with #, but is read as data, since it has all the table's fields."
            " If such lines are comments, remove them.",
            stacklevel=2,
        )


def _opening(row: Row) -> str:
    return repr(" ".join(filter(None, texts(row)))[:60])


def _fitted(sheet: Sheet, line: int, header: int, names: list[str], short_rows: bool) -> Row:
    """Bring a row to the header's width, if only empty cells or unnamed columns make the difference."""
    row = texts(sheet.rows[line])
    if filled(row[len(names) :]) or (any(names[len(row) :]) and not short_rows):
        raise StudyError(
            f"{sheet.label}, line {line}: has {len(row)} fields, but the header on line {header} has {len(names)}."
            f" The line begins {row[0][:40]!r}."
        )
    return JOINT.join(row[: len(names)] + [""] * (len(names) - len(row)))


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _from_frame(frame: Source, key: str, label: str) -> CellTable:
    """Take the levels of the index as the first columns, unless they merely count the rows."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise StudyError(f"expected a path or a pandas DataFrame, got {type(frame).__name__}", key=key)
    if frame.empty:
        raise StudyError(f"{label} is empty", key=key)
    names = [as_text(tidy(name)) for name in frame.columns]
    places = [f"column {j + 1}" for j in range(len(names))]
    frame = frame.infer_objects()
    rows, plain = frame.astype(object).to_numpy().tolist(), np.full(frame.shape, np.nan)
    numeric = [j for j, dtype in enumerate(frame.dtypes) if dtype.kind in "fiu"]
    plain[:, numeric] = frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    for k in reversed(range(frame.index.nlevels)):
        level = frame.index.get_level_values(k)
        name = as_text(tidy(level.name))
        if level.name is None and pd.api.types.is_integer_dtype(level):
            continue
        if name and name in names and level.tolist() == [row[names.index(name)] for row in rows]:
            continue  # The frame has kept it as a column too.
        names, places = [name, *names], ["the index", *places]
        rows = [[cell, *row] for cell, row in zip(level.tolist(), rows, strict=True)]
        plain = np.insert(plain, 0, np.nan, axis=1)
    row_places = [f"row {i + 1}" for i in range(len(rows))]
    return CellTable(label, names, Grid.of(rows, len(names), plain), "its column names", row_places, places)
