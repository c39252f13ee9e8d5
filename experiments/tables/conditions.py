"""The covariates, subjects and times of the samples, from what is written for each to arrays by class."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...estimators.arrays import Array
from ..errors import StudyError
from .formats import Notation, is_number, listing
from .journal import Journal
from .measurements import Measurements
from .samples import class_name
from .settings import DataKeys

_CATEGORY = re.compile(r".*(site|batch|plate|cent(er|re)|scanner|cohort|school|race|ethnic|region).*", re.IGNORECASE)


def subject_numbers(table: Measurements, data: DataKeys, journal: Journal) -> NDArray[np.intp]:
    """Number the subjects in the order of their first rows."""
    names = table.conditions["subject"]
    numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
    subjects = np.array([numbers[name] for name in names], dtype=np.intp)
    classes = np.bincount(np.concatenate([np.unique(subjects[rows]) for rows in table.members().values()]))
    journal.record("taken as subjects", f"of {len(names)} rows, by {data.key}.subject", "subject", len(numbers))
    paired = [name for name, k in numbers.items() if classes[k] > 1]
    journal.record("taken as paired", "one name in several classes", "subject", len(paired), paired)
    return subjects


def times(table: Measurements, data: DataKeys, journal: Journal) -> Array:
    """Read numbers, names that differ only in a number such as ``week 2``, or ISO dates and clock times as days."""
    import pandas as pd

    texts = table.conditions["time"]
    counted = [match for text in texts if (match := re.fullmatch(r"(\D*?)(\d+(?:\.\d+)?)(\D*)", text))]
    if all(map(is_number, texts)):
        values = _numbers(table, texts, str(data.time), data)
    elif len(counted) == len(texts) and len({(match[1], match[3]) for match in counted}) == 1:
        values = np.array([float(match[2]) for match in counted])
    else:
        dated = [re.sub(r"^(?=\d?\d:\d\d)", "1970-01-01 ", text) for text in texts]
        dates = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
        if dates.isna().any():
            i = int(dates.isna().argmax())
            raise StudyError(
                f"{table.label}, {table.sample_places[i]}: {texts[i]!r} has no sure place in time. Write all times as"
                " numbers, or as dates such as 2024-01-31 14:30.",
                key=f"{data.key}.time",
            )
        values = np.asarray((dates - dates.min()) / pd.Timedelta(days=1), dtype=float)
    if not data.has_subjects and any(len(set(values[rows])) < len(rows) for rows in table.members().values()):
        journal.warn(
            f"rows of one class have the same {data.time!r}, but each class is taken as one series. If they are of"
            f" several subjects, set {data.key}.subject."
        )
    return values


def covariate_matrices(
    table: Measurements, classes: list[tuple[str, ...]], data: DataKeys, journal: Journal
) -> list[Array]:
    """Return each class's centred covariates, without those that follow from the others."""
    columns = np.hstack([_covariate(table, name, data, journal) for name in data.covariates])
    members, matrices = table.members(), []
    for cell in classes:
        values = columns[members[cell]]
        values = values[:, ~np.isnan(values).all(axis=0)]
        centred = np.nan_to_num(values - np.nanmean(values, axis=0))  # A gap gets the class's mean.
        matrix = _independent(centred, np.sqrt(np.nansum(values**2, axis=0)))
        if len(matrix) - 1 - matrix.shape[1] < 2:
            raise StudyError(
                f"the class {class_name(cell)!r} has {len(matrix)} samples, too few for the {matrix.shape[1]} columns"
                f" of {listing(data.covariates)}. A covariate of categories takes a column for each level but one.",
                key=f"{data.key}.covariates",
            )
        matrices.append(matrix)
    if not any(matrix.size for matrix in matrices):
        journal.warn(f"no covariate varies within a class, so {data.key}.covariates has no effect.")
    return matrices


def _covariate(table: Measurements, name: str, data: DataKeys, journal: Journal) -> Array:
    """Return one column for a number, or an indicator for each category. A gap is NaN."""
    texts = table.conditions[f"covariates.{name}"]
    levels = sorted(set(texts) - {""})
    if gaps := texts.count(""):
        journal.record("imputed", "a covariate, by the mean of the class", "value", gaps, [name])
        journal.warn(f"imputed {gaps} of the values of the covariate {name!r}. Part of its effect then remains.")
    if name in data.categorical or sum(map(is_number, levels)) <= len(levels) / 2:
        journal.record("taken as a covariate", f"{len(levels)} categories", "column", 1, [name])
        indicators = (np.array(texts)[:, None] == np.array(levels, dtype=str)).astype(float)
        indicators[np.array(texts) == ""] = np.nan
        return indicators
    journal.record("taken as a covariate", "a number", "column", 1, [name])
    codes = all(map(str.isdigit, levels)) and len(levels) > 2
    if codes and (_CATEGORY.fullmatch(name) or max(map(int, levels)) <= len(levels) <= 8):
        journal.warn(
            f"the covariate {name!r} is taken as a number, with a linear effect. If its {len(levels)} values are codes"
            f" of categories, set {data.key}.categorical={name}."
        )
    return _numbers(table, texts, name, data)[:, None]


def _numbers(table: Measurements, texts: Sequence[str], name: str, data: DataKeys) -> Array:
    notation = Notation.infer(texts, "", data.decimal)
    values = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        try:
            values[i] = notation.read(text, data.key) if text else np.nan
        except StudyError as error:
            raise StudyError(
                f"{table.label}, {table.sample_places[i]}, in {name!r}: {error.reason}. If it marks a missing value,"
                f" list it in {data.key}.missing_codes. If the column holds categories, list it in data.categorical."
            ) from None
    return values


def _independent(centred: Array, norms: Array) -> Array:
    """Keep each column that is, beyond rounding, no combination of those before it."""
    basis, kept = np.empty((len(centred), 0)), []
    for j, column in enumerate(centred.T):
        rest = column - basis @ (basis.T @ column)
        if np.linalg.norm(rest) > 1e-9 * norms[j]:
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
            kept.append(j)
    return centred[:, kept]
