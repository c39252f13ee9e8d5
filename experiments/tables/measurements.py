"""From a user's table, and perhaps a sample sheet, to numbers with names and class labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.arrays import Array
from .formats import Table, check_names, read_numbers, read_table
from .journal import Journal
from .labels import Labels, find_labels, kept_samples
from .orientation import has_variables_in_rows, names_column, transposed
from .sample_sheet import read_cls
from .settings import MAX_VARIABLES, Data, is_cls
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
    table, names, labels, taken = _read_samples(data, journal, optional)
    samples = names or table.row_places
    rows = kept_samples(labels, samples, data, journal)
    table, samples = table.keep_rows(rows), [samples[i] for i in rows]
    if data.duplicates == "number":
        table = replace(table, names=_numbered(table.names, "variable", data, journal))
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
        raise ValueError(
            f"{label} has {count} numeric variables to fit, but a fit takes 2 to {MAX_VARIABLES}."
            f" {choose if count > 2 else f'Check {key}.variables and'} {key}.transpose."
        )


def _read_samples(data: Data, journal: Journal, optional: bool) -> tuple[Table, list[str] | None, Labels, set[int]]:
    """Return the table with samples in rows, their names and labels, and the columns that are no variables."""
    key, (whole, sheet) = data.key, _read_files(data)
    journal.label = whole.label
    listed = {name.casefold() for j in range(len(sheet.names)) for name in sheet.texts(j)} - {""} if sheet else set()
    turned = has_variables_in_rows(whole, sheet, data, journal)
    table, names = transposed(whole, data, listed, journal) if turned else (whole, None)
    taken = {j for name in data.factors + tuple(filter(None, data.classes)) if (j := table.find(name)) is not None}
    ignored = sorted({j for name in data.ignore for j in table.find_all(name)})
    journal.leave_out("variable", [table.names[j] for j in ignored], f"listed in {key}.ignore", warn=False)
    taken.update(ignored)
    if not turned and (column := names_column(table, data, taken, listed)) is not None:
        journal.record("taken as sample names", "", "column", 1, [table.names[column] or table.column_places[column]])
        names = table.texts(column)
        taken.add(column)
    given = _cls_labels(whole, table, names, data, turned) if is_cls(data.samples) else {}
    unknown = [name for name in data.ignore if not table.find_all(name) and not (turned and whole.find_all(name))]
    for name in (name for name in unknown if name not in (names or ())):
        table.require(name, f"{key}.ignore")
    if names is not None:
        rows = [i for i, name in enumerate(names) if name not in unknown]
        journal.leave_out("sample", [name for name in names if name in unknown], f"listed in {key}.ignore", warn=False)
        table, names = table.keep_rows(rows), [names[i] for i in rows]
        given = {factor: [levels[i] for i in rows] for factor, levels in given.items()}
        by_name = sheet is not None or bool(table.layout.traits)
        if data.duplicates == "number" and not by_name:
            names = _numbered(
                [name or place for name, place in zip(names, table.row_places, strict=True)], "sample", data, journal
            )
        advice = f" If they are different samples, set {key}.duplicates=number." * (not by_name)
        check_names(names, table.row_places, table.label, "sample", advice)
    spared = unknown
    if turned:
        spared = [
            name for name, place in zip(whole.names, whole.column_places, strict=True) if place != table.header_place
        ]
    labels = find_labels(
        table, names or table.row_places, sheet, data, given, spared, transposed=turned, optional=optional
    )
    return table, names, labels, taken


def _read_files(data: Data) -> tuple[Table, Table | None]:
    key, expect = data.key, data.factors if data.samples is None and not data.transpose else ()
    table = read_table(
        data.path,
        f"{key}.path",
        sheet=data.sheet,
        sheet_key=f"{key}.sheet",
        header=data.header,
        encoding=data.encoding,
        expect=expect,
    )
    if data.samples is None or is_cls(data.samples):
        return table, None
    return table, read_table(
        data.samples,
        f"{key}.samples",
        sheet=data.samples_sheet,
        sheet_key=f"{key}.samples_sheet",
        encoding=data.encoding,
        expect=data.factors,
    )


def _cls_labels(whole: Table, table: Table, names: list[str] | None, data: Data, turned: bool) -> Labels:
    """Give the classes to the one factor that the table lacks. They follow all samples, also those left out since."""
    factors = [name for name in data.factors if table.find(name) is None]
    if len(factors) != 1:
        raise ValueError(f"{data.key}.group: a CLS file gives one factor, but the table lacks {len(factors)} of these")
    levels, places = read_cls(data), table.row_places
    if turned and len(levels) != len(places):
        stated = whole.layout.samples or {*(names or ()), *data.ignore}
        places = [place for name, place in zip(whole.names, whole.column_places, strict=True) if name in stated]
    if len(levels) != len(places):
        raise ValueError(
            f"{data.key}.samples: the CLS file has {len(levels)} samples, but {table.label} has"
            f" {len(table.row_places)}. Check {data.key}.transpose, or list what is no sample in {data.key}.ignore."
        )
    by_place = dict(zip(places, levels, strict=True))
    return {factors[0]: [by_place[place] for place in table.row_places]}


def _numbered(names: list[str], unit: str, data: Data, journal: Journal) -> list[str]:
    distinct = numbered(names)
    changed = [new for old, new in zip(names, distinct, strict=True) if old != new]
    journal.record("numbered", f"a repeated name, by {data.key}.duplicates", unit, len(changed), changed)
    return distinct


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
                    raise ValueError(
                        f"{table.label}, {places[j]}: {name!r} sums up the others. List it in {data.key}.ignore."
                    )
