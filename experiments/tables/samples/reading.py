"""Open a table and its sample sheet, and return its samples as rows, with their names and labels."""

from ...errors import StudyError
from ..formats import CellTable, check_names, read_table
from ..journal import Journal
from ..settings import DataKeys, is_cls
from .labels import Describers, find_labels
from .long_tables import widened
from .model import SUBJECT, Labels, SampleTable
from .orientation import has_variables_in_rows, names_column, refuse_other_shapes, transposed
from .sample_sheet import match_samples, read_cls


def read_file(data: DataKeys, journal: Journal, optional: bool, level: str | None = None) -> SampleTable:
    """Read one table. ``level`` is its class, if each class has its own."""
    key = data.key
    whole, sheet = _read_files(data)
    journal.label = whole.label
    listed = {name.casefold() for j in range(len(sheet.names)) for name in sheet.texts(j)} - {""} if sheet else set()
    of_rows = data.sizes is None
    turned = of_rows and has_variables_in_rows(whole, sheet, data, journal)
    if of_rows and not turned:
        refuse_other_shapes(whole, data)
        whole = widened(whole, data, journal) or whole
    table, names = transposed(whole, data, listed, journal) if turned else (whole, None)
    taken = {j for name in data.columns if (j := table.find(name)) is not None}
    ignored = sorted(table.find_each(data.ignore))
    journal.leave_out("variable", [table.names[j] for j in ignored], f"listed in {key}.ignore", warn=False)
    taken.update(ignored)
    column = names_column(table, data, taken, listed) if of_rows and not turned else None
    if column is not None:
        journal.record("taken as sample names", "", "column", 1, [table.names[column] or table.column_places[column]])
        names = table.texts(column)
        taken.add(column)
    taken.update(j for j, name in enumerate(table.names) if name in table.facts.descriptions)
    # What data.ignore lists beside the columns and variables must be samples.
    unwanted = [name for name in data.ignore if not table.find_all(name) and not whole.find_all(name)]
    unknown = [name for name in unwanted if name not in (names or ())]
    if unknown and level is None:
        table.require(unknown[0], f"{key}.ignore")
    if names is not None:
        journal.leave_out("sample", [name for name in names if name in unwanted], f"listed in {key}.ignore", warn=False)
        kept = [i for i, name in enumerate(names) if name not in unwanted]
        table, names = table.keep_rows(kept), [names[i] for i in kept]
        if (sheet or table.facts.traits) and not data.has_subjects:
            advice = f" If these rows are of one subject, name its column as {key}.subject."
            check_names(names, table.row_places, table.label, "sample", advice)
    samples = names or table.row_places
    columns = zip(whole.names, whole.column_places, strict=True)
    spared = [name for name, place in columns if place != table.header_place] if turned else unwanted
    rows = [] if sheet is None else match_samples(table, samples, sheet, data, spared, turned)
    describers = Describers(table, samples, sheet, rows)
    given: Labels = {}
    if is_cls(data.samples):
        given = _cls_labels(whole, table, names or [], data, turned)
    elif level is not None:
        given = _file_labels(describers, level, data)
    labels = find_labels(describers, data, given, journal, transposed=turned, optional=optional)
    for name in filter(SUBJECT.fullmatch, describers.names()):
        labels.setdefault(name, describers.find(name)[0])
    files, found = [level or ""] * len(samples), set(data.ignore) - set(unknown)
    return SampleTable(table, names, labels, taken, files, whole if turned else None, found)


def _read_files(data: DataKeys) -> tuple[CellTable, CellTable | None]:
    key = data.key
    table = read_table(
        data.path,
        f"{key}.path",
        sheet=data.sheet,
        sheet_key=f"{key}.sheet",
        header=data.header,
        encoding=data.encoding,
        expect=data.factors if data.samples is None and not data.transpose else (),
        short_rows=data.sizes is not None,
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
        short_rows=True,
        of_samples=True,
    )


def _file_labels(describers: Describers, level: str, data: DataKeys) -> Labels:
    """Give a file's class to the first factor that no column gives."""
    absent = [name for name in data.factors if not describers.find(name)]
    if not absent and all(len(set(describers.find(name)[0])) > 1 for name in data.factors):
        raise StudyError(
            f"each file is a class, but {describers.table.label} has several levels of {data.factors[0]!r}. To split"
            f" the files by it, name a factor for the files too, as in {data.key}.group=file,{data.factors[0]}.",
            key=f"{data.key}.group",
        )
    return {absent[0]: [level] * len(describers.samples)} if absent else {}


def _cls_labels(whole: CellTable, table: CellTable, names: list[str], data: DataKeys, turned: bool) -> Labels:
    """Give the classes to the one factor that the table lacks. They follow all samples, also those left out since."""
    factors = [name for name in data.factors if table.find(name) is None]
    if len(factors) != 1:
        raise StudyError(
            f"a CLS file gives one factor, but the table lacks {len(factors)} of these", key=f"{data.key}.group"
        )
    levels = read_cls(data)
    places = table.row_places if turned else whole.row_places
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
