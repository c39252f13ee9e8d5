"""Warn of numbers that may be no measurements: codes for a missing value, and codes, ids or outcomes as variables."""

import math
import re
from collections.abc import Callable

import numpy as np

from ...estimators.arrays import Array
from .formats import as_text, listing
from .journal import Journal, counted
from .measurements import Measurements
from .samples import class_name
from .settings import DataKeys

_CODES = [
    sign * float(code) for sign in (1, -1) for digits in range(7) for code in ("9" * digits + end for end in "789")
]
_CODES += [sign * float(digit * count) for sign in (1, -1) for digit in "78" for count in (2, 3, 4)]
_CODES += [-1, -99.9, -99.99, -999.9, -999.99, 99.9, 99.99, 999.9]
_TRAIT = re.compile(
    r"(sex|gender|age|education|grade|race|ethnicity|batch|plate|site|year|date|dob|outcome|status|stage|label|class"
    r"|group|diagnosis|treatment|survival|time|visit)"
    r"([ ._(-].*|s|yrs?|mo)?|.*[ ._-](status|batch|date|code|outcome|group)",
    re.IGNORECASE,
)
_ZEROS_LEVEL = 0.005
"""Of each of the two tests of zeros, so that equal classes get the warning once in a hundred times at most."""
_SCALE_LEVELS = 11
"""On a scale of up to this many levels, such as 0 to 10, zero is an answer like any other."""
_WIDE = 50
_FEW_LEVELS = 6
_MIN_SAMPLES = 10
"""Among fewer, a measurement looks like a code too often."""


def warn_of_missing_codes(table: Measurements, data: DataKeys, journal: Journal) -> None:
    """Find such values as -99 and 999 where they lie apart from all others."""
    found: dict[float, list[int]] = {}
    coded = np.isin(table.values, _CODES)
    unsigned = not (table.values[~coded] < 0).any()
    for j in np.flatnonzero(coded.any(axis=0)).tolist():
        column = table.values[:, j]
        others = column[~coded[:, j] & ~np.isnan(column)]
        for code, count in zip(*np.unique(column[coded[:, j]], return_counts=True), strict=True):
            if len(others) >= 5 and _stands_apart(code, others, repeated=count > 1, unsigned=unsigned):
                found.setdefault(float(code), []).append(j)
    for code, columns in found.items():
        count = int((table.values[:, columns] == code).sum())
        # Among many skewed counts, some largest values are 9 or 99 by chance. Their neighbours are then as common.
        beside = np.isin(table.values, code + np.arange(-3, 4)) & ~coded
        if len(table.variables) <= _WIDE or count > beside.sum():
            journal.warn(
                f"{as_text(code)} lies far from the other values of {listing([table.variables[j] for j in columns])}"
                f" ({counted(count, 'cell')}), and is fitted as a measurement. If it marks a missing value, set"
                f" {data.key}.missing_codes={as_text(code)} and {data.key}.missing."
            )


def _stands_apart(code: float, others: Array, *, repeated: bool, unsigned: bool) -> bool:
    low, high = others.min(), others.max()
    if code < 0 <= low and (repeated or unsigned):
        return bool(low - code > 1 or len(np.unique(others)) > 10)  # -1 may be the end of a short scale
    return bool(max(low - code, code - high) >= max(high - low, 2) and (abs(code) > 9 or repeated))


def warn_of_variables(table: Measurements, data: DataKeys, journal: Journal) -> None:
    """Find the few variables that are unlike the rest. What holds for most is the nature of the table."""
    columns = [column[~np.isnan(column)] for column in table.values.T]
    levels = [len(np.unique(column)) for column in columns]
    whole = [not (column % 1).any() for column in columns]
    many = len(table.values) >= _MIN_SAMPLES
    factors = [re.compile(rf"(.*[\W_])?{re.escape(name)}([\W_].*)?", re.IGNORECASE) for name in table.labels]
    # The most variable of many are chosen partly for how they part the classes.
    separating = [] if data.most_variable else _separating(table)
    usual = np.median(levels)
    counts = np.mean(whole) > 0.5 and len(columns) > 20  # where rare species or genes have few levels
    signs: dict[str, Callable[[int], object]] = {
        "may be an id, since it rises from each sample to the next": lambda j: (
            many and whole[j] and (np.diff(columns[j]) > 0).all()
        ),
        "may be the outcome from which the classes were made": lambda j: (
            separating == [j] or any(factor.fullmatch(table.variables[j]) for factor in factors)
        ),
        "may be a code, since it takes only a few values": lambda j: (
            many and whole[j] and not counts and levels[j] <= min(_FEW_LEVELS, usual / 2)
        ),
        "may describe the samples, to judge by its name": lambda j: _TRAIT.fullmatch(table.variables[j]),
    }
    told = set(table.named)
    for sign, holds in signs.items():
        found = [name for j, name in enumerate(table.variables) if holds(j)]
        names = [name for name in found if name not in told]
        if names and len(found) <= len(columns) / 2:
            journal.warn(
                f"fitted {listing(names)}, {'each of which' if len(names) > 1 else 'which'} {sign}. Leave out what"
                f" is no measurement with {data.key}.ignore, or choose with {data.key}.variables."
            )
            told.update(names)


