"""The networks of a fit and their comparisons, as the variables that fit.nc holds."""

import warnings
from itertools import chain, combinations
from typing import Any

import numpy as np

from ...estimators.arrays import Array, pool
from ...estimators.networks import summaries as graphs
from ...estimators.networks.differences import Differences
from ..errors import StudyError, hint
from ..tables import Design
from .dataset import MATRIX, Variables
from .evidence import difference_variables, run_tests, warn_of_dependence
from .progress import Progress
from .rewiring import decompose_pairs
from .selection import Stacks, select
from .settings import Analysis, Pairs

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


def summarize(design: Design, analysis: Analysis, estimate: Stacks, pairs: Pairs, progress: Progress) -> Variables:
    """Select each class's network, pool the classes by level if there are several factors, and compare the levels."""
    rule, levels, is_pooled = analysis.network, design.factors[analysis.network.by], len(design.factors) > 1
    of_class = [level for (level,) in design.levels([rule.by])]
    members = {level: [g for g, other in enumerate(of_class) if other == level] for level in levels}
    indices = [(levels.index(first), levels.index(second)) for first, second in pairs]
    shows_tests = rule.rule == "fdr" or analysis.method is not None
    tests = run_tests(design, members, indices, rule.fdr, progress) if pairs or shows_tests else None
    if tests is None:
        warn_of_dependence(design, rule.fdr)
    level_tests = class_tests = tests if shows_tests else None
    if is_pooled and shows_tests:
        class_tests = run_tests(design, {name: [g] for g, name in enumerate(design.names)}, [], rule.fdr, progress)
    variables = _networks(select(estimate, class_tests, rule), "group", "")
    signs = edges = variables["edge"][1]
    present = (signs != 0).reshape(len(signs), -1).astype(float)
    variables |= {
        "total_network": (MATRIX, graphs.total_network(signs)),
        "signed_total_network": (MATRIX, graphs.total_network(signs, signed=True)),
        "common_edges": (("group", "other_group"), (present @ present.T / 2).astype(int)),
    }
    if is_pooled:
        sizes = np.array([len(rows) for rows in design.samples])
        # The mean of some graphs is not zero where any of them has an edge.
        estimate = {
            name: np.stack([pool(stack[classes], sizes[classes]) for classes in members.values()])
            for name, stack in estimate.items()
        }
        variables |= _levels(members, sizes, signs)
        variables |= _networks(estimate | select(estimate, level_tests, rule), "level", "level_")
        edges = variables["level_edge"][1]
    if not pairs or tests is None:
        return variables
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
    if "precision" in estimate:
        precision = estimate["precision"]
        variables |= decompose_pairs(precision, sides, common, pairs, indices, design.variables, analysis.paths)
    elif analysis.paths.pairs:
        warnings.warn("paths.pairs is not used, as the method gives no precision matrix", stacklevel=2)
    return variables


def _networks(matrices: Stacks, dim: str, prefix: str) -> Variables:
    centrality = graphs.centrality(matrices["edge"])
    variables: Variables = {
        **{name: ((dim, *MATRIX), values) for name, values in matrices.items()},
        "positive_degree": ((dim, "variable"), centrality.positive),
        "negative_degree": ((dim, "variable"), centrality.negative),
        "betweenness": ((dim, "variable"), centrality.betweenness),
    }
    return {prefix + name: variable for name, variable in variables.items()}


def _levels(members: dict[str, list[int]], sizes: Array, signs: Any) -> Variables:
    def totals(*, signed: bool) -> Any:
        return np.stack([graphs.total_network(signs[classes], signed=signed) for classes in members.values()])

    return {
        "level": (("level",), np.array(list(members), dtype=object)),
        "level_size": (("level",), np.array([sizes[classes].sum() for classes in members.values()])),
        "level_classes": (("level",), np.array([len(classes) for classes in members.values()])),
        "level_total_network": (("level", *MATRIX), totals(signed=False)),
        "level_signed_total_network": (("level", *MATRIX), totals(signed=True)),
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
