"""Read one table, or join the tables of several classes by their variables' names."""

from collections import Counter
from dataclasses import replace

from ...errors import StudyError
from ..formats import listing
from ..journal import Journal
from ..settings import DataKeys, is_cls
from .model import SampleTable
from .reading import read_file


def read_samples(data: DataKeys, journal: Journal, optional: bool) -> SampleTable:
    """With ``optional``, absent factors are passed over."""
    if not isinstance(data.path, dict):
        return read_file(data, journal, optional)
    if is_cls(data.samples):
        raise StudyError("a CLS file goes with a single table", key=f"{data.key}.samples")
    # A sample sheet lists the samples of the other files too.
    parts = [
        read_file(replace(data, path=source, extra_samples=True), journal, optional, level)
        for level, source in data.path.items()
    ]
    journal.label = " and ".join(dict.fromkeys(part.table.label for part in parts))
    if unknown := [name for name in data.ignore if not any(name in part.ignored for part in parts)]:
        raise StudyError(f"none of the tables has {listing(unknown)}", key=f"{data.key}.ignore")
    return _joined(parts, data, journal)


def _joined(parts: list[SampleTable], data: DataKeys, journal: Journal) -> SampleTable:
    columns = [_free_columns(part) for part in parts]
    shared = [name for name in columns[0] if all(name in others for others in columns)]
    if len(shared) < 2:
        raise StudyError(
            f"{journal.label} have fewer than two variables in common. If their variables are in rows, set"
            f" {data.key}.transpose=true.",
            key=f"{data.key}.path",
        )
    others = dict.fromkeys(name for found in columns for name, _ in found.keys() - set(shared))
    journal.leave_out("variable", sorted(others), "not in the table of every class")
    rows, places = [], []
    for part, found in zip(parts, columns, strict=True):
        grid = part.table.grid.take([found[name] for name in shared]).T
        rows += [grid.column(i) for i in range(len(part.files))]
        places += [f"{place} of {part.table.label}" for place in part.table.row_places]
    separator = max(part.table.separator for part in parts)
    table = replace(parts[0].table, label=journal.label, separator=separator)
    labelled = [name for name in parts[0].labels if all(name in part.labels for part in parts)]
    return SampleTable(
        table.of_cells([name for name, _ in shared], rows, places),
        [name for part in parts for name in part.shown_names] if all(part.names for part in parts) else None,
        {name: [level for part in parts for level in part.labels[name]] for name in labelled},
        set(),
        [file for part in parts for file in part.files],
        parts[0].annotations,
        set(data.ignore),
    )


def _free_columns(part: SampleTable) -> dict[tuple[str, int], int]:
    """Know each column by its name, and by how often that name has come before."""
    seen, columns = Counter[str](), {}
    for j, name in enumerate(part.table.names):
        if j not in part.taken:
            columns[name, seen[name]] = j
            seen[name] += 1
    return columns
