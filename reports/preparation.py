"""What was done to a table before it was fitted."""

import json
from textwrap import shorten

import xarray

from .tables import Table


def preparation_table(results: xarray.Dataset) -> Table:
    rows = json.loads(results.attrs.get("preparation", "[]"))
    shown = [row | {"which": shorten(row["which"], 80, placeholder=" ...")} for row in rows]
    note = "The CSV file has more names." if shown != rows else ""
    return Table("preparation", "What was left out or changed", rows, note, shown)
