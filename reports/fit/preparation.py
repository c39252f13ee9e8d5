"""What was done to a table before it was fitted."""

import json

import xarray

from ..tables import Table


def preparation_table(fit: xarray.Dataset) -> Table:
    return Table("preparation", "What was left out or changed", json.loads(fit.attrs.get("preparation", "[]")))
