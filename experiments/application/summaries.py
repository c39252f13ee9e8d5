"""The networks of a fit and their comparisons, as the variables that fit.nc holds."""

import warnings
from itertools import chain, combinations
from typing import Any

import numpy as np
import xarray as xr

from ...estimators.arrays import Array, pool
from ...estimators.errors import InputError
from ...estimators.networks import summaries as graphs
from ...estimators.networks.differences import Differences
from ...estimators.networks.edges import partial_correlations, select_edges
from ...estimators.networks.inference import EdgeTests
from ...estimators.networks.lfdr import local_fdr
from ..errors import StudyError, hint
from ..tables import Design
from .dataset import MATRIX, Variables
from .evidence import difference_variables, run_tests
from .progress import Progress
from .rewiring import decompose_pairs
from .settings import Analysis, Network, Pairs

MAX_LEVELS_PAIRED = 4


def comparisons(design: Design, analysis: Analysis) -> Pairs:
    """Return the pairs of levels to compare. The names in ``network`` and ``paths`` are checked before the fit."""
    levels, pairs = design.factors[analysis.network.by], analysis.network.compare
    if pairs is None:
        pairs = tuple(combinations(levels, 2)) if len(levels) <= MAX_LEVELS_PAIRED else ()
    for name in chain(*pairs):
        if name not in levels:
            reason = f"{name!r} is no level of {analysis.network.by!r}. {hint(name, levels)}"
            raise StudyError(reason, key="network.compare")
    for name in chain(*analysis.paths.pairs or ()):
        if name not in design.variables:
            raise StudyError(f"{name!r} is not a variable. {hint(name, design.variables)[:200]}", key="paths.pairs")
    if analysis.paths.pairs and not pairs:
        raise StudyError("needs two levels to compare. Name them in network.compare.", key="paths.pairs")
    return pairs


def summarize(design: Design, analysis: Analysis, estimate: xr.Dataset, pairs: Pairs, progress: Progress) -> Variables:
    """Select each class's network, pool the classes by level if there are several factors, and compare the levels."""
    rule, levels, is_pooled = analysis.network, design.factors[analysis.network.by], len(design.factors) > 1
    precision, target = estimate["precision"].to_numpy(), estimate["target"].to_numpy()
    of_class = [level for (level,) in design.levels([rule.by])]
    members = {level: [g for g, other in enumerate(of_class) if other == level] for level in levels}
    indices = [(levels.index(first), levels.index(second)) for first, second in pairs]
    tests = own_tests = run_tests(design, members, indices, rule.fdr, progress) if pairs or rule.rule == "fdr" else None
    if is_pooled and rule.rule == "fdr":
        own_tests = run_tests(design, {name: [g] for g, name in enumerate(design.names)}, [], rule.fdr, progress)
    variables = _networks(precision, own_tests, design.names, rule, "group", "")
    signs = edges = variables["edge"][1]
    present = (signs != 0).reshape(len(signs), -1).astype(float)
    variables |= {
        "total_network": (MATRIX, graphs.total_network(signs)),
        "signed_total_network": (MATRIX, graphs.total_network(signs, signed=True)),
        "common_edges": (("group", "other_group"), (present @ present.T / 2).astype(int)),
    }
    if is_pooled:
        variables |= _pooled(design, members, precision, target, signs)
        precision = variables["level_precision"][1]
        variables |= _networks(precision, tests, levels, rule, "level", "level_")
        edges = variables["level_edge"][1]
    if pairs and tests is not None:
        variables |= _compared(edges, pairs, indices, variables.get("level_signed_total_network"))
        variables |= difference_variables(tests.differences, indices)
        if rule.rule == "fdr":
            differential = _tested_differences(tests.differences, indices, len(design.variables))
            # An edge of one network that is not shown to differ is as much one of the other.
            either = (edges[np.array(indices)] != 0).any(axis=1) | (differential != 0)
            sides, common = np.stack([either, either], axis=1), either & (differential == 0)
        else:
            differential, sides = _set_differences(edges, indices), edges[np.array(indices)] != 0
            common = sides.all(axis=1)
        variables["differential_network"] = (("comparison", *MATRIX), differential)
        variables |= decompose_pairs(precision, sides, common, pairs, indices, design.variables, analysis.paths)
    return variables


