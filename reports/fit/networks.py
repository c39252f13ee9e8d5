"""The networks of a fit, each as a list of edges, and their files."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import igraph
import numpy as np
import xarray
from numpy.typing import NDArray

PARTIAL, SIGNS = "Size of the partial correlation", ("positive", "negative")
_EDGE_COLUMNS = (
    "partial_correlation",
    "edge_score",
    "method_p_value",
    "edge_probability",
    "tested_correlation",
    "adjusted_p_value",
)


@dataclass(frozen=True)
class Network:
    kind: str
    name: str
    title: str
    """The name with its factors, for reading."""
    weight: NDArray[Any]
    """``(p, p)``, non-zero at the edges."""
    columns: dict[str, NDArray[Any]]
    """What to list for each edge, as ``(p, p)`` matrices."""
    measure: str = PARTIAL
    """What the size of a weight is, for the legend. If this is empty, all edges are drawn alike."""
    signs: tuple[str, str] | None = SIGNS
    """What a positive and a negative weight mean, if the weights have signs."""

    @cached_property
    def edges(self) -> NDArray[np.intp]:
        return np.argwhere(np.triu(self.weight, 1))

    def rows(self, variables: Sequence[str]) -> list[dict[str, Any]]:
        return [
            {"network": self.name, "variable": variables[j], "other_variable": variables[k]}
            | {name: matrix[j, k].item() for name, matrix in self.columns.items()}
            for j, k in self.edges
        ]

    def graphml(self, nodes: dict[str, list[str]]) -> bytes:
        edges = self.edges
        columns = {name: matrix[*edges.T].tolist() for name, matrix in self.columns.items()}
        graph = igraph.Graph(len(self.weight), edges.tolist(), vertex_attrs=nodes, edge_attrs=columns)
        graph["name"] = self.name
        with tempfile.TemporaryDirectory() as folder:
            # The prefixes keep the keys' ids apart where the graph and its nodes both have a "name".
            graph.write_graphml(str(Path(folder, "graph")), prefixattr=True)
            return Path(folder, "graph").read_bytes()

    def file_name(self, number: int) -> str:
        return f"{number:02d}_{self.kind}_{re.sub('[^A-Za-z0-9]+', '_', self.name).strip('_')[:60]}.graphml"


def names(fit: xarray.Dataset, dimension: str) -> list[str]:
    return [str(name) for name in fit[dimension].to_numpy()]


def is_tested(fit: xarray.Dataset) -> bool:
    """Tell whether the fit's own networks are the discoveries of the edge tests."""
    return bool(fit.attrs["edge_rule"] == "fdr")


def has_signs(fit: xarray.Dataset) -> bool:
    return is_tested(fit) or "precision" in fit


def estimated_networks(fit: xarray.Dataset, dimension: str, edges: str = "edge") -> list[Network]:
    """Return the network of each class (``group``), or of each pooled ``level`` if there are any.

    A fit with a method has the tests' discoveries in ``tested_edge``, beside the estimate's own in ``edge``.
    """
    prefix, kind = ("level_", "level") if dimension == "level" else ("", "class")
    if prefix + edges not in fit:
        return []
    columns = {name: fit[prefix + name].to_numpy() for name in _EDGE_COLUMNS if prefix + name in fit}
    present = fit[prefix + edges].to_numpy() != 0
    signs: tuple[str, str] | None = SIGNS
    measure = PARTIAL
    if edges == "tested_edge" or is_tested(fit):
        sizes = columns["tested_correlation"]
    elif "partial_correlation" in columns:
        sizes = columns["partial_correlation"]
    elif "edge_score" in columns and all(0 < score < np.inf for score in columns["edge_score"][present]):
        sizes, measure, signs = columns["edge_score"], "Score of the edge", None
    else:
        sizes, measure, signs = present.astype(float), "", None
    weights = weights_at(present, sizes)
    if edges == "tested_edge":
        kind = f"tested_{kind}"
    if dimension == "level":
        titles = [_titled(fit, level) for level in names(fit, "level")]
    else:
        cells = (zip(names(fit, "factor"), levels, strict=True) for levels in fit["group_level"].to_numpy())
        titles = [", ".join(f"{factor} = {level}" for factor, level in cell) for cell in cells]
    return [
        Network(kind, name, titles[g], weights[g], {key: stack[g] for key, stack in columns.items()}, measure, signs)
        for g, name in enumerate(names(fit, dimension))
    ]


