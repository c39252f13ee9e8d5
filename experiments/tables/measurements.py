"""From a user's table, and perhaps a sample sheet, to numbers with names and class labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.arrays import Array
from ..errors import StudyError
from .formats import check_names, read_numbers
from .journal import Journal
from .labels import Labels, kept_samples
from .samples import read_samples
from .settings import MAX_VARIABLES, Data
from .variables import choose_variables, numbered

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)


@dataclass(frozen=True)
class Measurements:
    """A checked table."""

    label: str
    values: Array
    """``(n, p)``, with NaN for a missing value."""
    variables: list[str]
    places: list[str]
    """Where each variable stands in the file."""
    samples: list[str]
    """Their names, or else their places."""
    sample_places: list[str]
    labels: Labels
    named: frozenset[str]
    """The variables that the user named one by one."""

    def keep(self, columns: Sequence[int]) -> "Measurements":
        names, places = [self.variables[j] for j in columns], [self.places[j] for j in columns]
        return replace(self, values=self.values[:, list(columns)], variables=names, places=places)

    def keep_samples(self, rows: Sequence[int]) -> "Measurements":
        return replace(
            self,
            values=self.values[list(rows)],
            samples=[self.samples[i] for i in rows],
            sample_places=[self.sample_places[i] for i in rows],
            labels={name: [levels[i] for i in rows] for name, levels in self.labels.items()},
        )

    def members(self) -> dict[tuple[str, ...], list[int]]:
        """Return each class's samples."""
        members: dict[tuple[str, ...], list[int]] = {}
        for i in range(len(self.values)):
            members.setdefault(tuple(levels[i] for levels in self.labels.values()), []).append(i)
        return members


def read_measurements(data: Data, journal: Journal, *, optional: bool = False) -> Measurements:
    """Read the samples and variables that ``data`` chooses. With ``optional``, absent factors are passed over."""
    table, names, labels, taken = read_samples(data, journal, optional)
    samples = names or table.row_places
    rows = kept_samples(labels, samples, data, journal)
    table, samples = table.keep_rows(rows), [samples[i] for i in rows]
    if data.duplicates == "number":
        table = replace(table, names=numbered(table.names, "variable", data, journal))
    columns, named = choose_variables(table, data, taken, journal)
    table = table.keep(columns)
    if data.duplicates != "mean":
        advice = f" Tell them apart with {data.key}.duplicates=number, or average them with {data.key}.duplicates=mean."
        unnamed = f" Or take the names from another column with {data.key}.id; {data.key}.duplicates=number drops it."
        check_names(table.names, table.column_places, table.label, "variable", advice, unnamed)
    # These keys may yet bring a wide table within the limit.
    if len(columns) < 2 or not (data.most_variable or data.constant or data.missing or data.duplicates or optional):
        check_count(table.label, len(columns), data)
    gaps = data.missing is not None or data.max_missing is not None
    values = read_numbers(table, data.decimal, data.key, names and samples, codes=data.missing_codes, gaps=gaps)
    labels = {name: [labels[name][i] for i in rows] for name in data.factors if name in labels}
    found = Measurements(
        table.label, values, table.names, table.column_places, samples, table.row_places, labels, frozenset(named)
    )
    _refuse_summaries(found, data)
    return _averaged(found, data, journal) if data.duplicates == "mean" else found


def check_count(label: str, count: int, data: Data) -> None:
    key = data.key
    if not 2 <= count <= MAX_VARIABLES:
        choose = f"Choose with {key}.most_variable=200, {key}.variables or {key}.variables_file, or check"
        raise StudyError(
            f"{label} has {count} numeric variables to fit, but a fit takes 2 to {MAX_VARIABLES}."
            f" {choose if count > 2 else f'Check {key}.variables and'} {key}.transpose."
        )


def _averaged(table: Measurements, data: Data, journal: Journal) -> Measurements:
    """Merge the variables of one name. A mean of fewer of them would be on another level, so a gap stays a gap."""
    columns: dict[str, list[int]] = {}
    for j, name in enumerate(table.variables):
        columns.setdefault(name, []).append(j)
    merged = table.keep([first for first, *_ in columns.values()])
    for k, alike in enumerate(columns.values()):
        if len(alike) > 1:
            merged.values[:, k] = table.values[:, alike].mean(axis=1)
    names = [name for name, alike in columns.items() if len(alike) > 1]
    count = sum(len(columns[name]) for name in names)
    journal.record("averaged", f"a repeated name, by {data.key}.duplicates", "variable", count, names)
    return merged


def _refuse_summaries(table: Measurements, data: Data) -> None:
    """Catch the totals and means that a spreadsheet adds to a table."""
    sides = (table.variables, table.places, table.values.T), (table.samples, table.sample_places, table.values)
    for names, places, lines in sides:
        for j, name in enumerate(names):
            if _SUMMARY.fullmatch(name) and len(lines) > 2:
                others = np.delete(lines, j, axis=0)
                total, count = np.nansum(others, axis=0), np.maximum(np.isfinite(others).sum(axis=0), 1)
                if any(np.allclose(lines[j], summary, rtol=0.01) for summary in (total, total / count)):
                    raise StudyError(
                        f"{table.label}, {places[j]}: {name!r} sums up the others. List it in {data.key}.ignore."
                    )
