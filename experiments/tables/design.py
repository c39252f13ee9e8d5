"""The classes of a table: their order, and their centred samples."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.arrays import Array
from ..errors import StudyError, hint
from .formats import listing
from .measurements import Measurements, read_measurements
from .settings import Data
from .transforms import centred_log_ratios, normal_scores

MIN_CLASS_SIZE = 3
"""A left-out sample must leave two, or nothing remains of the class once it is centred."""


@dataclass(frozen=True)
class Design:
    """The combinations of factor levels that have samples."""

    factors: dict[str, list[str]]
    classes: list[tuple[str, ...]]
    samples: list[Array]
    """Per class ``(n_g, p)``, centred and perhaps scaled."""
    variables: list[str]
    mean: Array
    scale: Array
    """``(G, p)``: a sample is ``(value - mean) / scale``."""
    preparation: tuple[dict[str, str | int], ...] = ()
    """What was left out of the table or changed in it, as rows for the report."""

    @property
    def names(self) -> list[str]:
        return [class_name(levels) for levels in self.classes]

    def levels(self, factors: Sequence[str]) -> list[tuple[str, ...]]:
        """Return each class's levels of some factors."""
        columns = [list(self.factors).index(name) for name in factors]
        return [tuple(levels[j] for j in columns) for levels in self.classes]


def class_name(levels: Sequence[str]) -> str:
    return " / ".join(levels) or "all samples"


def read_design(data: Data, *, ordered: Mapping[str, Sequence[str]] | None = None) -> Design:
    """Read and prepare the table that ``data`` describes. ``ordered`` gives the order of some factors' levels."""
    return _split(read_measurements(data, data.factors, data.key), ordered or {}, data)


def read_alike(other: Data, data: Data, design: Design) -> Design:
    """Read the variables of ``design`` from another table, with those of the factors that it has."""
    other = replace(other, variables=tuple(design.variables))
    return _split(read_measurements(other, data.factors, other.key, optional=True), {}, data)


def _split(table: Measurements, ordered: Mapping[str, Sequence[str]], data: Data) -> Design:
    """Split a table into classes, sorted by level with the last factor varying fastest."""
    factors = {name: _levels(name, labels, ordered.get(name)) for name, labels in table.labels.items()}
    members: dict[tuple[str, ...], list[int]] = {}
    for i in range(len(table.values)):
        members.setdefault(tuple(labels[i] for labels in table.labels.values()), []).append(i)
    classes = sorted(members, key=lambda cell: list(map(list.index, factors.values(), cell)))
    _check_classes(table, {cell: members[cell] for cell in classes})
    table = replace(table, values=_transformed(table, list(members.values()), data))
    mean = np.stack([table.values[members[cell]].mean(axis=0) for cell in classes])
    centred = [table.values[members[cell]] - centre for cell, centre in zip(classes, mean, strict=True)]
    scale = np.ones_like(mean)
    if data.standardize == "class":
        scale[:] = [rows.std(axis=0) for rows in centred]
    elif data.standardize == "pooled":
        scale[:] = np.vstack(centred).std(axis=0)
    samples = [rows / spread for rows, spread in zip(centred, scale, strict=True)]
    return Design(factors, classes, samples, table.variables, mean, scale)


def _transformed(table: Measurements, classes: list[list[int]], data: Data) -> Array:
    if data.transform is None:
        return table.values
    if data.transform == "rank_normal":
        return normal_scores(table.values, classes)
    for j in np.flatnonzero(table.values.min(axis=0) <= 0).tolist():
        raise StudyError(f"{data.key}.transform: {table.variables[j]!r} is not always positive. Try rank_normal.")
    return np.log(table.values) if data.transform == "log" else centred_log_ratios(np.log(table.values))


def _levels(factor: str, labels: list[str], order: Sequence[str] | None) -> list[str]:
    levels = sorted(set(labels), key=_natural)
    alike: dict[str, str] = {}
    for level in levels:
        if (other := alike.setdefault(level.casefold().replace(" ", ""), level)) != level:
            warnings.warn(f"{other!r} and {level!r} are taken as different levels of {factor!r}", stacklevel=2)
    if order is None:
        return levels
    for level in order:
        if level not in levels:
            raise StudyError(f"penalty.ordered.{factor}: no sample has the level {level!r}. {hint(level, levels)}")
    if len(order) < len(levels):
        raise StudyError(f"penalty.ordered.{factor}: also list {listing([x for x in levels if x not in order])}")
    return list(order)


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sort ``2`` before ``10``."""
    return [int(part) if k % 2 else part.casefold() for k, part in enumerate(re.split(r"(\d{1,18})", name))], name


def _check_classes(table: Measurements, members: Mapping[tuple[str, ...], list[int]]) -> None:
    small = [cell for cell, rows in members.items() if len(rows) < MIN_CLASS_SIZE]
    if small:
        places = " and ".join(table.sample_places[i] for i in members[small[0]])
        others = f" Also too small: {listing([class_name(cell) for cell in small[1:]])}." if small[1:] else ""
        raise StudyError(
            f"{table.label}: the class {class_name(small[0])!r} is too small. It has {len(members[small[0]])}"
            f" of the {MIN_CLASS_SIZE} samples that a class needs ({places}).{others}"
        )
    names = [class_name(cell) for cell in members]
    if len(set(names)) < len(names):
        raise StudyError(f"{table.label}: two classes would be called {max(names, key=names.count)!r}. Rename a level.")
    for cell, rows in members.items():
        values = table.values[rows]
        constant = np.flatnonzero(np.ptp(values, axis=0) <= 1e-14 * np.abs(values).max(axis=0) + 1e-100)
        if constant.size:
            j = constant[0]
            where = f" in the class {class_name(cell)!r}" if np.ptp(table.values[:, j]) else ""
            others = f" So are {listing([table.variables[k] for k in constant[1:]])}." if constant.size > 1 else ""
            raise StudyError(
                f"{table.label}, {table.places[j]}: the variable {table.variables[j]!r} is constant{where}.{others}"
                " Remove it, or list it in data.ignore."
            )
