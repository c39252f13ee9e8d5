"""The numbers of a table: which columns hold some, and what they are."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import islice

import numpy as np

from ....estimators.arrays import Array
from ...errors import StudyError
from .grid import Grid
from .numerals import Cell, Notation, as_text, is_missing, is_number
from .table import CellTable, listing

_VOTES = 20_000
"""This many cells decide the decimal mark. Any other that disagrees is refused."""
_MAX_FAULTS = 10_000
_DECORATED = re.compile(
    r"[<>=≤≥~$€£(+\-\u2212. ]*\d+([.,' ]\d{3})*([.,]\d+)?(e[+-]?\d+)?\)? ?"
    r"(?P<unit>(?!st|nd|rd|th)[^\d\s]{0,3}|[^\d\s]+/[^\d\s]+)|[+-]?inf(inity)?|#[A-Z/0]+[!?]",
    re.IGNORECASE,
)


def columns_without_numbers(grid: Grid, codes: Collection[str] = ()) -> tuple[set[int], set[int]]:
    """Return the columns of text, and the empty ones. Numbers that are badly written still count as numbers."""
    odd = np.isnan(grid.numbers())
    plain = len(odd) - odd.sum(axis=0)
    doubtful = plain <= len(odd) / 2
    found: dict[int, Counter[Cell]] = defaultdict(Counter)
    for _, j, cell in grid.cells(odd & doubtful):
        found[j][cell] += 1
    text, empty = set(), set()
    for j, counts in found.items():
        present = {cell: count for cell, count in counts.items() if not is_missing(cell) and cell not in codes}
        if not present and not plain[j]:
            empty.add(j)
        elif _is_text(present, int(plain[j])):
            text.add(j)
    return text, empty


def _is_text(counts: dict[Cell, int], numbers: int) -> bool:
    """A variable may have one unit after its numbers, and a few words such as ``<LOD`` however often."""
    units: Counter[str] = Counter()
    words = 0
    for cell, count in counts.items():
        if not isinstance(cell, str) or is_number(cell):
            numbers += count
        elif match := _DECORATED.fullmatch(cell):
            units[match["unit"] or ""] += count
        else:
            words += 1
    others = sum(counts.values())
    if not numbers:
        return max(units.values(), default=0) <= others / 2
    return words > 3 and numbers + max(units.values(), default=0) < others / 2


def read_numbers(
    table: CellTable,
    decimal: str | None,
    key: str,
    samples: Sequence[str] | None = None,
    *,
    codes: Collection[str] | None = None,
    gaps: bool = False,
) -> Array:
    """Return all cells as finite numbers, or name the first that is not one and count the others.

    ``codes`` are further spellings of a missing value, in a table that may have some. With ``gaps`` they become NaN.
    """
    grid, values = table.grid, table.grid.numbers()
    notation = Notation.infer(islice(grid.punctuated(), _VOTES), table.separator, decimal)
    coded = [float(code.replace(",", ".")) for code in codes or () if re.fullmatch(r"[+-]?\d+([.,]\d+)?", code)]
    doubtful = np.isnan(values) | np.isin(values, coded)
    for mark in ".,".replace(notation.decimal or "", ""):
        doubtful |= grid.holding(mark)
    faults = []
    for i, j, cell in grid.cells(doubtful):
        try:
            value = np.nan if is_missing(cell) or cell in (codes or ()) else notation.read(cell, key)
        except StudyError as error:
            advice = f". List it in {key}.missing_codes if it marks a missing value, or the variable in {key}.ignore"
            faults.append((i, j, error.reason if codes is None or is_number(cell) else error.reason + advice))
        else:
            values[i, j] = value = np.nan if value in coded else value
            if math.isnan(value) and not gaps:
                cause = "the value is missing" if cell == "" else f"the value is missing ({as_text(cell)})"
                advice = f". Set {key}.missing to drop_samples, drop_variables or impute, or choose {key}.variables"
                faults.append((i, j, cause if codes is None else cause + advice))
        if len(faults) == _MAX_FAULTS:
            break
    if faults:
        i, j, cause = faults[0]
        sample = f", sample {samples[i]!r}" if samples else ""
        variables = listing(list(dict.fromkeys(table.names[j] for _, j, _ in faults)))
        count = f"At least {_MAX_FAULTS}" if len(faults) == _MAX_FAULTS else str(len(faults))
        others = f" {count} cells are at fault, in {variables}." if len(faults) > 1 else ""
        raise StudyError(f"{table.place(i, j)} (variable {table.names[j]!r}{sample}): {cause}.{others}")
    return values
