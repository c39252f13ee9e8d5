"""The paper's application, from checked settings to the Dataset that fit.nc holds."""

import json
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...estimators.arrays import Array, sample_covariances
from ...estimators.networks.homogeneity import ScoreProblem
from ...estimators.ridge.penalty_graph import Entries
from ...estimators.ridge.structure import parse_structure
from ...estimators.tuning import validation
from ...estimators.tuning.selection import Selection, choose
from ..results.provenance import provenance
from .class_targets import class_targets
from .design import Design, fitted_design, penalty_names
from .evidence import warn_of_tails
from .names import Pairs
from .progress import Progress
from .rewiring import Variables
from .settings import Analysis
from .summaries import MATRIX, comparisons, summarize
from .workers import Workers, run_score_test, spread_scores

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Prepared:
    """Everything that can be refused, read and checked before the search begins."""

    design: Design
    names: Entries
    structure: Entries
    pairs: Pairs
    target: Array
    target_description: str


def prepare(analysis: Analysis) -> Prepared:
    """Read the tables, and check the settings against them."""
    design = fitted_design(analysis)
    names, structure = penalty_names(design, analysis.penalty)
    pairs = comparisons(design, analysis)
    if len(design.classes) == 1:
        warnings.warn(f"All samples are of the class {design.names[0]!r}: nothing is fused or tested", stacklevel=2)
    spread = np.vstack(design.samples).std(axis=0)
    if spread.max() > 100 * spread.min():
        warnings.warn(
            f"{design.variables[spread.argmax()]!r} has {spread.max() / spread.min():.3g} times the standard deviation"
            f" of {design.variables[spread.argmin()]!r}, and the penalty depends on scale. See data.standardize.",
            stacklevel=2,
        )
    if analysis.permutations and len(design.classes) > 1:
        warn_of_tails(design)
    return Prepared(design, names, structure, pairs, *class_targets(design, analysis))


def analyse(analysis: Analysis, prepared: Prepared, workers: Workers, progress: Progress) -> xr.Dataset:
    """Choose the penalties, fit, select the networks and run the score test."""
    start, design, penalty = time.perf_counter(), prepared.design, analysis.penalty
    count, say = sum(map(len, design.samples)), progress.say
    say(f"Fitting {len(design.variables)} variables, {count} samples, {len(design.classes)} classes ({penalty.scheme})")
    classes = validation.prepare(design.samples, prepared.target, penalty.scheme, True, penalty.folds)
    spread = spread_scores(classes, workers, say)
    scorer = validation.Scorer(classes, penalty.scheme, folds=penalty.folds, seed=analysis.seed, spread=spread)
    selection = choose(scorer, parse_structure(prepared.structure, len(design.classes)))
    # A score is a sum over the variables. One more digit of it would cost as much as the whole search.
    score = scorer.report(selection.penalty, validation.REPORTED_TOL * len(design.variables))
    attrs = _attributes(analysis, prepared, selection, score)
    variables = _estimates(prepared, selection)
    say("Selecting and comparing the networks")
    variables |= summarize(design, analysis, selection.precision, prepared.target, prepared.pairs, progress)
    if analysis.permutations and len(design.classes) > 1:
        say(f"Score test with {analysis.permutations} permutations")
        problem = ScoreProblem.prepare(
            design.samples, selection.penalty, prepared.target, center=True, standardize=analysis.standardize == "class"
        )
        test = run_score_test(problem, analysis.permutations, analysis.seed, workers, progress)
        variables |= {
            "score_statistic": ((), test.statistic),
            "score_p_value": ((), test.p_value),
            "score_null": (("permutation",), test.null),
        }
    names = {"group": design.names, "other_group": design.names, "factor": list(design.factors)}
    names |= dict.fromkeys(MATRIX, design.variables)
    coords = {dim: np.array(labels, dtype=object) for dim, labels in names.items()}
    return xr.Dataset(variables, coords, attrs | {"wall_seconds": time.perf_counter() - start})


@contextmanager
def noting(show: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Collect each distinct warning, and pass it to ``show`` at once, or else warn again at the end."""
    notes: dict[str, type[Warning]] = {}
    collected: list[str] = []

    def note(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if str(message) not in notes:
            notes[str(message)] = category
            collected.append(str(message))
            if show is not None:
                show(str(message))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for category in (UserWarning, RuntimeWarning):
                warnings.simplefilter("always", category)
            warnings.showwarning = note
            yield collected
    finally:
        for text, kind in notes.items() if show is None else ():
            warnings.warn(text, kind, stacklevel=4)


def _estimates(prepared: Prepared, selection: Selection) -> Variables:
    design, stack, pairs = prepared.design, ("group", *MATRIX), ("group", "other_group")
    covariances, sizes = sample_covariances(design.samples)
    names = [[entry if isinstance(entry, str) else "" for entry in row] for row in prepared.names]
    return {
        "precision": (stack, selection.precision),
        "covariance": (stack, covariances),
        "target": (stack, prepared.target),
        "penalty": (pairs, selection.penalty),
        "penalty_name": (pairs, np.array(names, dtype=object)),
        "size": (("group",), sizes.astype(int)),
        "group_level": (("group", "factor"), np.array(design.classes, dtype=object)),
        "center": (("group", "variable"), design.mean),
        "scale": (("group", "variable"), design.scale),
    }


def _attributes(analysis: Analysis, prepared: Prepared, selection: Selection, score: float) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "kind": "fit",
        "title": analysis.title,
        "seed": analysis.seed if analysis.seed < 2**63 else str(analysis.seed),
        "standardize": analysis.standardize,
        "preparation": json.dumps(prepared.design.preparation),
        "target_description": prepared.target_description,
        "scheme": analysis.penalty.scheme,
        "cv_score": score,
        "searched": json.dumps(list(selection.values)),
        "converged": int(selection.converged),
        "degenerate": int(selection.degenerate),
        "edge_rule": analysis.network.rule,
        "edge_cutoff": analysis.network.cutoff,
        "fdr": analysis.network.fdr,
        "compared_factor": analysis.network.by,
        "stable": analysis.network.stable,
        "max_path_length": analysis.paths.max_length,
        "config": analysis.config,
        **provenance(),
    }
