"""A fit from its checked settings to the Dataset that fit.nc holds."""

import json
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...estimators.arrays import sample_covariances
from ...estimators.networks.doubts import RateWarning
from ..errors import StudyError
from ..results.provenance import provenance
from ..tables import Design, read_design
from .dataset import MATRIX, STACK
from .method import MethodAnalysis
from .progress import Progress
from .ridge import RidgeAnalysis
from .sampling import describe_sampling, fitted_design
from .selection import applicable_rule
from .settings import Analysis, Pairs
from .summaries import comparisons, summarize
from .workers import MAX_ENTRIES, Workers

FORMAT_VERSION = 1
_ESTIMATED = ("precision", "target", "edge_score", "method_edge")
"""What networks are selected from, and what is pooled by level."""


@dataclass(frozen=True)
class CheckedFit:
    """Everything that can be refused, read and checked before the long work begins."""

    design: Design
    """The table's own rows, which the tests take, on the scale of the fitted ones."""
    fitted: Design
    """The independent rows that the estimate takes. Only covariates, subjects or times make them differ."""
    pairs: Pairs
    estimator: RidgeAnalysis | MethodAnalysis


def prepare(analysis: Analysis, folders: Sequence[Path]) -> CheckedFit:
    """Read the tables, and check the settings against them. A user's method is looked for in ``folders``."""
    design = read_design(analysis.data, ordered=analysis.penalty.ordered)
    entries = len(design.classes) * len(design.variables) ** 2
    if entries > MAX_ENTRIES:
        raise StudyError(
            f"{len(design.classes)} classes of {len(design.variables)} variables have {entries:,} precision entries,"
            f" but the limit is {MAX_ENTRIES:,}. Choose variables with data.most_variable or data.variables."
        )
    if len(design.classes) == 1:
        warnings.warn(f"All samples are of the class {design.names[0]!r}, so no classes are compared", stacklevel=2)
    fitted, pairs = fitted_design(design, analysis.data), comparisons(design, analysis)
    if fitted is not design:
        samples = [rows * ratio for rows, ratio in zip(design.samples, design.scale / fitted.scale, strict=True)]
        design = replace(design, samples=samples, scale=fitted.scale)
    spread = np.vstack(fitted.samples).std(axis=0)
    if spread.max() > 100 * spread.min():
        warnings.warn(
            f"{design.variables[spread.argmax()]!r} has {spread.max() / spread.min():.3g} times the standard deviation"
            f" of {design.variables[spread.argmin()]!r}, and the penalty depends on scale. See data.standardize.",
            stacklevel=2,
        )
    if analysis.method is None:
        return CheckedFit(design, fitted, pairs, RidgeAnalysis(design, fitted, analysis))
    return CheckedFit(design, fitted, pairs, MethodAnalysis(design, fitted, analysis, pairs, folders))


def analyse(analysis: Analysis, prepared: CheckedFit, workers: Workers, progress: Progress) -> xr.Dataset:
    """Estimate, and then select and compare the networks."""
    start, design, fitted = time.perf_counter(), prepared.design, prepared.fitted
    count = sum(map(len, design.samples))
    progress.say(f"Fitting {len(design.variables)} variables, {count} samples, {len(design.classes)} classes")
    estimate = prepared.estimator.run(workers, progress)
    progress.say("Selecting and comparing the networks")
    stacks = {name: estimate[name].to_numpy() for name in _ESTIMATED if name in estimate}
    if analysis.method is not None:
        analysis = replace(analysis, network=applicable_rule(analysis.network, stacks, len(design.variables)))
    dataset = estimate.assign(summarize(design, analysis, stacks, prepared.pairs, progress))
    covariances, sizes = sample_covariances(fitted.samples)
    dataset = dataset.assign(
        covariance=(STACK, covariances),
        size=("group", sizes.astype(int)),
        group_level=(("group", "factor"), np.array(design.classes, dtype=object)),
        center=(("group", "variable"), design.mean),
        scale=(("group", "variable"), fitted.scale),
    )
    for name, texts in ("variable_label", design.variable_labels), ("variable_group", design.variable_groups):
        if texts is not None:
            dataset[name] = "variable", np.array(texts, dtype=object)
    names = {"group": design.names, "other_group": design.names, "factor": list(design.factors)}
    names |= dict.fromkeys(MATRIX, design.variables)
    return dataset.assign_coords({dim: np.array(labels, dtype=object) for dim, labels in names.items()}).assign_attrs(
        format_version=FORMAT_VERSION,
        kind="fit",
        title=analysis.title or f"{estimate.attrs['method_label']} fit",
        seed=analysis.seed if analysis.seed < 2**63 else str(analysis.seed),
        standardize=analysis.data.standardize,
        preparation=json.dumps(design.preparation),
        table_rows=count,
        sampling=describe_sampling(design, fitted, analysis.data),
        edge_rule=analysis.network.rule,
        edge_cutoff=analysis.network.cutoff,
        fdr=analysis.network.fdr,
        compared_factor=analysis.network.by,
        stable=analysis.network.stable,
        max_path_length=analysis.paths.max_length,
        config=analysis.config,
        wall_seconds=time.perf_counter() - start,
        **provenance(),
    )


@contextmanager
def collect_warnings(show: Callable[[str], None] | None = None) -> Iterator[dict[str, Warning]]:
    """Collect each distinct warning, and pass it to ``show`` at once, or else warn again at the end."""
    notes: dict[str, Warning] = {}

    def note(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if show is not None and str(message) not in notes:
            show(str(message))
        notes[str(message)] = category(message) if isinstance(message, str) else message

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for category in (UserWarning, RuntimeWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = note
            yield notes
    finally:
        if show is None:
            for warning in notes.values():
                warnings.warn(warning, stacklevel=4)


def with_warnings(dataset: xr.Dataset, notes: dict[str, Warning]) -> xr.Dataset:
    is_doubted = any(isinstance(warning, RateWarning) for warning in notes.values())
    return dataset.assign_attrs(warnings=json.dumps(list(notes)), rate_in_doubt=int(is_doubted))