def weights_at(present: NDArray[np.bool_], sizes: NDArray[Any]) -> NDArray[Any]:
    """Keep the sizes of some edges as weights. A weight of zero is no edge, so a size of zero becomes a tiny one."""
    return np.where(present, np.where(sizes == 0, 1e-9, sizes), 0)


def total_networks(fit: xarray.Dataset) -> list[Network]:
    """Count each edge over all classes, and over those of each level."""
    counts = [("all classes", "All classes", fit["total_network"].to_numpy(), fit["signed_total_network"].to_numpy())]
    if "level" in fit:
        stacks = fit["level_total_network"].to_numpy(), fit["level_signed_total_network"].to_numpy()
        levels = names(fit, "level")
        counts += zip(levels, [f"The classes of {_titled(fit, level)}" for level in levels], *stacks, strict=True)
    signs = SIGNS if has_signs(fit) else None
    networks = []
    for name, title, total, signed in counts:
        weight, columns = np.where(signed < 0, -total, total), {"total": total, "signed_total": signed}
        networks.append(Network("total", name, title, weight, columns, "Classes with the edge", signs))
    return networks


def compared_networks(fit: xarray.Dataset, sides: Sequence[Network]) -> list[Network]:
    """For each comparison: the common edges, under a cutoff those of each side alone, and changes of signed totals."""
    by_name, networks = {network.name: network for network in sides}, []
    for c, (first, second) in enumerate(_comparisons(fit)):
        ours, theirs = by_name[first], by_name[second]
        value = "tested_correlation" if is_tested(fit) else "partial_correlation"
        columns = {}
        if value in ours.columns:
            columns = {f"{value}_first": ours.columns[value], f"{value}_second": theirs.columns[value]}
        common = weights_at(fit["common_network"].to_numpy()[c] != 0, (ours.weight + theirs.weight) / 2)
        weights = [("common", f"{first} and {second}", common)]
        if not is_tested(fit):
            only = fit["differential_network"].to_numpy()[c]
            weights += [
                ("differential", f"{first}, not {second}", ours.weight * (only > 0)),
                ("differential", f"{second}, not {first}", theirs.weight * (only < 0)),
            ]
        for kind, name, weight in weights:
            networks.append(Network(kind, name, _titled(fit, name), weight, columns, ours.measure, ours.signs))
        if "signed_total_difference" in fit:
            change = fit["signed_total_difference"].to_numpy()[c]
            stable = change * (np.abs(change) > fit.attrs["stable"])
            name, title = f"signed totals, {first} minus {second}", _titled(fit, f"{first} minus {second}")
            columns, measure = {"signed_total_difference": change}, "Difference of signed totals"
            networks.append(Network("stable", name, title, stable, columns, measure, _higher_in(first, second)))
    return networks


def tested_differences(fit: xarray.Dataset) -> list[Network]:
    """For each comparison, the pairs whose partial correlations were found to differ."""
    networks = []
    for c, (first, second) in enumerate(_comparisons(fit) if "difference_p_value" in fit else ()):
        own = fit["difference_comparison"].to_numpy() == c
        (j, k), columns = fit["difference_ends"].to_numpy()[own].T, {}
        for column, values in difference_columns(fit).items():
            matrix = columns[column] = np.zeros((fit.sizes["variable"],) * 2)
            matrix[j, k] = matrix[k, j] = values[own]
        name, measure = f"{first} minus {second}", "Size of the difference in partial correlation"
        signs = _higher_in(first, second)
        networks.append(Network("tested", name, _titled(fit, name), columns["difference"], columns, measure, signs))
    return networks


def difference_columns(fit: xarray.Dataset) -> dict[str, NDArray[Any]]:
    """Return the numbers of the differential edges, in their order of evidence."""
    (first, second), (lower, upper) = (fit[f"difference_{name}"].to_numpy().T for name in ("correlation", "interval"))
    columns = {"in_first": first, "in_second": second, "difference": first - second, "lower": lower, "upper": upper}
    return columns | {name: fit[f"difference_{name}"].to_numpy() for name in ("p_value", "adjusted_p_value")}


def _comparisons(fit: xarray.Dataset) -> list[list[str]]:
    return fit["compared"].to_numpy().tolist() if "compared" in fit else []


def _higher_in(first: str, second: str) -> tuple[str, str]:
    return f"higher in {first}", f"higher in {second}"


def _titled(fit: xarray.Dataset, levels: str) -> str:
    return f"{fit.attrs['compared_factor']} = {levels}"
