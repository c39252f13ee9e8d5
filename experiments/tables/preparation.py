"""From measurements to what is fitted: without gaps and constants, transformed, and cut to the most variable."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from ...estimators.arrays import Array
from ..errors import StudyError
from .formats import as_text, listing
from .journal import Journal, counted
from .measurements import Measurements, check_count
from .samples import class_name
from .settings import DataKeys
from .suspects import warn_of_closure, warn_of_missing_codes, warn_of_variables, warn_of_zeros
from .transforms import centred_log_ratios, normal_scores

Mask = Any
"""Booleans, which NumPy's stubs do not tell from a single one after a reduction."""

MIN_CLASS_SIZE = 3
"""A left-out sample must leave two, or nothing remains of the class once it is centred."""


def prepare(table: Measurements, data: DataKeys, journal: Journal) -> tuple[Measurements, list[str]]:
    """Return what is fitted, and the variables that another table needs in order to be prepared alike."""
    table = _without_gaps(table, data, journal)
    _check_classes(table, data)
    if data.constant or data.most_variable:
        table = _without(table, _constant(table).any(axis=0), "constant in a class", journal)
    check_count(table.label, min(len(table.variables), data.most_variable or len(table.variables)), data)
    _refuse_constants(table, f"Leave out all such with {data.key}.constant=drop, or list it in {data.key}.ignore.")
    logged = _logarithms(table, data)
    columns = _most_variable(logged, data, journal)
    warn_of_missing_codes(table.keep(columns), data, journal)
    warn_of_variables(table.keep(columns), data, journal)
    warn_of_zeros(table.keep(columns), data, journal)
    fitted = _finish(logged.keep(columns), data, journal)
    warn_of_closure(fitted, len(table.variables), data, journal)
    return fitted, table.variables if data.transform == "clr" else fitted.variables


def prepare_alike(table: Measurements, data: DataKeys, variables: Sequence[str], journal: Journal) -> Measurements:
    """Prepare a table whose variables are settled. ``variables`` are those of them that are fitted."""
    if data.missing == "drop_variables" and np.isnan(table.values).any():
        _refuse_gaps(
            table, f"The data's variables cannot be dropped here: set {data.key}.missing to drop_samples or impute."
        )
    table = _without_gaps(table, data, journal)
    _check_classes(table, data)
    places = {name: j for j, name in enumerate(table.variables)}
    columns = [places[name] for name in variables]
    _refuse_constants(table.keep(columns), "List it in data.ignore.")
    warn_of_missing_codes(table.keep(columns), data, journal)
    return _finish(_logarithms(table, data).keep(columns), data, journal)


def _without(table: Measurements, dropped: Mask, reason: str, journal: Journal) -> Measurements:
    if not dropped.any():
        return table
    journal.leave_out("variable", [table.variables[j] for j in np.flatnonzero(dropped)], reason)
    return table.keep(np.flatnonzero(~dropped).tolist())


def _without_gaps(table: Measurements, data: DataKeys, journal: Journal) -> Measurements:
    """Drop what the keys say. Only values that are to be imputed stay missing."""
    key, gaps = data.key, np.isnan(table.values)
    names = [table.variables[j] for j in np.flatnonzero(gaps.any(axis=0))]
    codes = f"empty, NA or {listing(data.missing_codes)}" if data.missing_codes else "empty or NA"
    journal.record("found missing", codes, "value", int(gaps.sum()), names)
    if data.missing is not None and (empty := gaps.all(axis=1)).any():
        table = _without_samples(table, empty, "no values", journal)
    if data.max_missing is not None:
        reason = f"over {100 * data.max_missing:g}% missing, by {key}.max_missing"
        table = _without(table, np.isnan(table.values).mean(axis=0) > data.max_missing, reason, journal)
    gaps, reason = np.isnan(table.values), f"missing values, by {key}.missing"
    if data.missing is None and gaps.any():
        _refuse_gaps(table, f"Set {key}.missing to drop_samples or impute.")
    if data.missing not in ("drop_samples", "drop_variables"):
        return table
    incomplete: Mask = gaps.any(axis=1 if data.missing == "drop_samples" else 0)
    if (~incomplete).sum() < 2:
        raise StudyError(
            f"{data.missing} leaves {(~incomplete).sum()} of {len(incomplete)} in {table.label}. Set"
            f" {key}.missing=impute, and leave out the emptiest variables with {key}.max_missing=0.2.",
            key=f"{key}.missing",
        )
    if data.missing == "drop_samples":
        return _without_samples(table, incomplete, reason, journal)
    return _without(table, incomplete, reason, journal)


def _without_samples(table: Measurements, dropped: Mask, reason: str, journal: Journal) -> Measurements:
    kept = table.keep_samples(np.flatnonzero(~dropped).tolist())
    before, after = table.members(), kept.members()
    sizes = ", ".join(
        f"{len(after.get(cell, ()))} of {len(rows)} in {class_name(cell)!r}" for cell, rows in before.items()
    )
    journal.leave_out("sample", [table.samples[i] for i in np.flatnonzero(dropped)], reason, f"That leaves {sizes}.")
    return kept


def _refuse_gaps(table: Measurements, advice: str) -> None:
    gaps = np.isnan(table.values)
    names = listing([table.variables[j] for j in np.flatnonzero(gaps.any(axis=0))])
    raise StudyError(f"{table.label} lacks {counted(int(gaps.sum()), 'value')}, in {names}. {advice}")


