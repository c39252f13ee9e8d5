"""From samples with covariates, repeated subjects or an order in time, to rows that the tests can count."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, check_unmasked
from ..errors import InputError
from .prewhitening import prewhiten

ByClass = Sequence[ArrayLike] | None
"""One entry for each class, which has one value or row for each of its samples."""
Codes = NDArray[np.intp]

_NEGLIGIBLE = 1e-7
"""A column that keeps less than this share of its length has been explained in full."""


@dataclass(frozen=True)
class Rows:
    """The rows of one class. Those of different subjects are independent, apart from what ``explained`` holds."""

    values: Array
    """``(m, p)``, measured from the class's first sample."""
    explained: Array
    """``(m, k)``, orthonormal: the mean and the covariates, which are still to be regressed out."""
    subjects: Codes | None = None
    """``(m,)``. A number means the same subject in all classes."""

    @property
    def freedom(self) -> int:
        return len(self.values) - self.explained.shape[1]

    @cached_property
    def residuals(self) -> Array:
        return self.values - self.explained @ (self.explained.T @ self.values)

    @cached_property
    def contrasts(self) -> Array:
        """``freedom`` rows with the scatter of the residuals. Unlike those, they are independent for normal data.

        Each stays as close as it can to the residual in its place (Theil, JASA 60, 1965).
        """
        kept, dropped = np.split(self.explained, [self.freedom])
        first, last = np.split(self.residuals, [self.freedom])
        left, lengths, right = np.linalg.svd(dropped)
        return first - kept @ (right.T / (1 + lengths)) @ (left.T @ last)


def independent_rows(
    samples: Sequence[Array], *, covariates: ByClass = None, subjects: ByClass = None, time: ByClass = None
) -> list[Rows]:
    """Average the rows of each subject, or prewhiten each series in time, and set the covariates aside.

    The samples have passed ``as_samples``. ``edge_tests`` describes the other arguments.
    """
    sizes = [len(rows) for rows in samples]
    designs = [np.empty((n, 0)) for n in sizes] if covariates is None else _designs(covariates, sizes)
    codes = [None] * len(sizes) if subjects is None else label_codes(subjects, sizes, "subjects")
    times = [None] * len(sizes) if time is None else _times(time, sizes)
    prepared = []
    for g, (rows, design, who, when) in enumerate(zip(samples, designs, codes, times, strict=True)):
        rows = rows - rows[0]  # Large means would cost digits, and a constant column becomes exactly zero.
        if when is not None:
            prepared.append(_in_time(rows, design, who, when, g))
        elif who is not None:
            prepared.append(_with_mean(_means(rows, who), _means(design, who), np.unique(who)))
        else:
            prepared.append(_with_mean(rows, design, None))
        # Nothing is left of a variable that the covariates explain, but rounding would leave noise.
        left = np.linalg.norm(prepared[g].residuals, axis=0)
        prepared[g].residuals[:, left <= _NEGLIGIBLE * np.linalg.norm(rows, axis=0)] = 0
    return prepared


def require_freedom(classes: Sequence[Rows], least: int) -> None:
    """Refuse a class that has too few independent rows."""
    for g, rows in enumerate(classes):
        if rows.freedom < least:
            raise InputError(
                f"has too few independent rows: {len(rows.values)}, where at least"
                f" {rows.explained.shape[1] + least} are needed. Each covariate takes one, and the rows of a subject"
                " count as one unless their times are given",
                key=f"samples[{g}]",
            )


def _with_mean(rows: Array, design: Array, subjects: Codes | None) -> Rows:
    mean = np.full((len(rows), 1), len(rows) ** -0.5)
    return Rows(rows, np.hstack([mean, _basis(design - design.mean(axis=0))]), subjects)


def _basis(design: Array) -> Array:
    vectors, lengths, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, lengths > _NEGLIGIBLE]


def _means(rows: Array, subjects: Codes) -> Array:
    _, position, counts = np.unique(subjects, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), rows.shape[1]))
    np.add.at(sums, position, rows)
    return sums / counts[:, None]


