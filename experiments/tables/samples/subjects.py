"""Repeated rows: each row's subject, and what to say if names repeat although no key names the subjects."""

import re
from collections import Counter

from ...errors import StudyError
from ..formats import check_names
from ..journal import Journal
from ..settings import DataKeys
from ..variables import numbered
from .labels import is_unknown
from .model import SUBJECT, SampleTable

_DEPENDENT = "Rows of one subject are not independent, and tests that take them so find false edges and differences."
_MIN_SUBJECTS = 6
"""Fewer starts of names, as in ``case_1`` and ``control_1``, are more likely classes than subjects."""


def subjects_of(samples: SampleTable, data: DataKeys) -> list[str]:
    """Return the column of subjects, or else the samples' names, up to the last ``subject_separator``."""
    names = samples.names if data.subject is None else samples.labels[data.subject]
    key, separator = f"{data.key}.subject_separator", data.subject_separator
    if names is None:
        raise StudyError(f"the samples have no names. Name their column as {data.key}.subject.", key=key)
    if separator is None:
        return names
    if not any(separator in name for name in names):
        raise StudyError(f"no name has {separator!r}. The first is {names[0]!r}.", key=key)
    return [name.rpartition(separator)[0] or name for name in names]


def checked_names(samples: SampleTable, data: DataKeys, journal: Journal) -> list[str]:
    """Return the samples' names. They may repeat only if the subjects are named, or by ``duplicates=number``."""
    key, names, places = data.key, samples.shown_names, samples.table.row_places
    if data.has_subjects:
        subjects = subjects_of(samples, data)
        if len(set(subjects)) == len(subjects) and not _warn_of_prefixes(subjects, data, journal):
            journal.warn(f"no subject has more than one row, so {key}.subject has no effect.")
        return names
    advice = (
        f" {_DEPENDENT} If these rows are of one subject, name its column as {key}.subject, and any column of times as"
        f" data.time. Only if they are unrelated samples, set {key}.duplicates=number."
    )
    if data.duplicates != "number":
        for file in dict.fromkeys(samples.files):
            rows = [i for i, other in enumerate(samples.files) if other == file]
            check_names([names[i] for i in rows], [places[i] for i in rows], journal.label, "sample", advice)
    _warn_of_repeats(samples, data, journal)
    if data.duplicates == "number":
        return numbered([name or place for name, place in zip(names, places, strict=True)], "sample", data, journal)
    return names


def _warn_of_repeats(samples: SampleTable, data: DataKeys, journal: Journal) -> None:
    columns = {
        f"the column {name!r}": (name, levels)
        for name, levels in samples.labels.items()
        if SUBJECT.fullmatch(name) and name not in data.columns
    }
    names = samples.names or []
    # The files of several classes may each just count their rows.
    if len(set(samples.files)) == 1 or not all(map(str.isdigit, names)):
        columns["the samples' names"] = "COLUMN", names
    for where, (column, levels) in columns.items():
        counts = Counter(level for level in levels if not is_unknown(level))
        # A column such as 'patient' may hold yes and no.
        if counts.total() > len(counts) > 2:
            name, count = counts.most_common(1)[0]
            journal.warn(
                f"{name!r} comes {count} times in {where}. {_DEPENDENT} If rows of one name are repeated or paired"
                f" measurements, set {data.key}.subject={column}."
            )
            return
    if names:
        _warn_of_prefixes(names, data, journal)


def _warn_of_prefixes(names: list[str], data: DataKeys, journal: Journal) -> bool:
    """Find names such as ``7_1`` to ``7_15``, whose starts and ends both repeat. Return whether there was a warning."""
    parts = [match for name in names if (match := re.fullmatch(r"(.+)([_.:-])([^_.:-]+)", name))]
    starts, separators, ends = ({match[k] for match in parts} for k in (1, 2, 3))
    if len(parts) < len(names) or len(separators) > 1:
        return False
    if not _MIN_SUBJECTS <= len(starts) <= 0.6 * len(names) or len(ends) > 2 * len(names) / len(starts):
        return False
    journal.warn(
        f"names such as {names[0]!r} suggest that the {len(names)} rows are of {len(starts)} subjects. {_DEPENDENT}"
        f" If so, set {data.key}.subject_separator={parts[0][2]} to take a name's start as its subject."
    )
    return True
