"""The analysis by a method that the user chose, with its tuning. It is fitted as in a study."""

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial.distance import squareform

from ...estimators.arrays import Array
from ...estimators.contract.answers import InvalidEstimateError
from ...estimators.contract.estimate import Estimate
from ...estimators.errors import InputError
from ...estimators.networks.pairs.discoveries import benjamini_hochberg
from ..errors import StudyError
from ..tables import Design
from ..worker.single import SingleMethod
from .dataset import MATRIX, STACK, Variables
from .progress import Progress
from .sampling import dependence, folds_by_subject
from .selection import strongest
from .settings import Analysis, Pairs
from .workers import Workers

_EQUAL = 1e-10
"""Entries that differ by less than this share of their size differ only by rounding."""


class MethodAnalysis:
    """Making one checks the method's entry against the table, so that nothing is refused after a long fit."""

    def __init__(
        self, design: Design, fitted: Design, analysis: Analysis, pairs: Pairs, folders: Sequence[Path]
    ) -> None:
        self.fitted, self.analysis = fitted, analysis
        sizes = [len(rows) for rows in fitted.samples]
        self.single = SingleMethod.checked("method", analysis.method, folders, sizes, len(fitted.variables))
        if design.from_matrices and self.single.method.call.params.get("correlation", "pearson") != "pearson":
            raise StudyError("needs the rows, but the input is matrices. Omit it.", key="method.correlation")
        # A method that has parameters for the table's covariates, subjects and times deals with them itself.
        self.about = dependence(design)
        if self.about.keys() <= set(self.single.method.takes):
            self.fitted = design
        else:
            self.about = {}
        tuning, self.parts = self.single.method.tuning, None
        if tuning is not None and tuning.by == "cv":
            self.parts = folds_by_subject(self.fitted, tuning.options["folds"], analysis.seed)
        # Two classes are compared if their levels are, and they agree in every other factor.
        level = [level for (level,) in fitted.levels([analysis.network.by])]
        rest = fitted.levels([factor for factor in fitted.factors if factor != analysis.network.by])
        indices = np.ndindex(len(level), len(level))
        self.compared = [(g, h) for g, h in indices if (level[g], level[h]) in pairs and rest[g] == rest[h]]

    def run(self, workers: Workers, progress: Progress) -> xr.Dataset:
        method = self.single.method
        progress.say(f"{method.label}, in this process")
        estimate = self._fit()
        parameters = {name: value for name, value in method.call.params.items() if name not in estimate.chosen}
        given = {"precision": estimate.precision, "edge_score": estimate.edge_score, "method_p_value": estimate.p_value}
        variables: Variables = {name: (STACK, values) for name, values in given.items() if values is not None}
        if estimate.penalty is not None:
            variables["penalty"] = ("group", "other_group"), estimate.penalty
        if (p_value := estimate.diagnostics.get("p_value", estimate.global_p_value)) is not None:
            variables["method_global_p_value"] = (), p_value
        dataset = xr.Dataset(variables).assign_attrs(
            method=method.call.target,
            method_label=method.label,
            parameters=json.dumps(parameters, default=str),
            tuned_by=method.tuning.by if method.tuning else "",
            chosen=json.dumps(dict(estimate.chosen), default=str),
            diagnostics=json.dumps(dict(estimate.diagnostics)),
            converged=int(estimate.converged),
        )
        parts = [dataset, _graph(estimate, self.analysis.network.fdr), self._differences(estimate)]
        return xr.merge(parts, combine_attrs="no_conflicts")

    def _fit(self) -> Estimate:
        fitted = self.fitted
        try:
            estimate, ends = self.single.fit(
                fitted.samples, self.analysis.seed, about=self.about, parts=self.parts, names=fitted.variables
            )
        except (InputError, InvalidEstimateError) as error:
            raise StudyError(str(error), key="method") from None
        if estimate.precision is not None and estimate.precision.diagonal(axis1=1, axis2=2).min() <= 0:
            raise StudyError("its precision matrices must have a positive diagonal", key="method")
        if not estimate.converged:
            warnings.warn("The method did not converge, so its estimate may be far from its solution.", stacklevel=2)
        if ends:
            message = f"Tuning chose an end of the grid ({', '.join(ends)}), so a wider method.grid may do better."
            warnings.warn(message, stacklevel=2)
        return estimate

    def _differences(self, estimate: Estimate) -> xr.Dataset:
        """List what the method takes to differ. Where it selects nothing itself, list the strongest differences."""
        by_comparison = [_difference_parts(estimate, g, h) for g, h in self.compared]
        if not any(by_comparison):
            return xr.Dataset()
        parts = {name: np.stack([each[name] for each in by_comparison]) for name in by_comparison[0]}
        p, sizes = len(self.fitted.variables), parts.get("difference", parts.get("partial_difference"))
        pairs = ~np.eye(p, dtype=bool)
        if "differential" in parts:
            rule = "own" if estimate.p_value is None and estimate.difference_p_value is None else "own_tests"
            marks = parts["differential"]
        elif "difference_p_value" in parts:
            rule, marks = "p_value", _discoveries(parts["difference_p_value"], self.analysis.network.fdr)
        elif sizes is not None and not sizes[:, pairs].all():
            rule, marks = "own", sizes != 0
        else:
            scores = parts["difference_score"] if "difference_score" in parts else np.abs(np.asarray(sizes))
            rule, marks = "top", np.stack([strongest(each, p) for each in scores])
        parts["differential"] = (marks & pairs).astype(np.int8)
        variables: Variables = {f"method_{name}": (("method_comparison", *MATRIX), it) for name, it in parts.items()}
        names = np.array(self.fitted.names, dtype=object)[np.array(self.compared)]
        variables["method_compared"] = ("method_comparison", "side"), names
        return xr.Dataset(variables, attrs={"method_difference_rule": rule})


