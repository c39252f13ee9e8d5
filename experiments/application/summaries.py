"""The networks of a fit and their comparisons, as the variables that fit.nc holds."""

import warnings
from itertools import combinations
from typing import Any

import numpy as np

from ...estimators.arrays import Array
from ...estimators.networks import summaries as graphs
from ...estimators.networks.edges import partial_correlations, select_edges
from ...estimators.networks.lfdr import local_fdr
from ..errors import StudyError, hint
from .design import Design
from .names import Pairs
from .rewiring import Variables, decompose_pairs
from .settings import Analysis, Network

MAX_LEVELS_PAIRED = 4
MATRIX = ("variable", "other_variable")


def comparisons(design: Design, analysis: Analysis) -> Pairs:
    """Return the pairs of levels to compare. The names in ``network`` and ``paths`` are checked before the fit."""
    levels, pairs = design.factors[analysis.network.by], analysis.network.compare
    if pairs is None:
        pairs = tuple(combinations(levels, 2)) if len(levels) <= MAX_LEVELS_PAIRED else ()
    for name in (name for pair in pairs for name in pair if name not in levels):
        raise StudyError(f"network.compare: {name!r} is no level of {analysis.network.by!r}. {hint(name, levels)}")
    for name in (name for pair in analysis.paths.pairs or () for name in pair if name not in design.variables):
        raise StudyError(f"paths.pairs: {name!r} is not a variable. {hint(name, design.variables)[:200]}")
    if analysis.paths.pairs and not pairs:
        raise StudyError("paths.pairs: needs two levels to compare. Name them in network.compare.")
    return pairs


def summarize(design: Design, analysis: Analysis, precision: Array, target: Array, pairs: Pairs) -> Variables:
    """Select each class's network, pool the classes by level if there are several factors, and compare the levels."""
    rule, levels = analysis.network, design.factors[analysis.network.by]
    variables = _networks(precision, design.names, rule, "group", "")
    signs = edges = variables["edge"][1]
    present = (signs != 0).reshape(len(signs), -1).astype(float)
    variables |= {
        "total_network": (MATRIX, graphs.total_network(signs)),
        "signed_total_network": (MATRIX, graphs.total_network(signs, signed=True)),
        "common_edges": (("group", "other_group"), (present @ present.T / 2).astype(int)),
    }
    indices = [(levels.index(first), levels.index(second)) for first, second in pairs]
    if len(design.factors) > 1:
        variables |= _pooled(design, rule, precision, target, signs)
        precision, edges = variables["level_precision"][1], variables["level_edge"][1]
    if pairs:
        variables |= _compared(edges, pairs, indices, variables.get("level_signed_total_network"))
        variables |= decompose_pairs(precision, edges, pairs, indices, design.variables, analysis.paths)
    return variables


def _networks(precision: Array, names: list[str], rule: Network, dim: str, prefix: str) -> Variables:
    partial = partial_correlations(precision)
    selected = np.zeros(precision.shape, dtype=bool)
    probability = np.full(precision.shape, np.nan)
    for g, name in enumerate(names):
        try:
            selected[g] = select_edges(precision[g], rule=rule.rule, cutoff=rule.cutoff)
            if rule.rule == "lfdr":
                probability[g] = _edge_probability(partial[g])
        except ValueError as error:
            warnings.warn(f"No edges could be selected for {name!r}: {error}. Try another network.rule.", stacklevel=2)
    signs = (np.sign(partial) * selected).astype(np.int8)
    centrality = graphs.centrality(signs)
    variables: Variables = {
        "partial_correlation": ((dim, *MATRIX), partial),
        "edge": ((dim, *MATRIX), signs),
        "positive_degree": ((dim, "variable"), centrality.positive),
        "negative_degree": ((dim, "variable"), centrality.negative),
        "betweenness": ((dim, "variable"), centrality.betweenness),
    }
    if rule.rule == "lfdr":
        variables["edge_probability"] = ((dim, *MATRIX), probability)
    return {prefix + name: variable for name, variable in variables.items()}


def _edge_probability(partial: Array) -> Array:
    upper, probability = np.triu_indices(len(partial), 1), np.zeros_like(partial)
    with warnings.catch_warnings(action="ignore"):  # select_edges has just given the same warnings
        probability[upper] = 1 - local_fdr(partial[upper]).lfdr
    return probability + probability.T


def _pooled(design: Design, rule: Network, precision: Array, target: Array, signs: Any) -> Variables:
    levels, sizes = design.factors[rule.by], np.array([len(rows) for rows in design.samples])
    of_class = [level for (level,) in design.levels([rule.by])]
    members = np.array([[other == level for other in of_class] for level in levels])

    def pooled(matrices: Array) -> Array:
        means = graphs.pool_by_level(matrices, sizes, of_class)
        return np.stack([means[level] for level in levels])

    def totals(*, signed: bool) -> Any:
        return np.stack([graphs.total_network(signs[classes], signed=signed) for classes in members])

    dims = ("level", *MATRIX)
    return {
        "level": (("level",), np.array(levels, dtype=object)),
        "level_size": (("level",), members @ sizes),
        "level_classes": (("level",), members.sum(axis=1)),
        "level_precision": (dims, pooled(precision)),
        "level_target": (dims, pooled(target)),
        "level_total_network": (dims, totals(signed=False)),
        "level_signed_total_network": (dims, totals(signed=True)),
    } | _networks(pooled(precision), levels, rule, "level", "level_")


def _compared(edges: Any, pairs: Pairs, indices: list[tuple[int, int]], totals: tuple[Any, Any] | None) -> Variables:
    def only(a: int, b: int) -> Any:
        return graphs.differential_network(edges[a], edges[b]).astype(np.int8)

    dims = ("comparison", *MATRIX)
    variables: Variables = {
        "compared": (("comparison", "side"), np.array(pairs, dtype=object)),
        "common_network": (
            dims,
            np.stack([graphs.common_network(edges[[a, b]]) for a, b in indices]).astype(np.int8),
        ),
        "differential_network": (dims, np.stack([only(a, b) - only(b, a) for a, b in indices])),
    }
    if totals is not None:
        variables["signed_total_difference"] = (dims, np.stack([totals[1][a] - totals[1][b] for a, b in indices]))
    return variables
