"""From a file or a DataFrame to named columns of cells."""

from .cells import tidy
from .numerals import as_text
from .table import Source, Table, listing, read_numbers, read_table

__all__ = ["Source", "Table", "as_text", "listing", "read_numbers", "read_table", "tidy"]