def _networks(
    precision: Array, tests: EdgeTests | None, names: list[str], rule: Network, dim: str, prefix: str
) -> Variables:
    partial = partial_correlations(precision)
    if rule.rule == "fdr" and tests is not None:
        signs = np.sign(tests.partial_correlation) * tests.edges
        # Single precision halves the largest part of the file, and keeps far more digits than the samples support.
        evidence: dict[str, Any] = {"tested_correlation": tests.partial_correlation.astype(np.float32)}
        evidence |= {"adjusted_p_value": tests.adjusted_p_value}
    else:
        selected, evidence = _cut(precision, partial, names, rule)
        signs = np.sign(partial) * selected
    centrality = graphs.centrality(signs)
    matrices = {"partial_correlation": partial, "edge": signs.astype(np.int8), **evidence}
    variables: Variables = {
        **{name: ((dim, *MATRIX), values) for name, values in matrices.items()},
        "positive_degree": ((dim, "variable"), centrality.positive),
        "negative_degree": ((dim, "variable"), centrality.negative),
        "betweenness": ((dim, "variable"), centrality.betweenness),
    }
    return {prefix + name: variable for name, variable in variables.items()}


def _cut(precision: Array, partial: Array, names: list[str], rule: Network) -> tuple[Any, dict[str, Any]]:
    """Select edges by a cutoff on the ridge estimate."""
    selected = np.zeros(precision.shape, dtype=bool)
    probability = np.full(precision.shape, np.nan)
    for g, name in enumerate(names):
        try:
            selected[g] = select_edges(precision[g], rule=rule.rule, cutoff=rule.cutoff)
            if rule.rule == "lfdr":
                probability[g] = _edge_probability(partial[g])
        except InputError as error:
            warnings.warn(f"No edges could be selected for {name!r}: {error}. Try another network.rule.", stacklevel=2)
    return selected, {"edge_probability": probability} if rule.rule == "lfdr" else {}


def _edge_probability(partial: Array) -> Array:
    upper, probability = np.triu_indices(len(partial), 1), np.zeros_like(partial)
    with warnings.catch_warnings(action="ignore"):  # select_edges has just given the same warnings
        probability[upper] = 1 - local_fdr(partial[upper]).lfdr
    return probability + probability.T


def _pooled(design: Design, members: dict[str, list[int]], precision: Array, target: Array, signs: Any) -> Variables:
    sizes = np.array([len(rows) for rows in design.samples], dtype=float)

    def pooled(matrices: Array) -> Array:
        return np.stack([pool(matrices[classes], sizes[classes]) for classes in members.values()])

    def totals(*, signed: bool) -> Any:
        return np.stack([graphs.total_network(signs[classes], signed=signed) for classes in members.values()])

    dims = ("level", *MATRIX)
    return {
        "level": (("level",), np.array(list(members), dtype=object)),
        "level_size": (("level",), np.array([int(sizes[classes].sum()) for classes in members.values()])),
        "level_classes": (("level",), np.array([len(classes) for classes in members.values()])),
        "level_precision": (dims, pooled(precision)),
        "level_target": (dims, pooled(target)),
        "level_total_network": (dims, totals(signed=False)),
        "level_signed_total_network": (dims, totals(signed=True)),
    }


def _compared(edges: Any, pairs: Pairs, indices: list[tuple[int, int]], totals: tuple[Any, Any] | None) -> Variables:
    dims = ("comparison", *MATRIX)
    variables: Variables = {
        "compared": (("comparison", "side"), np.array(pairs, dtype=object)),
        "common_network": (dims, np.stack([graphs.common_network(edges[[a, b]]) for a, b in indices]).astype(np.int8)),
    }
    if totals is not None:
        variables["signed_total_difference"] = (dims, np.stack([totals[1][a] - totals[1][b] for a, b in indices]))
    return variables


def _set_differences(edges: Any, indices: list[tuple[int, int]]) -> Any:
    """Mark the edges of the first network alone with 1, and those of the second with -1."""
    only = graphs.differential_network
    return np.stack([only(edges[a], edges[b]).astype(np.int8) - only(edges[b], edges[a]) for a, b in indices])


def _tested_differences(differences: Differences, indices: list[tuple[int, int]], p: int) -> Any:
    """Mark the differential edges that are stronger in the first network with 1, and the others with -1."""
    marks = np.zeros((len(indices), p, p), dtype=np.int8)
    sides = np.where(np.greater_equal(*np.abs(differences.partial_correlation).T), 1, -1)
    for c, pair in enumerate(indices):
        own = (differences.classes == pair).all(axis=1)
        marks[c, *differences.variables[own].T] = sides[own]
    return marks + marks.mT
