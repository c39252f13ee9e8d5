"""The variables as the nodes of a drawing, with the labels and colours that the user's table gave them."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import xarray
from matplotlib.colors import CSS4_COLORS

from .. import style
from ..tables import Row, Table
from .labels import short_labels

PLAIN = ("0.1", "o")
"""The colour and the shape of a variable that is in no group."""
# Blue and red are left to the edges.
_COLOURS = (style.ORANGE, style.GREEN, style.PINK, style.SKY, "#332288", style.YELLOW, "#882255", style.GREY)
_MARKS = [(colour, shape) for shape, colour in product("os^D", _COLOURS)]


@dataclass(frozen=True)
class Nodes:
    names: list[str]
    labels: list[str]
    """The same as the names, unless a table gave others."""
    groups: list[str]
    """Empty for a variable that is in none."""

    @classmethod
    def of(cls, fit: xarray.Dataset) -> Self:
        def texts(key: str) -> list[str]:
            return [str(text) for text in fit[key].to_numpy()] if key in fit else [""] * fit.sizes["variable"]

        names = texts("variable")
        labels = [label or name for label, name in zip(texts("variable_label"), names, strict=True)]
        return cls(names, labels, texts("variable_group"))

    @cached_property
    def short(self) -> list[str]:
        return short_labels(self.labels)

    @cached_property
    def names_colours(self) -> bool:
        """Whether the groups are colours themselves, which need no legend."""
        return all(
            group.lower() in CSS4_COLORS or re.fullmatch("(#([0-9a-fA-F]{3}){1,2})?", group) for group in self.groups
        )

    @cached_property
    def marks(self) -> dict[str, tuple[str, str]]:
        """Each group's colour and shape. If the groups outnumber the marks, the smallest go without one."""
        sizes = Counter(group for group in self.groups if group)
        if self.names_colours:
            return {group: (group, "o") for group in sizes}
        largest = sorted(group for group, _ in sizes.most_common(len(_MARKS)))
        return dict(zip(largest, _MARKS, strict=False))

    def attributes(self) -> dict[str, list[str]]:
        """Return what GraphML is to hold of each node."""
        attributes = {"name": self.names}
        if self.labels != self.names:
            attributes["label"] = self.labels
        if any(self.groups):
            attributes["group"] = self.groups
        return attributes

    def table(self) -> Table:
        pairs = zip(self.short, self.names, strict=True)
        rows = [{"label": label, "variable": name} for label, name in pairs if label != name]
        return Table("labels", "Labels in the figures", rows, folded=True)

    def labelled(self, table: Table) -> Table:
        """Add the labels to a table that names variables: as columns of its CSV, and beside the names for reading."""
        labels = {name: label for name, label in zip(self.names, self.labels, strict=True) if label != name}
        if not labels:
            return table

        def stored(row: Row) -> Row:
            columns = {"variable": "label", "other_variable": "other_label"}
            return {**row, **{new: labels.get(row[old], row[old]) for old, new in columns.items() if old in row}}

        def shown(row: Row) -> Row:
            named = [column for column in row if column.endswith("variable") and row[column] in labels]
            return {**row, **{column: f"{labels[row[column]]} ({row[column]})" for column in named}}

        for_reading = table.rows if table.shown is None else table.shown
        return replace(table, rows=list(map(stored, table.rows)), shown=list(map(shown, for_reading)))
