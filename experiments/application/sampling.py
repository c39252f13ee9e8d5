"""The rows that an estimate is fitted to, where a table has covariates, repeated subjects or an order in time."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ...estimators.arrays import Array
from ...estimators.errors import InputError
from ...estimators.networks.rows import Codes, Rows, independent_rows
from ...estimators.scaling import Scaling
from ..errors import StudyError
from ..tables import DataKeys, Design
from ..tables.formats import listing

LEAST_ROWS = 3


def dependence(design: Design) -> dict[str, Any]:
    """Return what the tests are to know of the rows, as their keyword arguments."""
    given = {"covariates": design.covariates, "subjects": design.subjects, "time": design.times}
    return {name: values for name, values in given.items() if values is not None}


def fitted_design(design: Design, data: DataKeys) -> Design:
    """Return centred rows that any estimator can take for independent samples, scaled as the table was."""
    if not dependence(design):
        return design
    try:
        classes = independent_rows(design.samples, **dependence(design))
    except InputError as error:
        raise StudyError(error.reason, key="data.time") from None
    for name, rows in zip(design.names, classes, strict=True):
        _check(name, rows, design)
    samples = [_centred_rows(rows.contrasts) for rows in classes]
    scaling, subjects = Scaling.of(samples, center=False, scale=data.standardize), None
    if all(rows.subjects is not None for rows in classes):
        # The last row of a class is a mixture of all, and goes with some subject of the class.
        subjects = [np.resize(np.asarray(rows.subjects), rows.freedom + 1) for rows in classes]
    elif design.subjects is not None:
        warnings.warn(
            "A class has the series of only one subject, so the tests and cross-validation count rows, and not"
            " subjects. What they find holds for these individuals, and may not hold for others.",
            stacklevel=2,
        )
    scale = design.scale * scaling.deviations
    return replace(design, samples=scaling.apply(samples), scale=scale, subjects=subjects, covariates=None, times=None)


def _check(name: str, rows: Rows, design: Design) -> None:
    key = "data.subject" if design.covariates is None else "data.covariates"
    if rows.freedom + 1 < LEAST_ROWS:
        raise StudyError(
            f"the class {name!r} is left with {rows.freedom + 1} of the {LEAST_ROWS} independent rows that it needs."
            " Without data.time the rows of a subject count as one, and each covariate takes one.",
            key=key,
        )
    if lost := [design.variables[j] for j in np.flatnonzero(~rows.residuals.any(axis=0))]:
        raise StudyError(
            f"nothing varies in {listing(lost)} in the class {name!r} once the subjects and the covariates are allowed"
            " for. Leave such variables out with data.ignore.",
            key=key,
        )


def _centred_rows(contrasts: Array) -> Array:
    """Return one row more than there are contrasts, with a mean of zero and the same scatter.

    Plain residuals would not do. A held-out one can be computed from the others, which misleads cross-validation.
    """
    root = np.sqrt(len(contrasts) + 1)
    last = -contrasts.sum(axis=0) / root
    return np.vstack([contrasts + last / (root + 1), last])


def folds_by_subject(fitted: Design, folds: int, seed: int) -> list[Codes] | None:
    """Give each row of each class a fold, so that a subject has only one. Return None if any folds would do."""
    if fitted.subjects is None:
        return None
    subjects, counts = np.unique(np.concatenate(fitted.subjects), return_counts=True)
    if counts.max() == 1:
        return None
    # Subjects who are in the same classes are dealt out in turn, so that each class is spread over the folds.
    presence = [np.isin(subjects, own) for own in fitted.subjects]
    order = np.lexsort([np.random.default_rng(seed).random(len(subjects)), *presence])
    fold_of = np.argsort(order) % folds
    parts = [fold_of[np.searchsorted(subjects, own)] for own in fitted.subjects]
    if any(len(part) - np.bincount(part).max() < LEAST_ROWS for part in parts):
        warnings.warn(
            "A class has too few subjects to hold some out, so cross-validation holds out single rows."
            " It may then choose too small a penalty.",
            stacklevel=2,
        )
        return None
    return parts


def describe_sampling(design: Design, fitted: Design, data: DataKeys) -> str:
    """Tell the reader of the report what was made of the rows."""
    if design.from_matrices:
        return (
            "The input is matrices, without the rows behind them. So the score test and the checks for outliers and"
            " dependent rows are skipped, and the tests of edges assume independent, normal samples. Tuning and the"
            " estimate use simulated normal rows that have exactly the given matrices and sizes, and so does a method"
            " that resamples rows."
        )
    parts = []
    if design.covariates is not None:
        parts.append(f"Each variable is adjusted for {listing(data.covariates)} within each class.")
    if design.subjects is not None and fitted.subjects is not None:
        count = len(np.unique(np.concatenate(design.subjects)))
        treatment = "The network is that within subjects" if design.times else "Their rows in a class are averaged"
        parts.append(f"The rows come from {count} subjects, which are what the tests count. {treatment}.")
        if count < sum(len(np.unique(own)) for own in design.subjects):
            parts.append("Subjects who are in several classes are compared with themselves.")
        parts.append("Any cross-validation holds out whole subjects.")
    if design.times is not None:
        parts.append("An autoregression takes the serial correlation out of each series in time.")
    if parts:
        parts.append(f"That leaves {sum(map(len, fitted.samples))} rows for the estimate.")
    return " ".join(parts)