def _check_classes(table: Measurements, data: DataKeys) -> None:
    members = table.members()
    small = [cell for cell, rows in members.items() if len(rows) < MIN_CLASS_SIZE]
    if small:
        places = " and ".join(table.sample_places[i] for i in members[small[0]])
        others = f" Also too small: {listing([class_name(cell) for cell in small[1:]])}." if small[1:] else ""
        large = {class_name(cell).casefold(): class_name(cell) for cell in members if cell not in small}
        near = get_close_matches(class_name(small[0]).casefold(), large, n=1)
        advice = f"Keep the others with {data.key}.classes" if large else "Check data.group"
        advice += f", unless it is a misspelt {large[near[0]]!r}" if near else ""
        raise StudyError(
            f"{table.label}: the class {class_name(small[0])!r} is too small. It has {len(members[small[0]])}"
            f" of the {MIN_CLASS_SIZE} samples that a class needs ({places}).{others} {advice}."
        )
    names = [class_name(cell) for cell in members]
    if len(set(names)) < len(names):
        raise StudyError(f"{table.label}: two classes would be called {max(names, key=names.count)!r}. Rename a level.")


def _constant(table: Measurements) -> Mask:
    """Return ``(G, p)``: whether a class has fewer than two distinct values."""
    return np.stack([_is_flat(table.values[rows]) for rows in table.members().values()])


def _is_flat(values: Array) -> Mask:
    low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    return ~(high - low > 1e-14 * np.maximum(abs(low), abs(high)) + 1e-100)


def _refuse_constants(table: Measurements, advice: str) -> None:
    constant = _constant(table)
    columns = np.flatnonzero(constant.any(axis=0))
    if columns.size:
        j = columns[0]
        cell, rows = list(table.members().items())[constant[:, j].argmax()]
        state = "has no values" if np.isnan(table.values[rows, j]).all() else "is constant"
        where = "" if state == "is constant" and _is_flat(table.values[:, j]) else f" in the class {class_name(cell)!r}"
        others = f" Also constant: {listing([table.variables[k] for k in columns[1:]])}." if columns.size > 1 else ""
        raise StudyError(
            f"{table.label}, {table.places[j]}: the variable {table.variables[j]!r} {state}{where}.{others} {advice}"
        )


def _logarithms(table: Measurements, data: DataKeys) -> Measurements:
    if data.transform not in ("log", "clr"):
        return table
    values = table.values + data.pseudocount
    if (values <= 0).any():
        i, j = np.unravel_index(np.nanargmin(values), values.shape)
        advice = (
            f"Take data.transform=rank_normal, or list the value in {data.key}.missing_codes or the variable in"
            " data.ignore"
        )
        if table.values[i, j] == 0:
            smallest = np.nanmin(table.values, where=table.values > 0, initial=np.inf)
            advice = (
                f"Add a small number to all with data.pseudocount={smallest / 2:.2g}, which is half the least value"
            )
        count = int((values <= 0).sum())
        others = f", and {count - 1:,} more such" if count > 1 else ""
        raise StudyError(
            f"{data.transform} needs positive values, but {table.label} has"
            f" {as_text(float(table.values[i, j]))} (variable {table.variables[j]!r}, sample {table.samples[i]!r})"
            f"{others}. {advice}.",
            key="data.transform",
        )
    return replace(table, values=np.log(values) if data.transform == "log" else centred_log_ratios(np.log(values)))


def _most_variable(table: Measurements, data: DataKeys, journal: Journal) -> list[int]:
    """Rank by the variance over all samples. It ignores the classes, so the choice favours no difference of theirs."""
    if data.most_variable is None:
        return list(range(len(table.variables)))
    order = np.argsort(-np.nanvar(table.values, axis=0, ddof=1), kind="stable").tolist()
    others = [table.variables[j] for j in order[data.most_variable :]]
    journal.leave_out("variable", others, f"not among the {data.most_variable} most variable", warn=False)
    return sorted(order[: data.most_variable])


def _finish(table: Measurements, data: DataKeys, journal: Journal) -> Measurements:
    """Take normal scores, and impute. A class's mean becomes zero when it is centred, and so makes up no covariance."""
    classes = list(table.members().values())
    values = normal_scores(table.values, classes) if data.transform == "rank_normal" else table.values.copy()
    if data.transform is not None:
        added = f", after adding {data.pseudocount:g}" if data.pseudocount else ""
        kind = {"log": "natural logarithms", "clr": "centred log ratios", "rank_normal": "normal scores within classes"}
        journal.record("transformed", kind[data.transform] + added, "variable", len(table.variables))
        _refuse_constants(replace(table, values=values), f"It became constant by data.transform={data.transform}.")
    gaps = np.isnan(values)
    if gaps.any():
        for rows in classes:
            values[rows] = np.where(gaps[rows], np.nanmean(values[rows], axis=0), values[rows])
        counts = gaps.sum(axis=0)
        names = [table.variables[j] for j in np.argsort(-counts, kind="stable") if counts[j]]
        journal.record("imputed", "the mean of the class", "value", int(counts.sum()), names)
        shares = ", ".join(
            f"{100 * gaps[rows].mean():.2g}% of {class_name(cell)!r}" for cell, rows in table.members().items()
        )
        journal.warn(
            f"imputed {counted(int(counts.sum()), 'value')} by their class's mean ({shares}), most in {names[0]!r}"
            f" ({100 * counts.max() / len(gaps):.2g}%). That weakens edges, and unequal shares can look like a"
            " difference between classes. See data.max_missing."
        )
    return replace(table, values=values)
