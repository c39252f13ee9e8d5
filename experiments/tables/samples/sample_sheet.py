"""Match the samples of a table to a sample sheet by name, or to a CLS file, which has no names, by order."""

import re
import warnings
from collections.abc import Callable, Collection

from ...errors import StudyError
from ..formats import CellTable, check_names, listing, read_lines, suggest
from ..settings import DataKeys


def match_samples(
    table: CellTable, samples: list[str], sheet: CellTable, data: DataKeys, spared: Collection[str], transposed: bool
) -> list[int | None]:
    """Return each sample's row in the sheet. Letter case is ignored, unless it is all that tells two names apart.

    The sheet may list the ``spared`` names, which the file has but the table no longer does.
    """
    key, column = data.key, _names_column(table, samples, sheet, data, transposed)
    listed = sheet.texts(column)
    check_names(listed, sheet.row_places, sheet.label, "sample")
    caseless = all(len({name.casefold() for name in names}) == len(set(names)) for names in (samples, listed))
    fold: Callable[[str], str] = str.casefold if caseless else str
    rows = {fold(name): i for i, name in enumerate(listed)}
    known = set(map(fold, [*samples, *spared]))
    absent = [name for name in samples if fold(name) not in rows]
    extra = [name for name in listed if fold(name) not in known]
    if absent and (data.missing is None or (extra and not data.extra_samples)):
        place = table.row_places[samples.index(absent[0])]
        advice = f" List what is no sample in {key}.ignore, or leave out all such with {key}.missing=drop_samples."
        hint = suggest(absent[0], extra) if extra else advice
        raise StudyError(f"{sheet.label} has no row for {listing(absent)} ({table.label}, {place}).{hint}")
    if extra and not data.extra_samples:
        place = sheet.row_places[listed.index(extra[0])]
        raise StudyError(
            f"{table.label} has no values for {listing(extra)} ({sheet.label}, {place})."
            f" If that is intended, set {key}.extra_samples=true."
        )
    return [rows.get(fold(name)) for name in samples]


def _names_column(table: CellTable, samples: list[str], sheet: CellTable, data: DataKeys, transposed: bool) -> int:
    """Return the sheet's column that holds most of the sample names."""
    key, columns = data.key, [[name.casefold() for name in sheet.texts(j)] for j in range(len(sheet.names))]
    overlaps = [len(set(map(str.casefold, samples)).intersection(column)) for column in columns]
    if not max(overlaps):
        if any(set(map(str.casefold, table.names[1:])).intersection(column) for column in columns):
            raise StudyError(
                f"{sheet.label} names the {'rows' if transposed else 'columns'} of {table.label}."
                f" Set {key}.transpose={str(not transposed).lower()}."
            )
        raise StudyError(
            f"{sheet.label} names none of the samples of {table.label}, which are {listing(samples, 3)}."
            f" Its first column has {listing(sheet.texts(0), 3)}. If the names are elsewhere, set {key}.id."
        )
    best = [j for j, overlap in enumerate(overlaps) if overlap == max(overlaps)]
    if data.id is not None:
        best = [j for j in best if j in sheet.find_all(data.id)] or best
    if len({tuple(columns[j]) for j in best}) > 1:
        names = listing([sheet.names[j] for j in best])
        raise StudyError(f"{sheet.label}: each of {names} could hold the sample names. Choose with {key}.id.")
    return best[0]


def read_cls(data: DataKeys) -> list[str]:
    """Return the class of each sample. A CLS file has a line of counts, one of class names, and then the labels."""
    key = f"{data.key}.samples"
    lines = read_lines(str(data.samples), key, data.encoding)
    if lines and lines[0].casefold().startswith("#numeric"):
        raise StudyError("this CLS file gives each sample a number, but a fit needs classes", key=key)
    counts = re.fullmatch(r"(\d+)\s+(\d+)\s+1", lines[0]) if len(lines) > 2 else None
    if not counts or not lines[1].startswith("#"):
        raise StudyError("a CLS file has three lines, such as '6 2 1', '# ill well' and '0 0 0 1 1 1'", key=key)
    names, labels = lines[1][1:].split(), " ".join(lines[2:]).split()
    seen = list(dict.fromkeys(labels))
    if (len(labels), len(names), len(seen)) != (int(counts[1]), int(counts[2]), int(counts[2])):
        raise StudyError(
            f"the CLS file announces {counts[1]} samples of {counts[2]} classes, but names {len(names)}"
            f" classes and has {len(labels)} labels of {len(seen)} kinds",
            key=key,
        )
    if set(seen) == set(names):
        return labels
    # GenePattern counts the names from 0. GSEA pairs them with the labels in order of appearance.
    numbers = [str(k) for k in range(len(names))]
    order = numbers if set(seen) == set(numbers) else seen
    if order != seen:
        warnings.warn(
            f"{key}: the label 0 is taken as {names[0]!r}, as GenePattern does. GSEA would give that name to the first"
            f" label, {seen[0]}. To be sure, write the names in place of the labels.",
            stacklevel=2,
        )
    return [names[order.index(label)] for label in labels]