def _graph(estimate: Estimate, fdr: float) -> xr.Dataset:
    """Return the edges that the method selects, if it selects any, and say how."""
    edges: Any
    if estimate.edges is not None:
        kind = "own" if estimate.p_value is None else "own_tests"
        edges = estimate.edges
    elif estimate.precision is not None and not estimate.precision.all():
        kind, edges = "nonzero", estimate.precision != 0
    elif estimate.p_value is not None:
        kind, edges = "p_value", _discoveries(estimate.p_value, fdr)
    else:
        return xr.Dataset()
    edges = edges & ~np.eye(edges.shape[1], dtype=bool)
    return xr.Dataset({"method_edge": (STACK, edges.astype(np.int8))}, attrs={"method_graph": kind})


def _discoveries(p_values: Array, fdr: float) -> Any:
    """Select among the pairs of variables of each ``(p, p)`` matrix of p-values."""
    return np.stack([squareform(benjamini_hochberg(squareform(each, checks=False)) <= fdr) for each in p_values])


def _difference_parts(estimate: Estimate, first: int, second: int) -> dict[str, Any]:
    """Return what the method says of two classes, as ``(p, p)`` matrices. A difference is the second less the first."""
    by_classes = {
        "differential": estimate.differences,
        "difference_score": estimate.difference_score,
        "difference_p_value": estimate.difference_p_value,
    }
    parts = {}
    for name, stack in by_classes.items():
        if stack is not None:  # For two classes, a method may give the one matrix alone.
            parts[name] = stack if stack.ndim == 2 else stack[min(first, second), max(first, second)]
    for name, given in ("difference", estimate.difference), ("partial_difference", estimate.partial_difference):
        if given is not None:
            parts[name] = given if first < second else -given
    if estimate.precision is not None:
        both = estimate.precision[[first, second]]
        if estimate.deviations is not None:
            # Entries that the method made equal are so only on the scale on which it was fitted.
            deviations = estimate.deviations[[first, second]]
            both = both * deviations[:, :, None] * deviations[:, None, :]
        parts["difference"] = np.where(np.isclose(both[0], both[1], rtol=_EQUAL, atol=0), 0, both[1] - both[0])
    return parts