def _separating(table: Measurements) -> list[int]:
    """Return the variables in which no two classes overlap."""
    classes = [table.values[rows] for rows in table.members().values()]
    if len(classes) < 2 or min(map(len, classes)) < _MIN_SAMPLES:
        return []
    lows, highs = (
        np.sort([extreme(values, axis=0) for values in classes], axis=0) for extreme in (np.nanmin, np.nanmax)
    )
    return np.flatnonzero((lows[1:] > highs[:-1]).all(axis=0)).tolist()


def warn_of_zeros(table: Measurements, data: DataKeys, journal: Journal) -> None:
    """Warn if the classes have unequal shares of zeros, in single variables or in all together."""
    members, zero = table.members(), table.values == 0
    columns = [j for j in np.flatnonzero(zero.any(axis=0)) if len(np.unique(table.values[:, j])) > _SCALE_LEVELS]
    if len(members) < 2 or not columns:
        return
    from scipy.stats import hypergeom, kruskal

    zero, known = zero[:, columns], ~np.isnan(table.values[:, columns])
    zeros, sizes = (np.array([marks[rows].sum(axis=0) for rows in members.values()]) for marks in (zero, known))
    # Fisher's exact test of each class against the others, with Bonferroni's correction.
    single = hypergeom.sf(zeros - 1, sizes.sum(axis=0), zeros.sum(axis=0), sizes).min(axis=0) * zeros.size
    # The zeros of one sample may come together, so the test of all variables counts samples.
    shares = zero.sum(axis=1) / np.maximum(known.sum(axis=1), 1)
    overall = kruskal(*(shares[rows] for rows in members.values())).pvalue if np.ptp(shares) else 1.0
    if min(single.min(), overall) > _ZEROS_LEVEL:
        return
    order = [k for k in np.argsort(single) if overall <= _ZEROS_LEVEL or single[k] <= _ZEROS_LEVEL]
    by_class = zeros[:, order].sum(axis=1) / sizes[:, order].sum(axis=1)
    described = ", ".join(f"{x:.1%} in {class_name(cell)!r}" for x, cell in zip(by_class, members, strict=True))
    journal.warn(
        f"the classes have unequal shares of zeros ({described}) in"
        f" {listing([table.variables[columns[k]] for k in order], 10)}. Zeros that stand for lost values weaken a"
        " class's edges, which then seem to differ from those of the others. If they do stand for lost values, set"
        f" {data.key}.missing_codes=0 and {data.key}.missing, or leave these variables out."
    )


def warn_of_closure(table: Measurements, parts: int, data: DataKeys, journal: Journal) -> None:
    """Warn if the variables' sum ties them, which looks like negative edges. ``parts`` were in the log ratios."""
    key, left = data.key, parts - len(table.variables)
    sums = table.values.sum(axis=1)
    # Log ratios of D independent parts have the covariance I - 11'/D. For p of them, its inverse is I + 11'/(D-p).
    # False edges begin where the partial correlation, -1/(D-p+1), is half its standard error, which is about n^-1/2.
    needed = math.ceil(2 * math.sqrt(max(map(len, table.members().values())))) - 1
    if data.transform == "clr" and left < needed:
        journal.warn(
            f"the log ratios of all {parts} variables sum to zero, and {len(table.variables)} of them are fitted. That"
            f" alone gives independent variables a partial correlation near {-1 / (left + 1):.2g}, so negative edges"
            f" may be false. Leave out {needed} parts or more with {key}.most_variable, or take {key}.transform=log."
        )
    elif data.transform is None and sums.std() < 0.1 * np.sqrt(table.values.var(axis=0).sum()):
        journal.warn(
            "the variables have about one sum in every sample, as shares do. That alone makes negative edges. See"
            f" {key}.transform=clr."
        )
