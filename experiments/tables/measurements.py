"""From a user's table, and perhaps a sample sheet, to numbers with names and class labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...estimators.arrays import Array
from ..errors import StudyError
from .formats import CellTable, check_names, listing, positions, read_numbers
from .journal import Journal
from .samples import Labels, SampleTable, checked_names, is_unknown, kept_samples, read_samples, subjects_of
from .settings import MAX_VARIABLES, DataKeys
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
    conditions: Labels = field(default_factory=dict)
    """Each sample's ``subject``, ``time`` and ``covariates.NAME``, as they are written. A gap is empty."""
    annotations: CellTable | None = None
    """The table as it was written, if that has a row for each variable."""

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
            conditions={name: [texts[i] for i in rows] for name, texts in self.conditions.items()},
        )

    def members(self) -> dict[tuple[str, ...], list[int]]:
        """Return each class's samples."""
        return positions(tuple(levels[i] for levels in self.labels.values()) for i in range(len(self.values)))


def read_measurements(data: DataKeys, journal: Journal, *, optional: bool = False) -> Measurements:
    """Read the samples and variables that ``data`` chooses. With ``optional``, absent factors are passed over."""
    read = read_samples(data, journal, optional)
    read = read.keep(kept_samples(read.labels, read.shown_names, data, journal))
    read = read.keep(_described_samples(read, data, journal))
    table, samples = read.table, checked_names(read, data, journal)
    if data.duplicates == "number":
        table = replace(table, names=numbered(table.names, "variable", data, journal))
    columns, named = choose_variables(table, data, read.taken, journal)
    table = table.keep(columns)
    if data.duplicates != "mean":
        advice = f" Tell them apart with {data.key}.duplicates=number, or average them with {data.key}.duplicates=mean."
        unnamed = f" Or take the names from another column with {data.key}.id; {data.key}.duplicates=number drops it."
        check_names(table.names, table.column_places, table.label, "variable", advice, unnamed)
    # These keys may yet bring a wide table within the limit.
    if len(columns) < 2 or not (data.most_variable or data.constant or data.missing or data.duplicates or optional):
        check_count(table.label, len(columns), data)
    gaps = data.missing is not None or data.max_missing is not None
    values = read_numbers(table, data.decimal, data.key, read.names and samples, codes=data.missing_codes, gaps=gaps)
    found = Measurements(
        table.label,
        values,
        table.names,
        table.column_places,
        samples,
        table.row_places,
        {name: read.labels[name] for name in data.factors if name in read.labels},
        frozenset(named),
        _conditions(read, data),
        read.annotations,
    )
    _refuse_summaries(found, data)
    return _averaged(found, data, journal) if data.duplicates == "mean" else found


def _conditions(read: SampleTable, data: DataKeys) -> Labels:
    written = {f"covariates.{name}": read.labels[name] for name in data.covariates}
    if data.time is not None:
        written["time"] = read.labels[data.time]
    conditions = {
        name: ["" if is_unknown(text) or _is_code(text, data) else text for text in texts]
        for name, texts in written.items()
    }
    if data.has_subjects:
        conditions["subject"] = ["" if is_unknown(text) else text for text in subjects_of(read, data)]
    return conditions


def _is_code(text: str, data: DataKeys) -> bool:
    """The code 0 marks lost measurements. A time or a covariate of 0 is an ordinary value."""
    plain = re.sub(r"[.,]0+$", "", text)
    return plain != "0" and (text in data.missing_codes or plain in data.missing_codes)


def _described_samples(read: SampleTable, data: DataKeys, journal: Journal) -> list[int]:
    """Return the samples that have their subject, time and covariates. Only a covariate can be imputed."""
    rows, samples = list(range(len(read.files))), read.shown_names
    for setting, texts in _conditions(read, data).items():
        name = setting.removeprefix("covariates.")
        lacking = [i for i in rows if not texts[i]]
        if not lacking or (data.missing == "impute" and name != setting):
            continue
        if data.missing is None or len(lacking) == len(rows):
            raise StudyError(
                f"{read.table.label}, {read.table.row_places[lacking[0]]}: {name!r} is missing for"
                f" {listing([samples[i] for i in lacking])}. Set {data.key}.missing=drop_samples to leave them out.",
                key=f"{data.key}.{setting.partition('.')[0]}",
            )
        journal.leave_out("sample", [samples[i] for i in lacking], f"no {name}")
        rows = [i for i in rows if texts[i]]
    return rows


def check_count(label: str, count: int, data: DataKeys) -> None:
    key = data.key
    if not 2 <= count <= MAX_VARIABLES:
        advice = f"Choose with {key}.most_variable=200, {key}.variables or {key}.variables_file, or check"
        if count < 2:
            advice = f"Answers such as 'never' must be saved as their numeric codes. Check {key}.variables and"
        raise StudyError(
            f"{label} has {count} numeric variables to fit, but a fit takes 2 to {MAX_VARIABLES}. {advice}"
            f" {key}.transpose."
        )


def _averaged(table: Measurements, data: DataKeys, journal: Journal) -> Measurements:
    """Merge the variables of one name. A mean of fewer of them would be on another level, so a gap stays a gap."""
    columns = positions(table.variables)
    merged = table.keep([first for first, *_ in columns.values()])
    for k, alike in enumerate(columns.values()):
        if len(alike) > 1:
            merged.values[:, k] = table.values[:, alike].mean(axis=1)
    names = [name for name, alike in columns.items() if len(alike) > 1]
    count = sum(len(columns[name]) for name in names)
    journal.record("averaged", f"a repeated name, by {data.key}.duplicates", "variable", count, names)
    return merged


def _refuse_summaries(table: Measurements, data: DataKeys) -> None:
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
