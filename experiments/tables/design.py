"""The classes of a table: their order, and their centred samples."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...estimators.arrays import Array
from ..errors import StudyError, hint
from .conditions import covariate_matrices, subject_numbers, times
from .formats import listing
from .journal import Change, Journal
from .legends import read_legend
from .matrices import read_matrices
from .measurements import Measurements, read_measurements
from .preparation import prepare, prepare_alike
from .samples import class_name
from .settings import DataKeys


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
    preparation: tuple[Change, ...] = ()
    """What was left out of the table or changed in it, as rows for the report."""
    sources: tuple[str, ...] = ()
    """The table's variables from which these were computed. Log ratios take more than are fitted."""
    covariates: list[Array] | None = None
    """Per class ``(n_g, k_g)``: centred, linearly independent columns. They are not yet regressed out."""
    subjects: list[NDArray[np.intp]] | None = None
    """Per class ``(n_g,)``: each row's subject, as a number that means the same subject in every class."""
    times: list[Array] | None = None
    """Per class ``(n_g,)``: each row's time. The rows are then sorted by subject, and by time within a subject."""
    from_matrices: bool = False
    """Whether the input was matrices. ``samples`` are then artificial rows with those sizes and covariances."""
    variable_labels: list[str] | None = None
    """What to print at each variable's node. Labels may repeat."""
    variable_groups: list[str] | None = None
    """What to colour each variable's node by: a group's name, a colour, or the empty text for none."""

    @property
    def names(self) -> list[str]:
        return [class_name(levels) for levels in self.classes]

    def levels(self, factors: Sequence[str]) -> list[tuple[str, ...]]:
        """Return each class's levels of some factors."""
        columns = [list(self.factors).index(name) for name in factors]
        return [tuple(levels[j] for j in columns) for levels in self.classes]


def read_design(data: DataKeys, *, ordered: Mapping[str, Sequence[str]] | None = None) -> Design:
    """Read and prepare the table that ``data`` describes. ``ordered`` gives the order of some factors' levels."""
    journal = Journal()
    if data.sizes is None:
        table, sources = prepare(read_measurements(data, journal), data, journal)
    else:
        table = read_matrices(data, journal)
        sources = table.variables
    design = _split(table, ordered or {}, data, journal)
    labels, groups = read_legend(table.variables, table.annotations, data, journal)
    return replace(
        design,
        preparation=tuple(journal.changes),
        sources=tuple(sources),
        from_matrices=data.sizes is not None,
        variable_labels=labels,
        variable_groups=groups,
    )


def read_alike(other: DataKeys, data: DataKeys, design: Design) -> Design:
    """Read the variables of ``design`` from another table, with the factors that it has, and prepare them alike."""
    shared = {name: getattr(data, name) for name in ("factors", "transform", "pseudocount", "standardize")}
    shared |= {name: getattr(other, name) or getattr(data, name) for name in ("duplicates", "missing", "missing_codes")}
    other, journal = replace(other, variables=design.sources, **shared), Journal()
    table = read_measurements(other, journal, optional=True)
    if len(table.variables) != len(design.sources):
        raise StudyError(f"{table.label} must have each variable of the data once, and ignore none", key=other.key)
    table = prepare_alike(replace(table, variables=list(design.sources)), other, design.variables, journal)
    return replace(_split(table, {}, other, journal), preparation=tuple(journal.changes))


def _split(table: Measurements, ordered: Mapping[str, Sequence[str]], data: DataKeys, journal: Journal) -> Design:
    """Split a table into classes, sorted by level with the last factor varying fastest."""
    factors = {name: _levels(name, labels, ordered.get(name)) for name, labels in table.labels.items()}
    subject = subject_numbers(table, data, journal) if data.has_subjects else None
    time = None if data.time is None else times(table, data, journal)
    if time is not None:
        order = np.lexsort([time] if subject is None else [time, subject])
        table, time = table.keep_samples(order.tolist()), time[order]
        subject = None if subject is None else subject[order]
    members = table.members()
    classes = sorted(
        members, key=lambda cell: [known.index(x) for known, x in zip(factors.values(), cell, strict=True)]
    )
    mean = np.stack([table.values[members[cell]].mean(axis=0) for cell in classes])
    centred = [table.values[members[cell]] - centre for cell, centre in zip(classes, mean, strict=True)]
    scale = np.ones_like(mean)
    if data.standardize == "class":
        scale[:] = [rows.std(axis=0) for rows in centred]
    elif data.standardize == "pooled":
        scale[:] = np.vstack(centred).std(axis=0)
    samples = [rows / spread for rows, spread in zip(centred, scale, strict=True)]
    return Design(
        factors,
        classes,
        samples,
        table.variables,
        mean,
        scale,
        covariates=covariate_matrices(table, classes, data, journal) if data.covariates else None,
        subjects=None if subject is None else [subject[members[cell]] for cell in classes],
        times=None if time is None else [time[members[cell]] for cell in classes],
    )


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
            raise StudyError(
                f"no sample has the level {level!r}. {hint(level, levels)}", key=f"penalty.ordered.{factor}"
            )
    if len(order) < len(levels):
        raise StudyError(f"also list {listing([x for x in levels if x not in order])}", key=f"penalty.ordered.{factor}")
    return list(order)


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sort ``2`` before ``10``."""
    return [int(part) if k % 2 else part.casefold() for k, part in enumerate(re.split(r"(\d{1,18})", name))], name
