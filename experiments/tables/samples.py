"""Open a table and its sample sheet, and return its samples as rows, with their names and labels."""

from ..errors import StudyError
from .formats import Table, check_names, read_table
from .journal import Journal
from .labels import Labels, find_labels
from .orientation import has_variables_in_rows, names_column, transposed
from .sample_sheet import read_cls
from .settings import Data, is_cls
from .variables import numbered


def read_samples(data: Data, journal: Journal, optional: bool) -> tuple[Table, list[str] | None, Labels, set[int]]:
    """Return the table, its samples' names if it has any, their labels, and the columns that are no variables."""
    key, (whole, sheet) = data.key, _read_files(data)
    journal.label = whole.label
    listed = {name.casefold() for j in range(len(sheet.names)) for name in sheet.texts(j)} - {""} if sheet else set()
    turned = has_variables_in_rows(whole, sheet, data, journal)
    table, names = transposed(whole, data, listed, journal) if turned else (whole, None)
    taken = {j for name in (*data.factors, *filter(None, data.classes)) if (j := table.find(name)) is not None}
    ignored = sorted({j for name in data.ignore for j in table.find_all(name)})
    journal.leave_out("variable", [table.names[j] for j in ignored], f"listed in {key}.ignore", warn=False)
    taken.update(ignored)
    if not turned and (column := names_column(table, data, taken, listed)) is not None:
        journal.record("taken as sample names", "", "column", 1, [table.names[column] or table.column_places[column]])
        names = table.texts(column)
        taken.add(column)
    # What data.ignore lists beside the columns and variables must be samples.
    unwanted = [name for name in data.ignore if not table.find_all(name) and not whole.find_all(name)]
    if unknown := [name for name in unwanted if name not in (names or ())]:
        table.require(unknown[0], f"{key}.ignore")
    if names is not None:
        table, names = _named_rows(table, names, unwanted, data, journal, by_name=bool(sheet or table.facts.traits))
    given = _cls_labels(whole, table, names or [], data, turned) if is_cls(data.samples) else {}
    columns = zip(whole.names, whole.column_places, strict=True)
    spared = [name for name, place in columns if place != table.header_place] if turned else unwanted
    samples = names or table.row_places
    return (
        table,
        names,
        find_labels(table, samples, sheet, data, given, spared, transposed=turned, optional=optional),
        taken,
    )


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


def _named_rows(
    table: Table, names: list[str], unwanted: list[str], data: Data, journal: Journal, *, by_name: bool
) -> tuple[Table, list[str]]:
    """Leave out the unwanted samples. A repeated name cannot be mended if the classes are found ``by_name``."""
    rows = [i for i, name in enumerate(names) if name not in unwanted]
    journal.leave_out(
        "sample", [name for name in names if name in unwanted], f"listed in {data.key}.ignore", warn=False
    )
    table, names = table.keep_rows(rows), [names[i] for i in rows]
    if data.duplicates == "number" and not by_name:
        names = [name or place for name, place in zip(names, table.row_places, strict=True)]
        names = numbered(names, "sample", data, journal)
    advice = "" if by_name else f" If they are different samples, set {data.key}.duplicates=number."
    check_names(names, table.row_places, table.label, "sample", advice)
    return table, names


def _cls_labels(whole: Table, table: Table, names: list[str], data: Data, turned: bool) -> Labels:
    """Give the classes to the one factor that the table lacks. They follow all samples, also those left out since."""
    factors = [name for name in data.factors if table.find(name) is None]
    if len(factors) != 1:
        raise StudyError(
            f"a CLS file gives one factor, but the table lacks {len(factors)} of these", key=f"{data.key}.group"
        )
    levels, places = read_cls(data), table.row_places if turned else whole.row_places
    if turned and len(levels) != len(places):
        stated = whole.facts.samples or {*names, *data.ignore}
        places = [place for name, place in zip(whole.names, whole.column_places, strict=True) if name in stated]
    if len(levels) != len(places):
        raise StudyError(
            f"the CLS file has {len(levels)} samples, but {table.label} has"
            f" {len(table.row_places)}. Check {data.key}.transpose, or list what is no sample in {data.key}.ignore.",
            key=f"{data.key}.samples",
        )
    by_place = dict(zip(places, levels, strict=True))
    return {factors[0]: [by_place[place] for place in table.row_places]}
