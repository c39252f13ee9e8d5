"""Which columns are variables: those that the user names, or else all but text, ids and empty ones."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from ..errors import StudyError
from .formats import CellTable, columns_without_numbers, listing, read_lines
from .journal import Journal
from .settings import DataKeys

ID = re.compile(
    r"(?-i:.*[a-z0-9]I[Dd])|(.*[ ._#-])?id|id[ ._-].*|[pseu]id|seqn|mrn|idx|unnamed: \d+"
    r"|(record|participant|subject|patient|case|respondent|person|animal|mouse|sample|study|serial|row|obs)"
    r"[ ._-]?(id|no\.?|nr\.?|num|number|code|#)"
    r"|participant|respondent|subject|patient",
    re.IGNORECASE,
)
_PERHAPS_ID = re.compile(r"(?-i:X)(\.\d)?|\.\.\.\d|index|no\.?|nr\.?|number|#|record|case|person|obs", re.IGNORECASE)
TIME = re.compile(r"(time[ ._-]?(point|stamp)?|visit|day|week|month|session|wave|trial|frame|occasion)", re.IGNORECASE)
_UNASSIGNED = re.compile(
    r"__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|N_(unmapped|multimapping|noFeature|ambiguous)"
)
"""The rows that HTSeq and STAR add to their counts. They would be the most variable."""


def choose_variables(
    table: CellTable, data: DataKeys, taken: Collection[int], journal: Journal
) -> tuple[list[int], set[str]]:
    """Return the columns to read, and the names of those that the user named one by one, which are never doubted."""
    free = [j for j in range(len(table.names)) if j not in taken]
    columns, named = free, set[int]()
    if data.variables is not None or data.variables_file is not None:
        setting = "variables" if data.variables_file is None else "variables_file"
        columns, named = _listed(table, data) if data.variables_file is None else _from_file(table, data, journal)
        columns = [j for j in dict.fromkeys(columns) if j not in taken]
        others = [table.names[j] for j in sorted(set(free) - set(columns))]
        journal.leave_out("variable", others, f"not in {data.key}.{setting}", warn=False)
    doubted = [j for j in columns if j not in named]
    part = table.keep(doubted)
    text, empty = columns_without_numbers(part.grid, data.missing_codes)
    nameless = {k for k, name in enumerate(part.names) if not name} if data.duplicates else set()
    left_out: set[int] = set()
    for group, reason, advice in (
        (text, "text, not numbers", ""),
        (empty, "no values", ""),
        (nameless, "no name", ""),
        ({k for k, name in enumerate(part.names) if _UNASSIGNED.fullmatch(name)}, "reads of no gene", ""),
        (_times(part, data), "a time, not a measurement", "Name it as data.time, or to fit it, in data.variables."),
        (_ids(part, doubted), "an id, not a measurement", f"To fit it, name it in {data.key}.variables."),
    ):
        found = sorted({doubted[k] for k in group} - left_out)
        journal.leave_out("variable", [table.names[j] or table.column_places[j] for j in found], reason, advice)
        left_out.update(found)
    return [j for j in columns if j not in left_out], {table.names[j] for j in named}


def numbered(names: list[str], unit: str, data: DataKeys, journal: Journal) -> list[str]:
    """Tell repeated names apart as ``a``, ``a (2)`` and so on."""
    used, seen, distinct = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while name and seen[name] > 1 and f"{name} ({seen[name]})" in used:
            seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if name and seen[name] > 1 else name)
    changed = [new for old, new in zip(names, distinct, strict=True) if old != new]
    journal.record("numbered", f"a repeated name, by {data.key}.duplicates", unit, len(changed), changed)
    return distinct


def _listed(table: CellTable, data: DataKeys) -> tuple[list[int], set[int]]:
    setting = "data.variables" if data.key == "data" else data.key
    columns, named = [], set()
    for name in data.variables or ():
        found = table.find_all(name)
        named.update(found)
        columns += found or _range(table, name, setting) or [table.require(name, setting)]
    return columns, named


def _range(table: CellTable, text: str, setting: str) -> list[int]:
    """Read ``first:last`` or ``first..last``. Names such as ``PC 34:1`` hold these marks too, so each is tried."""
    ends = [(text[: mark.start()], text[mark.start() + len(mark[1]) :]) for mark in re.finditer(r"(?=(:|\.\.))", text)]
    ends = [(first, last) for first, last in ends if first.strip() and last.strip()]
    ends.sort(key=lambda pair: sum(not table.find_all(name) for name in pair))
    if not ends or not any(map(table.find_all, ends[0])):
        return []
    first, last = (table.require(name, setting) for name in ends[0])
    if first > last:
        raise StudyError(f"{ends[0][0]!r} comes after {ends[0][1]!r} in {table.label}. Swap them.", key=setting)
    return list(range(first, last + 1))


def _from_file(table: CellTable, data: DataKeys, journal: Journal) -> tuple[list[int], set[int]]:
    """A line is a name, or starts with one. A file of one line lists them all."""
    key = f"{data.key}.variables_file"
    lines = read_lines(str(data.variables_file), key, data.encoding)
    lines = [line for line in lines if not line.startswith("#") or table.find_all(line)]
    if len(lines) == 1:
        lines = [
            name for name in re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", lines[0]) else " +", lines[0]) if name
        ]
    names = [line if table.find_all(line) else _first_field(line) for line in lines]
    absent = [name for name in dict.fromkeys(names) if not name or not table.find_all(name)]
    columns = [j for name in names if name for j in table.find_all(name)]
    if not columns:
        raise StudyError(
            f"{table.label} has none of its names, which are {listing(names, 3) or 'none'}. The table has"
            f" {listing(table.names, 3)}. If its names are in another column, set {data.key}.id.",
            key=key,
        )
    journal.leave_out("name", absent, f"in {key}, but not in the table")
    return columns, set(columns)


def _first_field(line: str) -> str:
    quoted = re.match(r'"([^"]*)"', line)
    return quoted[1] if quoted else re.split("\t" if "\t" in line else "[,;]", line)[0]


def _times(table: CellTable, data: DataKeys) -> set[int]:
    """Find the columns that are named like a time, and that rise in even steps or stand beside subjects."""
    found = set()
    for j in (j for j, name in enumerate(table.names) if TIME.fullmatch(name)):
        steps = np.diff(table.keep([j]).grid.numbers()[:, 0]).round(9)
        _, counts = np.unique(steps[steps > 0], return_counts=True)
        if data.has_subjects or (len(steps) >= 8 and counts.max(initial=0) >= 0.45 * len(steps)):
            found.add(j)
    return found


def _ids(table: CellTable, positions: list[int]) -> set[int]:
    """Find the whole numbers that count the samples, or whose name says that they identify something."""
    values = table.grid.numbers()
    whole = ((values == np.round(values)) | np.isnan(values)).all(axis=0)
    found = set()
    for j in np.flatnonzero(whole).tolist():
        name, column = table.names[j], values[:, j]
        counts = len(column) > 4 and column[-1] - column[0] == len(column) - 1 and (np.diff(column) == 1).all()
        perhaps = positions[j] < 2 and _PERHAPS_ID.fullmatch(name) and not table.find_all("Y")
        if counts or ID.fullmatch(name) or (perhaps and len(np.unique(column)) == len(column)):
            found.add(j)
    return found
