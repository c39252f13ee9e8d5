"""Match the samples of a table to the rows of a sample sheet, by name and never by order."""

from collections.abc import Callable

from .formats.table import Table, listing, suggest
from .settings import Data


def match_samples(table: Table, samples: list[str], sheet: Table, data: Data, key: str) -> list[int]:
    """Return each sample's row in the sheet. Letter case is ignored, unless it is all that tells two names apart."""
    column = _names_column(table, samples, sheet, data, key)
    listed = sheet.sample_names(column)
    caseless = all(len({name.casefold() for name in names}) == len(names) for names in (samples, listed))
    fold: Callable[[str], str] = str.casefold if caseless else str
    rows, known = {fold(name): i for i, name in enumerate(listed)}, set(map(fold, samples))
    absent = [name for name in samples if fold(name) not in rows]
    extra = [name for name in listed if fold(name) not in known]
    if absent:
        place = table.row_places[samples.index(absent[0])]
        hint = suggest(absent[0], extra) if extra else ""
        raise ValueError(f"{sheet.label} has no row for {listing(absent)} ({table.label}, {place}).{hint}")
    if extra and not data.extra_samples:
        place = sheet.row_places[listed.index(extra[0])]
        raise ValueError(
            f"{table.label} has no values for {listing(extra)} ({sheet.label}, {place})."
            f" If that is intended, set {key}.extra_samples=true."
        )
    return [rows[fold(name)] for name in samples]


def _names_column(table: Table, samples: list[str], sheet: Table, data: Data, key: str) -> int:
    """Return the sheet's column that holds most of the sample names."""
    columns = [[name.casefold() for name in sheet.texts(j)] for j in range(len(sheet.names))]
    overlaps = [len(set(map(str.casefold, samples)).intersection(column)) for column in columns]
    if not max(overlaps):
        if any(set(map(str.casefold, table.names[1:])).intersection(column) for column in columns):
            raise ValueError(
                f"{sheet.label} names the {'rows' if data.transpose else 'columns'} of {table.label}."
                f" Set {key}.transpose={str(not data.transpose).lower()}."
            )
        raise ValueError(
            f"{sheet.label} names none of the samples of {table.label}, which are {listing(samples, 3)}."
            f" Its first column has {listing(sheet.texts(0), 3)}. If the names are elsewhere, set {key}.id."
        )
    best = [j for j, overlap in enumerate(overlaps) if overlap == max(overlaps)]
    best = [j for j in best if sheet.names[j].casefold() == (data.id or "\0").casefold()] or best
    if len({tuple(columns[j]) for j in best}) > 1:
        names = listing([sheet.names[j] for j in best])
        raise ValueError(f"{sheet.label}: each of {names} could hold the sample names. Choose with {key}.id.")
    return best[0]
