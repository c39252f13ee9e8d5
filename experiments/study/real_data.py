"""Check the key ``data``, which puts a table in place of a truth."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...estimators.arrays import Array
from ...estimators.errors import InputError
from ...estimators.networks.rows import independent_rows
from ..config import tree, values
from ..config.table_keys import FILE_KEYS
from ..errors import StudyError
from ..identity import checksum, digest
from ..metrics.scores import METRICS
from ..tables import Design, parse_data, read_design
from ..tables.formats import listing
from ..tables.journal import Journal
from .catalog import Catalog
from .model import Metric, Split

TEST_SHARE = 0.2
_UNLIKELY = 1e-4
"""A variable counts as rare if a random split leaves it constant more often than this."""


def read_table(node: Mapping[str, Any], catalog: Catalog, metrics: Sequence[Metric]) -> tuple[str, Split, list[int]]:
    """Bundle a table's rows. Return their key, their classes, and the samples of each that a method will see."""

    def found(name: str) -> str:
        return str(catalog.find_file(name) or name)

    node = {key: tree.map_strings(found, value) if key in FILE_KEYS else value for key, value in node.items()}
    share = node.pop("test_share", None) or TEST_SHARE
    if not values.is_number(share) or not 0 < share <= 0.5:
        raise StudyError(f"must be above 0, and 0.5 at most; got {share!r}", key="data.test_share")
    data = parse_data("data", node)
    _check_metrics(metrics, node)
    design, journal = read_design(data), Journal("data")
    if design.from_matrices:
        raise StudyError(
            "matrices have no samples to hold out. Fit them with `fusedbench fit`, and compare methods on that truth"
            " with experiment=from_fit.",
            key="data.sizes",
        )
    classes, is_paired = _splittable_rows(design, journal)
    sizes = [len(rows) - max(1, round(share * len(rows))) for rows in classes]
    if min(sizes) < 2:
        name = design.names[int(np.argmin(sizes))]
        raise StudyError(
            f"the class {name!r} is too small to split. Keep the others with data.classes.", key="data.group"
        )
    is_rare = np.any([_is_rare(rows, size) for rows, size in zip(classes, sizes, strict=True)], axis=0)
    if rare := [design.variables[j] for j in np.flatnonzero(is_rare)]:
        reason = "they vary in so few samples of a class that a split could leave them constant"
        journal.record("kept varying in every split", reason, "variable", len(rare), rare)
        journal.warn(
            f"a split could leave {listing(rare)} constant in a class. Such a split gives all methods one of the"
            " samples that differ, and holds out another. data.ignore leaves a variable out."
        )
    rows = np.vstack(classes)
    # Machines differ in the last digits of a transform, and their shards must still be of one study.
    key = digest(
        rows.shape,
        checksum(np.round(rows / np.abs(rows).max(), 9).astype(np.float32).tobytes()),
        f"{np.abs(rows).max():.8g}",
    )
    catalog.truths[key] = rows
    catalog.preparation += [it for it in (*design.preparation, *journal.changes) if it not in catalog.preparation]
    return key, Split(tuple(map(len, classes)), data.standardize, is_paired, bool(rare), tuple(design.variables)), sizes


def _splittable_rows(design: Design, journal: Journal) -> tuple[list[Array], bool]:
    """Return rows that are independent within each class, and whether the classes have the same subjects."""
    classes = [rows * scale + mean for rows, scale, mean in zip(design.samples, design.scale, design.mean, strict=True)]
    if design.covariates is None and design.subjects is None and design.times is None:
        return classes, False
    if design.subjects is not None and design.times is not None:
        raise StudyError(
            "a study holds out whole subjects, each as the mean of its rows, and has no use for their times."
            " Name that column in data.ignore instead.",
            key="data.time",
        )
    try:
        prepared = independent_rows(classes, covariates=design.covariates, subjects=design.subjects, time=design.times)
    except InputError as error:
        raise StudyError(error.reason, key="data.time") from error
    if design.covariates is None and design.times is None:
        parts = [rows.values + given[0] for rows, given in zip(prepared, classes, strict=True)]
        change, reason = "averaged", "a subject is held out whole"
    else:
        # Plain residuals would not do: one that is held out is a combination of the others.
        parts = [rows.contrasts + given.mean(axis=0) for rows, given in zip(prepared, classes, strict=True)]
        change, reason = "made independent", "covariates and earlier rows are regressed out before any split"
    journal.record(change, reason, "sample", sum(map(len, classes)))
    if design.subjects is None:
        return parts, False
    subjects = [np.asarray(rows.subjects) for rows in prepared]
    if len(np.unique(np.concatenate(subjects))) == sum(map(len, subjects)):
        return parts, False
    if not all(np.array_equal(own, subjects[0]) for own in subjects):
        raise StudyError(
            "some subjects are in several classes, but not every subject is in all. A split would then part a"
            " subject's rows. Keep only the subjects that are in all classes, or in one.",
            key="data.subject",
        )
    return [part[: min(map(len, parts))] for part in parts], True


def _is_rare(rows: Array, size: int) -> np.ndarray:
    """Mark the variables for which all rows that lack the commonest value may well be held out."""
    n = len(rows)
    others = np.array([n - np.unique(column, return_counts=True)[1].max() for column in rows.T])
    all_held_out = np.cumprod(np.maximum(n - size - np.arange(n), 0) / (n - np.arange(n)))
    return np.asarray((others > 0) & (all_held_out[others - 1] > _UNLIKELY))


def _check_metrics(metrics: Sequence[Metric], node: Mapping[str, Any]) -> None:
    built_in = [metric.built_in for metric in metrics if metric.built_in]
    if impossible := [name for name in built_in if METRICS[name].needs_truth]:
        free = ", ".join(name for name, it in METRICS.items() if not it.needs_truth)
        raise StudyError(
            f"{impossible[0]} needs a truth, which real data do not have. Choose from: {free}.", key="metrics"
        )
    if "classification_error" not in built_in:
        return
    if node.get("transform") == "rank_normal":
        raise StudyError(
            "rank_normal ranks a sample within its class, which a classifier must not know. "
            "Choose log, or metrics=[held_out_loss].",
            key="data.transform",
        )
    if adjusting := [key for key in ("covariates", "time") if node.get(key)]:
        raise StudyError(
            "a sample is adjusted within its class, which a classifier must not know. Set metrics=[held_out_loss].",
            key=f"data.{adjusting[0]}",
        )
    if node.get("missing") == "impute":
        warnings.warn("values are imputed from a sample's own class, which flatters classification_error", stacklevel=1)