def _in_time(rows: Array, design: Array, subjects: Codes | None, time: Codes, group: int) -> Rows:
    """Prewhiten the series of each subject, and take its own mean out."""
    who = np.zeros(len(rows), dtype=np.intp) if subjects is None else subjects
    order = np.lexsort((time, who))
    if ((np.diff(who[order]) == 0) & (np.diff(time[order]) == 0)).any():
        advice = "Give the subject of each row too" if subjects is None else "Average such rows first"
        raise InputError(f"two rows of one series have the same time. {advice}", key=f"time[{group}]")
    members = np.split(order, np.flatnonzero(np.diff(who[order])) + 1)
    # The filter is estimated from what the means and the covariates leave.
    basis = _basis(np.vstack([design[own] - design[own].mean(axis=0) for own in members]))
    within = Rows(np.vstack([rows[own] - rows[own].mean(axis=0) for own in members]), basis).residuals
    bounds = np.cumsum([len(own) for own in members[:-1]], dtype=int)
    series, lags = prewhiten([rows[own] for own in members], np.split(within, bounds))
    parts, owners = [], []
    for own, filtered in zip(members, series, strict=True):
        if len(filtered) > 1:
            # The filter carries the effect of a covariate into the following rows.
            past = [design[own[lags - lag : len(own) - lag]] for lag in range(lags + 1)]
            parts.append(_with_mean(np.hstack([filtered, *past]), np.empty((len(filtered), 0)), None).contrasts)
            owners.append(np.full(len(filtered) - 1, who[own[0]]))
    if not parts:
        raise InputError("no subject has more than one row in the class, so give no times", key=f"time[{group}]")
    values, design = np.hsplit(np.vstack(parts), [rows.shape[1]])
    return Rows(values, _basis(design), np.concatenate(owners) if len(parts) > 1 else None)


def _by_class(given: Any, sizes: Sequence[int], key: str) -> list[np.ndarray]:
    check_unmasked(**{key: given})
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != len(sizes):
        raise InputError(f"must be a list with one entry for each of the {len(sizes)} classes", key=key)
    entries = [np.asarray(entry, dtype=object) for entry in given]
    for g, (entry, n) in enumerate(zip(entries, sizes, strict=True)):
        if entry.ndim not in ((1, 2) if key == "covariates" else (1,)) or len(entry) != n:
            raise InputError(f"has shape {entry.shape}, but the class has {n} samples", key=f"{key}[{g}]")
        if any(map(_is_missing, entry.flat)):
            raise InputError("has missing or infinite values. Drop those samples first", key=f"{key}[{g}]")
    return entries


def _is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value) or value in (np.inf, -np.inf)
    except TypeError:  # pandas.NA has no truth value.
        return True


def label_codes(given: Any, sizes: Sequence[int], key: str) -> list[Codes]:
    """Number the labels of all classes together, in the order of their first appearance."""
    numbers: dict[Any, int] = {}
    entries = _by_class(given, sizes, key)
    return [np.array([numbers.setdefault(label, len(numbers)) for label in entry]) for entry in entries]


def _times(given: Any, sizes: Sequence[int]) -> list[Codes]:
    entries = _by_class(given, sizes, "time")
    if any(isinstance(value, str | bytes) for entry in entries for value in entry):
        raise InputError("must hold numbers or dates, since the order of texts is ambiguous", key="time")
    return [np.unique(entry, return_inverse=True)[1] for entry in entries]


def _designs(given: Any, sizes: Sequence[int]) -> list[Array]:
    """Return columns of unit length: the numeric covariates, and an indicator of each level of the others."""
    designs = []
    for original, entry in zip(given, _by_class(given, sizes, "covariates"), strict=True):
        table = entry.reshape(len(entry), -1)
        # pandas may hold categories that look like numbers.
        kinds = list(original.dtypes) if hasattr(original, "columns") else [getattr(original, "dtype", None)]
        columns = [np.empty((len(table), 0))]
        for j, values in enumerate(table.T):
            is_category = str(kinds[min(j, len(kinds) - 1)]) == "category"
            if is_category or not all(isinstance(value, int | float | np.number) for value in values):
                levels = np.unique(values.astype(str), return_inverse=True)[1]
                columns.append(np.eye(levels.max() + 1)[levels])
            else:
                columns.append(values.astype(float)[:, None])
        design = np.hstack(columns)
        design = design[:, np.ptp(design, axis=0) > 0]
        design = design - design.mean(axis=0)
        designs.append(design / np.linalg.norm(design, axis=0))
    return designs
