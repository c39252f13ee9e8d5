"""Each sample's level of each factor, wherever it is written, and the samples that the levels keep."""

from collections.abc import Collection, Sequence

from ..errors import StudyError, hint
from .formats import Table, is_missing, listing
from .journal import Journal
from .sample_sheet import match_samples
from .settings import Data

Labels = dict[str, list[str]]
"""By factor, each sample's level. An unknown level is empty."""


def class_name(levels: Sequence[str]) -> str:
    return " / ".join(levels) or "all samples"


def find_labels(
    table: Table,
    samples: list[str],
    sheet: Table | None,
    data: Data,
    given: Labels,
    spared: Collection[str],
    *,
    transposed: bool,
    optional: bool,
) -> Labels:
    """Look in the table, its sample sheet, and what its format says. With ``optional``, a factor may be nowhere."""
    rows = [] if sheet is None else match_samples(table, samples, sheet, data, spared, transposed)
    traits = {name.casefold(): levels for name, levels in table.facts.traits.items()}
    labels = dict(given)
    for name in dict.fromkeys([*data.factors, *filter(None, data.classes)]):
        found = []
        if (j := table.find(name)) is not None:
            found.append(_levels(table, j, range(len(samples)), samples, data))
        if sheet is not None and (j := sheet.find(name)) is not None:
            found.append(_levels(sheet, j, rows, samples, data))
        if not found and name.casefold() in traits:
            levels = [traits[name.casefold()].get(sample, "") for sample in samples]
            found.append(_known(levels, [table.label] * len(samples), name, samples, data))
        if len(found) == 2 and sheet and any(a != b for a, b, i in zip(*found, rows, strict=True) if i is not None):
            raise StudyError(
                f"{table.label} and {sheet.label} both have {name!r}, and they disagree", key=f"{data.key}.group"
            )
        if found:
            labels[name] = found[0]
        elif name not in labels and not (optional and name in data.factors):
            _refuse(name, table, samples, sheet, data, transposed)
    return labels


def _levels(table: Table, column: int, rows: Sequence[int | None], samples: list[str], data: Data) -> list[str]:
    texts = table.texts(column)
    places = ["" if i is None else table.place(i, column) for i in rows]
    return _known(["" if i is None else texts[i] for i in rows], places, table.names[column], samples, data)


def _known(levels: list[str], places: list[str], factor: str, samples: list[str], data: Data) -> list[str]:
    for level, place, sample in zip(levels, places, samples, strict=True):
        if is_missing(level) and data.missing is None and not data.classes:
            raise StudyError(
                f"{place}: {factor!r} is missing for {sample!r}. To leave out such samples, set"
                f" {data.key}.missing=drop_samples, or name the classes to keep as {data.key}.classes."
            )
    return ["" if is_missing(level) else level for level in levels]


def _refuse(name: str, table: Table, samples: list[str], sheet: Table | None, data: Data, transposed: bool) -> None:
    key = data.key
    setting = f"{key}.group" if name in data.factors else f"{key}.classes"
    if sheet is not None:
        sheet.require(name, setting)
    if traits := table.facts.traits:
        varied = [trait for trait, levels in traits.items() if 1 < len(set(levels.values())) < len(samples)]
        raise StudyError(
            f"{table.label} does not give its samples a {name!r}. {hint(name, varied or traits)}", key=setting
        )
    advice = f" If the classes are in another file, name it as {key}.samples."
    if name in samples or name in table.texts(0):
        advice = f" Try {key}.transpose={str(not transposed).lower()}."
    elif not transposed and sum(map(str.isdigit, table.names)) > len(table.names) / 2:
        advice += f" If the table has no header, set {key}.header=false."
    table.require(name, setting, advice)


def kept_samples(labels: Labels, samples: list[str], data: Data, journal: Journal) -> list[int]:
    """Return the samples whose class is known, and is among ``data.classes``."""
    factors = [name for name in data.factors if name in labels]
    known = [i for i in range(len(samples)) if all(labels[name][i] for name in factors)]
    journal.leave_out("sample", [samples[i] for i in sorted(set(range(len(samples))) - set(known))], "no class")
    if not known:
        raise StudyError(f"no sample of {journal.label} has a class", key=f"{data.key}.group")
    classes = [class_name([labels[name][i] for name in factors]) for i in range(len(samples))]
    kept = known
    for column, levels in _wanted(labels | {"": classes}, factors, data):
        kept = [i for i in kept if column[i] in levels]
    if not kept:
        raise StudyError(f"no sample of {journal.label} has all these levels", key=f"{data.key}.classes")
    others = sorted(set(known) - set(kept))
    reason = f"not in {data.key}.classes: from {listing(list(dict.fromkeys(classes[i] for i in others)))}"
    journal.leave_out("sample", [samples[i] for i in others], reason, warn=False)
    return kept


def _wanted(columns: Labels, factors: list[str], data: Data) -> list[tuple[list[str], set[str]]]:
    """Find the column of each level that was named without one: that of the whole classes, or else one factor."""
    key, wanted = f"{data.key}.classes", dict[str, set[str]]()
    for name, levels in data.classes.items():
        for level in levels:
            candidates = [name] if name or level in columns[""] else factors
            owners = [candidate for candidate in candidates if level in columns[candidate]]
            if not owners:
                present = dict.fromkeys(other for candidate in candidates for other in columns[candidate] if other)
                raise StudyError(f"no sample has the level {level!r}. {hint(level, present)}", key=key)
            if len(owners) > 1:
                raise StudyError(
                    f"{listing(owners)} all have {level!r}. Say which, as in {key}.{owners[0]}={level}.", key=key
                )
            wanted.setdefault(owners[0], set()).add(level)
    return [(columns[name], levels) for name, levels in wanted.items()]
