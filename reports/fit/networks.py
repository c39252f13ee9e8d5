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
    measure: str = "Size of the partial correlation"
    """What the size of a weight is, for the legend. If this is empty, all edges are drawn alike."""
    signs: tuple[str, str] | None = ("positive", "negative")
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


def estimated_networks(fit: xarray.Dataset, dimension: str) -> list[Network]:
    """Return the network of each class (``group``), or of each pooled ``level`` if there are any."""
    prefix, kind = ("level_", "level") if dimension == "level" else ("", "class")
    if f"{prefix}edge" not in fit:
        return []
    listed = ("partial_correlation", "edge_probability", "tested_correlation", "adjusted_p_value")
    columns = {name: fit[prefix + name].to_numpy() for name in listed if prefix + name in fit}
    weights = columns.get("tested_correlation", columns["partial_correlation"]) * (fit[f"{prefix}edge"].to_numpy() != 0)
    if dimension == "level":
        titles = [_titled(fit, level) for level in names(fit, "level")]
    else:
        cells = (zip(names(fit, "factor"), levels, strict=True) for levels in fit["group_level"].to_numpy())
        titles = [", ".join(f"{factor} = {level}" for factor, level in cell) for cell in cells]
    return [
        Network(kind, name, titles[g], weights[g], {column: stack[g] for column, stack in columns.items()})
        for g, name in enumerate(names(fit, dimension))
    ]


def total_networks(fit: xarray.Dataset) -> list[Network]:
    """Count each edge over all classes, and over those of each level."""
    counts = [("all classes", "All classes", fit["total_network"].to_numpy(), fit["signed_total_network"].to_numpy())]
    if "level" in fit:
        stacks = fit["level_total_network"].to_numpy(), fit["level_signed_total_network"].to_numpy()
        levels = names(fit, "level")
        counts += zip(levels, [f"The classes of {_titled(fit, level)}" for level in levels], *stacks, strict=True)
    networks = []
    for name, title, total, signed in counts:
        weight, columns = np.where(signed < 0, -total, total), {"total": total, "signed_total": signed}
        networks.append(Network("total", name, title, weight, columns, "Classes with the edge"))
    return networks


def compared_networks(fit: xarray.Dataset, sides: Sequence[Network]) -> list[Network]:
    """For each comparison: the common edges, under a cutoff those of each side alone, and changes of signed totals."""
    by_name, networks = {network.name: network for network in sides}, []
    for c, (first, second) in enumerate(_comparisons(fit)):
        value = "tested_correlation" if "tested_correlation" in by_name[first].columns else "partial_correlation"
        ours, theirs = (by_name[name].columns[value] for name in (first, second))
        columns = {f"{value}_first": ours, f"{value}_second": theirs}
        mean, common = (ours + theirs) / 2, fit["common_network"].to_numpy()[c] != 0
        weights = [("common", f"{first} and {second}", np.where(mean == 0, 1e-9, mean) * common)]
        if value == "partial_correlation":
            only = fit["differential_network"].to_numpy()[c]
            weights += [
                ("differential", f"{first}, not {second}", ours * (only > 0)),
                ("differential", f"{second}, not {first}", theirs * (only < 0)),
            ]
        networks += [Network(kind, name, _titled(fit, name), weight, columns) for kind, name, weight in weights]
        if "signed_total_difference" in fit:
            change = fit["signed_total_difference"].to_numpy()[c]
            stable = change * (np.abs(change) > fit.attrs["stable"])
            name, title = f"signed totals, {first} minus {second}", _titled(fit, f"{first} minus {second}")
            columns, measure = {"signed_total_difference": change}, "Difference of signed totals"
            networks.append(Network("stable", name, title, stable, columns, measure, _higher_in(first, second)))
    return networks


def tested_networks(fit: xarray.Dataset) -> list[Network]:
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
