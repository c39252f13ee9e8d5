"""Select the edges of each network: by their tests, by a cutoff on the estimate, or as the method itself did."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...estimators.arrays import Array
from ...estimators.networks.edges import partial_correlations, select_edges
from ...estimators.networks.inference import EdgeTests
from ...estimators.networks.lfdr import local_fdr
from .settings import NetworkSettings

Stacks = Mapping[str, Any]
"""``(networks, p, p)`` arrays, by their names in fit.nc."""


def applicable_rule(rule: NetworkSettings, estimate: Stacks, p: int) -> NetworkSettings:
    """Fit the rule to the kind of answer that a method turned out to give."""
    is_ranked = "precision" in estimate or "edge_score" in estimate
    if rule.rule != "method":
        if "precision" in estimate or (rule.rule == "top" and is_ranked):
            return rule
        warnings.warn(f"network.rule={rule.rule} is not used, as the method gives no precision matrix", stacklevel=2)
    if "method_edge" in estimate:
        return replace(rule, rule="method", cutoff=0)
    if is_ranked:
        return replace(rule, rule="top", cutoff=min(p, p * (p - 1) // 2))
    return replace(rule, rule="fdr", cutoff=rule.fdr)


def select(estimate: Stacks, tests: EdgeTests | None, rule: NetworkSettings) -> dict[str, Any]:
    """Return ``edge``, which holds each edge's sign, with the evidence for it. Without a precision, all signs are 1."""
    found: dict[str, Any] = {}
    if "precision" in estimate:
        found["partial_correlation"] = partial_correlations(estimate["precision"])
    if tests is not None:
        # Single precision halves the largest part of the file, and keeps far more digits than the samples support.
        found["tested_correlation"] = tests.partial_correlation.astype(np.float32)
        found["adjusted_p_value"] = tests.adjusted_p_value
        found["edge" if rule.rule == "fdr" else "tested_edge"] = _signed(tests.edges, tests.partial_correlation)
    if rule.rule == "fdr":
        return found
    if rule.rule == "method":
        selected = estimate["method_edge"] != 0
    elif rule.rule == "top" and "edge_score" in estimate:
        selected = np.stack([strongest(scores, int(rule.cutoff)) for scores in estimate["edge_score"]])
    else:
        selected = select_edges(estimate["precision"], rule.rule, rule.cutoff)
    if rule.rule == "lfdr":
        found["edge_probability"] = np.stack([_edge_probability(each) for each in found["partial_correlation"]])
    return found | {"edge": _signed(selected, found.get("partial_correlation", 1))}


def strongest(scores: Array, count: int) -> Any:
    """Mark the pairs of variables with the highest scores. Pairs that tie with one that is left out go with it."""
    ranked = np.sort(scores[np.triu_indices(len(scores), 1)])
    best_left_out = ranked[-count - 1] if count < len(ranked) else -np.inf
    return (scores > best_left_out) & ~np.eye(len(scores), dtype=bool)


def _signed(selected: Any, values: Any) -> Any:
    return (np.where(values < 0, -1, 1) * selected).astype(np.int8)


def _edge_probability(partial: Array) -> Array:
    upper, probability = np.triu_indices(len(partial), 1), np.zeros_like(partial)
    probability[upper] = 1 - local_fdr(partial[upper]).lfdr
    return probability + probability.T
