"""The labels and colours of the variables, from a table of their own or from the data's annotations."""

import re

from ..errors import StudyError
from .formats import CellTable, is_missing, listing, read_table
from .journal import Journal
from .settings import DataKeys

_LABELS = ("label", r"gene[ ._]?symbol", "symbol", r"gene[ ._]?name", "identifier")
_GROUPS = ("colou?r", "group|scale|subscale|category|class|module|cluster|pathway|community")


def read_legend(
    variables: list[str], annotations: CellTable | None, data: DataKeys, journal: Journal
) -> tuple[list[str] | None, list[str] | None]:
    """Return each variable's label and its group, or None for what no table gives."""
    key, own = f"{data.key}.variables_table", data.variables_table is not None
    named = [name for name in (data.label_by, data.colour_by) if name]
    table = annotations
    if own:
        table = read_table(
            data.variables_table,
            key,
            sheet=data.variables_sheet,
            sheet_key=f"{data.key}.variables_sheet",
            encoding=data.encoding,
            expect=named,
            short_rows=True,
        )
    if table is None:
        if named:
            raise StudyError(f"name the table that has a row for each variable, and {listing(named)}", key=key)
        return None, None
    labels = _column(table, data.label_by, f"{data.key}.label_by", _LABELS)
    groups = _column(table, data.colour_by, f"{data.key}.colour_by", _GROUPS if own else ())
    if labels is None and groups is None:
        if own:
            raise StudyError(
                f"choose among {listing(table.names, 12)} with {data.key}.label_by or {data.key}.colour_by", key=key
            )
        return None, None
    # The data's own table names its variables before its samples' columns begin.
    searched = range(len(table.names) if own else min(3, len(table.names)))
    if not own and data.id is not None:
        searched = range(first := table.require(data.id, f"{data.key}.id"), first + 1)
    names = max(map(table.texts, searched), key=lambda column: len(set(column) & set(variables)))
    rows = {name: i for i, name in reversed(list(enumerate(names)))}
    absent = [name for name in variables if name not in rows]
    if own and len(absent) == len(variables):
        raise StudyError(f"{table.label} names none of the variables, which are {listing(variables, 3)}", key=key)
    if own and absent:
        journal.warn(f"{table.label} has no row for {listing(absent)}, which get no label or colour.")

    def cells(column: int) -> list[str]:
        texts = ["" if is_missing(text) or text in ("---", "-666") else text for text in table.texts(column)]
        return [texts[rows[name]] if name in rows else "" for name in variables]

    shown = None if labels is None else [label or name for label, name in zip(cells(labels), variables, strict=True)]
    return shown, None if groups is None else cells(groups)


def _column(table: CellTable, name: str | None, key: str, usual: tuple[str, ...]) -> int | None:
    """Return the named column, or else the first with one of the usual names."""
    if name is not None:
        return table.require(name, key)
    found = (j for kind in usual for j, other in enumerate(table.names) if re.fullmatch(kind, other, re.IGNORECASE))
    return next(found, None)
