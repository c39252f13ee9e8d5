"""A rectangle of cells that is cut and transposed without copying, and whose plain numbers are read only once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....estimators.arrays import Array
from .cells import JOINT, Row, fields, tidy
from .numerals import LARGEST, Cell

Indices = Sequence[int] | NDArray[np.intp]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Grid:
    """Some rows and columns of a file, perhaps swapped."""

    rows: Sequence[Row]
    """All the file's rows, of one width."""
    plain: Array
    """For each of their cells, its number if a point or comma is its decimal mark, or NaN if it needs a closer look."""
    down: NDArray[np.intp]
    across: NDArray[np.intp]
    """The file's rows and columns that this grid shows."""
    swapped: bool = False

    @classmethod
    def of(cls, rows: Sequence[Row], width: int, plain: Array | None = None) -> "Grid":
        if plain is None:
            plain = np.empty((len(rows), width))
            for i, row in enumerate(rows):
                plain[i] = _plain_numbers(row)
        plain[~((plain < LARGEST) & (plain > -LARGEST))] = np.nan
        return cls(rows, plain, np.arange(len(rows)), np.arange(width))

    @property
    def T(self) -> "Grid":
        return replace(self, swapped=not self.swapped)

    def take(self, columns: Indices) -> "Grid":
        chosen = np.asarray(columns, dtype=np.intp)
        return replace(self, down=self.down[chosen]) if self.swapped else replace(self, across=self.across[chosen])

    def numbers(self) -> Array:
        """Return a copy of the plain numbers."""
        return self._turned(self.plain[np.ix_(self.down, self.across)])

    def column(self, index: int) -> list[Cell]:
        if self.swapped:
            row = fields(self.rows[self.down[index]])
            return [tidy(row[j]) for j in self.across.tolist()]
        j = int(self.across[index])
        return [tidy(fields(self.rows[i], j + 1)[j]) for i in self.down.tolist()]

    def cells(self, mask: Mask) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row, column and content of the marked cells, in the file's order."""
        mask, across = self._turned(mask), self.across.tolist()
        for i in np.flatnonzero(mask.any(axis=1)).tolist():
            row = fields(self.rows[self.down[i]])
            for j in np.flatnonzero(mask[i]).tolist():
                cell = tidy(row[across[j]])
                yield (j, i, cell) if self.swapped else (i, j, cell)

    def holding(self, mark: str) -> Mask:
        """Mark the fields of a text file that have this character."""
        mask = np.zeros((len(self.down), len(self.across)), dtype=bool)
        for i, row in enumerate(self.rows[k] for k in self.down.tolist()):
            if isinstance(row, str) and mark in row:
                mask[i] = np.array([mark in field for field in row.split(JOINT)])[self.across]
        return self._turned(mask)

    def punctuated(self) -> Iterator[str]:
        """Yield the texts that have a point or a comma."""
        for i in self.down.tolist():
            row = self.rows[i]
            if isinstance(row, str) and "." not in row and "," not in row:
                continue
            columns = self.across if isinstance(row, str) else self.across[np.isnan(self.plain[i, self.across])]
            for cell in map(fields(row).__getitem__, columns.tolist()):
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    yield str(tidy(cell))

    def _turned(self, array: Any) -> Any:
        return array.T if self.swapped else array


def _plain_numbers(row: Row) -> list[float]:
    if not isinstance(row, str):
        return [cell if isinstance(cell, float) else np.nan for cell in row]
    # Python would read 1_0 as ten.
    numbers, pending = [], map(float, row.replace(",", ".").replace("_", "?").split(JOINT))
    while True:
        try:
            for number in pending:
                numbers.append(number)
            return numbers
        except ValueError:
            numbers.append(np.nan)
