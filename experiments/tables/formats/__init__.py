"""From a file or a DataFrame to named columns of cells."""

from .cells import tidy
from .containers import read_lines
from .numerals import Cell, Notation, as_text, is_missing, is_number
from .reading import NO_HEADER, Source, read_table
from .table import CellTable, check_names, listing, positions, suggest
from .values import columns_without_numbers, read_numbers

__all__ = [
    "NO_HEADER",
    "Cell",
    "CellTable",
    "Notation",
    "Source",
    "as_text",
    "check_names",
    "columns_without_numbers",
    "is_missing",
    "is_number",
    "listing",
    "positions",
    "read_lines",
    "read_numbers",
    "read_table",
    "suggest",
    "tidy",
]
