"""From a user's table, and perhaps a sample sheet, to numbers with names and class labels."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...estimators.arrays import Array
from .formats.numerals import Cell, is_missing, is_number
from .formats.table import Table, check_names, listing, read_numbers, read_table
from .sample_sheet import match_samples
from .settings import Data

MAX_VARIABLES = 2000

_IDENTIFIER = re.compile(r"|unnamed: 0|id|(sample|patient|subject|row)s?[ ._-]?(id|names?|no|number)?", re.IGNORECASE)
_NUMERIC_START = re.compile(r"[<>=~$€£(+\-\u2212. ]*\d|[+-]?inf|#[A-Z/0]+[!?]", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Measurements:
    """A checked table."""

    label: str
    values: Array
    """``(n, p)``."""
    variables: list[str]
    places: list[str]
    """Where each variable stands in the file."""
    sample_places: list[str]
    labels: dict[str, list[str]]
    """Each factor's level for each sample."""


def read_measurements(data: Data, factors: Sequence[str], key: str = "data", *, optional: bool = False) -> Measurements:
    """Read the table that ``data`` describes. With ``optional``, factors that it does not have are passed over."""
    table = _samples_in_rows(data, factors, key)
    sheet = None
    if data.samples is not None:
        sheet = read_table(
            data.samples,
            f"{key}.samples",
            sheet=data.samples_sheet,
            sheet_key=f"{key}.samples_sheet",
            encoding=data.encoding,
            expect=factors,
        )
    inside = {name: j for name in factors if (j := table.find(name)) is not None}
    outside = [name for name in factors if name not in inside or (sheet and sheet.find(name) is not None)]
    if optional:
        outside = [name for name in outside if sheet and sheet.find(name) is not None]
    if outside and sheet is None:
        advice = f" If the classes are in another file, name it as {key}.samples."
        if outside[0] in table.texts(0):
            advice = f" Try {key}.transpose={str(not data.transpose).lower()}."
        table.require(outside[0], f"{key}.group", advice)
    taken = {*inside.values(), *(table.require(name, f"{key}.ignore") for name in data.ignore)}
    identifier = _identifier(table, data, taken, key)
    samples = None if identifier is None else table.sample_names(identifier)
    labels = {name: _levels(table, j, range(len(table.rows))) for name, j in inside.items()}
    if sheet is not None:
        rows = match_samples(table, samples or [], sheet, data, key)
        for name in outside:
            levels = _levels(sheet, sheet.require(name, f"{key}.group"), rows)
            if labels.setdefault(name, levels) != levels:
                raise ValueError(f"{key}.group: {table.label} and {sheet.label} both have {name!r}, and they disagree")
    table = table.keep(_variables(table, data, taken | {identifier}, key))
    values = read_numbers(table, data.decimal, key, samples)
    _refuse_summaries(table, values, samples, key)
    labels = {name: labels[name] for name in factors if name in labels}
    return Measurements(table.label, values, table.names, table.column_places, table.row_places, labels)


def _samples_in_rows(data: Data, factors: Sequence[str], key: str) -> Table:
    table = read_table(
        data.path,
        f"{key}.path",
        sheet=data.sheet,
        sheet_key=f"{key}.sheet",
        header=data.header,
        encoding=data.encoding,
        expect=factors if data.samples is None and not data.transpose else (),
    )
    if not data.transpose:
        return table
    first = _names_column(table) if data.id is None else table.require(data.id, f"{key}.id")
    others = _without_text(table, [j for j in range(len(table.names)) if j != first])
    if not others:
        raise ValueError(f"{table.label} has no column of numbers")
    return table.keep([first, *others]).transposed()


def _names_column(table: Table) -> int:
    """Find the variables' names. They come first, unless that column holds measurements and another holds text."""
    if table.names[0] and all(is_number(text) for text in table.texts(0)) and not all(map(str.isdigit, table.texts(0))):
        return next((j for j in range(len(table.names)) if _is_text(table.column(j))), 0)
    return 0


def _is_text(cells: list[Cell]) -> bool:
    """Tell an annotation from a variable, however badly the variable's numbers are written."""
    present = [cell for cell in cells if not is_missing(cell)]
    return bool(present) and all(isinstance(cell, str) and not _NUMERIC_START.match(cell) for cell in present)


def _without_text(table: Table, columns: list[int]) -> list[int]:
    text = {j for j in columns if _is_text(table.column(j))}
    if text:
        names = listing([table.names[j] for j in sorted(text)])
        warnings.warn(f"{table.label}: left out {names}, in which there is text and no number", stacklevel=2)
    return [j for j in columns if j not in text]


def _identifier(table: Table, data: Data, taken: set[int], key: str) -> int | None:
    """Find the column of sample names."""
    if data.transpose:
        return 0
    if data.id is not None:
        return table.require(data.id, f"{key}.id")
    free = [j for j in range(len(table.names)) if j not in taken]
    for j in free:
        named = _IDENTIFIER.fullmatch(table.names[j]) and (table.names[j] or j == 0)
        if named or (j == 0 and not any(map(is_number, table.column(j))) and _mostly_distinct(table.texts(j))):
            return j
    distinct = (j for j in free if _is_text(table.column(j)) and _mostly_distinct(table.texts(j)))
    return next(distinct, None if data.samples is None else 0)


def _mostly_distinct(names: list[str]) -> bool:
    return len(set(names)) > 0.75 * len(names)


def _levels(table: Table, column: int, rows: Sequence[int]) -> list[str]:
    texts = table.texts(column)
    for i in rows:
        if is_missing(table.rows[i][column]):
            raise ValueError(f"{table.place(i, column)}: {table.names[column]!r} is missing for {table.texts(0)[i]!r}")
    return [texts[i] for i in rows]


def _variables(table: Table, data: Data, taken: set[int | None], key: str) -> list[int]:
    if data.variables is None:
        columns = _without_text(table, [j for j in range(len(table.names)) if j not in taken])
    else:
        setting = "data.variables" if key == "data" else key
        columns = [j for name in data.variables if (j := table.require(name, setting)) not in taken]
    check_names([table.names[j] for j in columns], [table.column_places[j] for j in columns], table.label, "variable")
    if not 2 <= len(columns) <= MAX_VARIABLES:
        raise ValueError(
            f"{table.label} has {len(columns)} numeric variables, but a fit takes 2 to {MAX_VARIABLES}."
            f" Check {key}.transpose, or choose variables with {key}.variables."
        )
    return columns


def _refuse_summaries(table: Table, values: Array, samples: list[str] | None, key: str) -> None:
    """Catch what a spreadsheet adds to a table: totals, means and a running number."""
    for names, places, lines in (table.names, table.column_places, values.T), (samples, table.row_places, values):
        for j, name in enumerate(names or ()):
            if _SUMMARY.fullmatch(name) and len(lines) > 2:
                others = np.delete(lines, j, axis=0)
                if any(np.allclose(lines[j], summary, rtol=0.01) for summary in (others.sum(0), others.mean(0))):
                    raise ValueError(f"{table.label}, {places[j]}: {name!r} sums up the others. Remove it.")
    for j in np.flatnonzero((np.diff(values, axis=0) == 1).all(axis=0)).tolist() if len(values) > 4 else ():
        raise ValueError(
            f"{table.label}, {table.column_places[j]}: {table.names[j]!r} only counts the samples."
            f" Name it as {key}.id, or list it in {key}.ignore."
        )
