"""What is written of each sample, wherever that is, and the samples that the classes keep."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import StudyError, hint
from ..formats import CellTable, is_missing, is_number, listing
from ..journal import Journal
from ..settings import DataKeys
from .model import Labels

_NOT_GIVEN = re.compile(r"not[ _](applicable|collected|provided)|restricted[ _]access|missing(:.*)?", re.IGNORECASE)
"""The terms for a missing value in the sequence archives of the INSDC."""
_PERHAPS_MISSING = re.compile(
    r"unknown|unspecified|undetermined|not[ _](available|reported|known|determined|recorded|specified)|n\.[ad]\.?"
    r"|[?.-]+|-9+|99+|-666",
    re.IGNORECASE,
)


def class_name(levels: Sequence[str]) -> str:
    return " / ".join(levels) or "all samples"


def is_unknown(text: str) -> bool:
    return is_missing(text) or bool(_NOT_GIVEN.fullmatch(text))


@dataclass(frozen=True)
class Describers:
    """The places that describe samples: the table's columns, its sample sheet, and what its format says."""

    table: CellTable
    samples: list[str]
    sheet: CellTable | None
    rows: Sequence[int | None]
    """Each sample's row in the sheet."""

    def names(self) -> list[str]:
        return [*self.table.names, *(self.sheet.names if self.sheet else ()), *self.table.facts.traits]

    def find(self, name: str) -> list[list[str]]:
        """Return the columns of that name, the table's first."""
        own = self.table.find_all(name)
        found = [self.table.texts(own[0])] if own else []
        if self.sheet is not None and (j := self.sheet.find(name)) is not None:
            texts = self.sheet.texts(j)
            found.append(["" if i is None else texts[i] for i in self.rows])
        traits = {trait.casefold(): levels for trait, levels in self.table.facts.traits.items()}
        if not found and name.casefold() in traits:
            found.append([traits[name.casefold()].get(sample, "") for sample in self.samples])
        return found

    def place(self, name: str, sample: int) -> str:
        if (j := self.table.find(name)) is not None:
            return self.table.place(sample, j)
        if self.sheet is not None and (j := self.sheet.find(name)) is not None and (i := self.rows[sample]) is not None:
            return self.sheet.place(i, j)
        return self.table.label


def find_labels(
    describers: Describers, data: DataKeys, given: Labels, journal: Journal, *, transposed: bool, optional: bool
) -> Labels:
    """Return the columns that the keys name. An unknown level is empty. With ``optional``, a factor may be nowhere."""
    table, sheet, labels = describers.table, describers.sheet, dict(given)
    for name in dict.fromkeys(data.columns):
        found = describers.find(name)
        if not found:
            if name not in labels and not (optional and name in data.factors):
                _refuse(name, describers, data, transposed)
            continue
        if sheet and len(found) == 2:
            pairs = [(a, b) for a, b, i in zip(*found, describers.rows, strict=True) if i is not None]
            if any(a != b and not (is_unknown(a) and is_unknown(b)) for a, b in pairs):
                raise StudyError(
                    f"{table.label} and {sheet.label} both have {name!r}, and they disagree", key=_setting(name, data)
                )
        if {f"{name}_ch1", f"{name}_ch2"} <= set(describers.names()):
            journal.warn(
                f"both channels have {name!r}, and the first in which it varies is taken. To choose, write"
                f" '{name}_ch1' or '{name}_ch2'."
            )
        is_class = name in data.factors or name in data.classes
        labels[name] = _levels(found[0], name, describers, data) if is_class else found[0]
    return labels


def _levels(written: list[str], factor: str, describers: Describers, data: DataKeys) -> list[str]:
    """Empty the unknown levels. One that ``data.classes`` names is a class, even if it is spelt NA."""
    named = {part for levels in data.classes.values() for level in levels for part in level.split(" / ")}
    codes = {code for code in data.missing_codes if not is_number(code)}  # A class may well be 0 or -1.
    unknown = {level for level in set(written) - named if is_unknown(level) or level in codes}
    if unknown and data.missing is None and not data.classes:
        i = min(map(written.index, unknown))
        advice = f"To leave out such samples, set {data.key}.missing=drop_samples, or name the classes to keep as"
        advice += f" {data.key}.classes."
        if written[i]:
            advice = f"It is written {written[i]!r}. {advice} If {written[i]!r} is a class, naming it there keeps it."
        raise StudyError(
            f"{describers.place(factor, i)}: {factor!r} is missing for {describers.samples[i]!r}. {advice}"
        )
    return ["" if level in unknown else level for level in written]


def _setting(column: str, data: DataKeys) -> str:
    keys = {"group": data.factors, "covariates": data.covariates, "subject": [data.subject], "time": [data.time]}
    return f"{data.key}." + next((key for key, names in keys.items() if column in names), "classes")


def _refuse(name: str, describers: Describers, data: DataKeys, transposed: bool) -> None:
    key, setting, table, samples = data.key, _setting(name, data), describers.table, describers.samples
    if describers.sheet is not None:
        describers.sheet.require(name, setting)
    if traits := table.facts.traits:
        varied = [trait for trait, levels in traits.items() if 1 < len(set(levels.values())) < len(samples)]
        offered = [trait for trait in traits if trait in varied or re.sub("_ch[12]$", "", trait) in varied]
        choices = ", ".join(offered or traits)
        raise StudyError(f"{table.label} does not give its samples a {name!r}. Choose from: {choices}.", key=setting)
    advice = f" If it is in another file, name that as {key}.samples."
    if name in samples or name in table.texts(0):
        advice = f" Try {key}.transpose={str(not transposed).lower()}."
    elif not transposed and sum(map(str.isdigit, table.names)) > len(table.names) / 2:
        advice += f" If the table has no header, set {key}.header=false."
    table.require(name, setting, advice)


def kept_samples(labels: Labels, samples: list[str], data: DataKeys, journal: Journal) -> list[int]:
    """Return the samples whose class is known, and is among ``data.classes``."""
    factors = [name for name in data.factors if name in labels]
    known = [i for i in range(len(samples)) if all(labels[name][i] for name in factors)]
    classless = [samples[i] for i in sorted(set(range(len(samples))) - set(known))]
    journal.leave_out(
        "sample", classless, "no class", f"A class that is spelt NA is kept if {data.key}.classes names it."
    )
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
    levels = {labels[name][i] for name in factors for i in kept}
    if not data.classes and (doubtful := sorted(filter(_PERHAPS_MISSING.fullmatch, levels))):
        journal.warn(
            f"{listing(doubtful)} may mark a missing class, but is fitted as a class. Name the classes to keep as"
            f" {data.key}.classes."
        )
    return kept


def _wanted(columns: Labels, factors: list[str], data: DataKeys) -> list[tuple[list[str], set[str]]]:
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
