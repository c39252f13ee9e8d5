"""Turn a table so that its rows are samples, and find their names."""

import re
from collections.abc import Collection

import numpy as np

from ...errors import StudyError
from ..formats import CellTable, columns_without_numbers, is_missing, is_number
from ..journal import Journal
from ..settings import DataKeys

IDENTIFIER = re.compile(
    r"|unnamed: 0|#?(id|(sample|patient|subject|row)s?[ ._-]?(id|names?|no|number)?)", re.IGNORECASE
)
_ANNOTATION = re.compile(
    r"(.*[ ._-])?(length|start|end|stop|id|position|mass|m/?z|rt|retention[ ._]?(time|index))( ?\(.*\))?"
    r"|chr|chrom|chromosome|strand|pos|entrez.*|geneid|taxid|gi|gc|idx|index|unnamed: 0",
    re.IGNORECASE,
)


def has_variables_in_rows(table: CellTable, sheet: CellTable | None, data: DataKeys, journal: Journal) -> bool:
    """Follow the key, or else the format, or else the side on which the sample sheet's names stand."""
    if data.transpose is not None:
        return data.transpose
    reason = "the format has variables in rows" if table.facts.variables_in_rows else ""
    if not reason and sheet is not None:
        header, first = set(map(str.casefold, table.names[1:])), set(map(str.casefold, table.texts(0)))
        columns = [set(map(str.casefold, sheet.texts(j))) - {""} for j in range(len(sheet.names))]
        if any(
            len(names & header) > max(2, min(len(sheet.row_places), len(header)) / 2) and not names & first
            for names in columns
        ):
            reason = f"{sheet.label} names the columns"
    if reason:
        journal.record("taken as variables", reason, "row", len(table.row_places))
    return bool(reason)


def refuse_other_shapes(table: CellTable, data: DataKeys) -> None:
    """Refuse a table whose rows are about to be taken as samples, although they are variables."""
    key = data.key
    if _holds_matrices(table, data):
        raise StudyError(
            f"{table.label} holds correlation or covariance matrices, and not samples. Give the number of samples"
            " behind each class's matrix, as in data.sizes=120,80.",
            key=f"{key}.path",
        )
    absent = {name.casefold() for name in data.factors if not table.find_all(name)}
    if absent and data.samples is None and (rows := [name for name in table.texts(0) if name.casefold() in absent]):
        raise StudyError(
            f"{table.label} has {rows[0]!r} as a row, so its variables seem to be in rows. Set {key}.transpose=true.",
            key=f"{key}.group",
        )


def _holds_matrices(table: CellTable, data: DataKeys) -> bool:
    """Tell whether the numbers are symmetric blocks with positive diagonals, perhaps given as one triangle."""
    factors = [j for name in data.factors for j in table.find_all(name)]
    columns = [j for j, name in enumerate(table.names) if name.casefold() not in ("", "n", "size") and j not in factors]
    values = table.keep(columns).grid.numbers()
    values = values[:, ~np.isnan(values).all(axis=0)]
    rows, count = values.shape
    if count < 2 or rows % count:
        return False
    if factors:
        levels = list(zip(*map(table.texts, factors), strict=True))
        values = values[sorted(range(rows), key=levels.__getitem__)]
    blocks = values.reshape(-1, count, count)
    mirrored = blocks.transpose(0, 2, 1)
    agree = np.isclose(blocks, mirrored, rtol=1e-3) | (np.isnan(blocks) != np.isnan(mirrored))
    return bool(agree.all() and (np.diagonal(blocks, axis1=1, axis2=2) > 0).all())


def transposed(
    table: CellTable, data: DataKeys, listed: Collection[str], journal: Journal
) -> tuple[CellTable, list[str]]:
    """Return the table without its columns of annotations, and its samples' names. Those ``listed`` are samples."""
    text, empty = columns_without_numbers(table.grid, data.missing_codes)
    first = _names_column(table, text) if data.id is None else table.require(data.id, f"{data.key}.id")
    journal.record("taken as variable names", "", "column", 1, [table.names[first] or table.column_places[first]])
    ignored = table.find_each(data.ignore)
    legend = table.find_each([data.label_by, data.colour_by])
    columns = [j for j in range(len(table.names)) if j != first and j not in legend]
    stated = table.facts.samples
    if stated:
        annotations = {j for j in columns if table.names[j] not in stated}
    else:
        annotations = {
            j for j in columns if _ANNOTATION.fullmatch(table.names[j]) and table.names[j].casefold() not in listed
        }
        annotations -= _with_class(table, first, data)
    for group, reason, warn in (
        (ignored, f"listed in {data.key}.ignore", False),
        (annotations if stated else set(), "an annotation in this format", False),
        (text, "text, not numbers", True),
        (empty, "no values", True),
        (annotations, "by its name an annotation, not a sample", True),
    ):
        journal.leave_out("column", [table.names[j] for j in columns if j in group], reason, warn=warn)
        columns = [j for j in columns if j not in group]
    if not columns:
        raise StudyError(f"{table.label} has no column of numbers")
    return table.keep([first, *columns]).transposed(0), [table.names[j] for j in columns]


def _with_class(table: CellTable, first: int, data: DataKeys) -> set[int]:
    """Return the columns that have a class in a row of the table itself."""
    factors = {name.casefold() for name in data.factors}
    rows = [i for i, name in enumerate(table.texts(first)) if name.casefold() in factors]
    return {j for i in rows for j, cell in enumerate(table.grid.T.column(i)) if not is_missing(cell)}


def _names_column(table: CellTable, text: set[int]) -> int:
    """Find the variables' names. They come first, unless that column holds measurements and another holds text."""
    first = table.texts(0)
    if table.names[0] and all(map(is_number, first)) and not all(map(str.isdigit, first)):
        return min(text, default=0)
    return 0


def names_column(table: CellTable, data: DataKeys, taken: Collection[int], listed: Collection[str]) -> int | None:
    """Find the column of sample names in a table whose rows are samples. ``listed`` are a sample sheet's cells."""
    if data.id is not None:
        return table.require(data.id, f"{data.key}.id")
    free = [j for j in range(len(table.names)) if j not in taken]
    for j in free:
        named = IDENTIFIER.fullmatch(table.names[j]) and (table.names[j] or j == 0)
        if named or (j == 0 and not any(map(is_number, table.column(j))) and _mostly_distinct(table.texts(j))):
            return j
    text, _ = columns_without_numbers(table.grid, data.missing_codes)
    distinct = (j for j in free if j in text and _mostly_distinct(table.texts(j)))
    fallback = table.find(data.subject) if data.subject else None
    return next(distinct, 0 if listed and fallback is None else fallback)


def _mostly_distinct(names: list[str]) -> bool:
    return len(set(names)) > 0.75 * len(names)
