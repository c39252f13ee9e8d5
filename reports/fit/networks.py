"""The networks of a fit, each as a list of edges, and their files."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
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
    weight: NDArray[Any]
    """``(p, p)``, non-zero at the edges."""
    columns: dict[str, NDArray[Any]]
    """What to list for each edge, as ``(p, p)`` matrices."""

    @property
    def edges(self) -> NDArray[np.intp]:
        return np.argwhere(np.triu(self.weight, 1))

    @property
    def degree(self) -> NDArray[np.intp]:
        return (self.weight != 0).sum(axis=0)

    def rows(self, variables: Sequence[str]) -> list[dict[str, Any]]:
        return [
            {"network": self.name, "variable": variables[j], "other_variable": variables[k]}
            | {name: matrix[j, k].item() for name, matrix in self.columns.items()}
            for j, k in self.edges
        ]

    def graphml(self, variables: Sequence[str]) -> bytes:
        edges = self.edges
        columns = {name: matrix[*edges.T].tolist() for name, matrix in self.columns.items()}
        graph = igraph.Graph(len(variables), edges.tolist(), vertex_attrs={"name": list(variables)}, edge_attrs=columns)
        graph["name"] = self.name
        with tempfile.TemporaryDirectory() as folder:
            graph.write_graphml(str(Path(folder, "graph")), prefixattr=False)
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
    kept = [name for name in ("partial_correlation", "edge_probability") if prefix + name in fit]
    weights = fit[f"{prefix}partial_correlation"].to_numpy() * (fit[f"{prefix}edge"].to_numpy() != 0)
    return [
        Network(kind, name, weights[g], {column: fit[prefix + column].to_numpy()[g] for column in kept})
        for g, name in enumerate(names(fit, dimension))
    ]


def total_networks(fit: xarray.Dataset) -> list[Network]:
    """Count each edge over all classes, and over those of each level."""
    counts = [("all classes", fit["total_network"].to_numpy(), fit["signed_total_network"].to_numpy())]
    if "level" in fit:
        stacks = fit["level_total_network"].to_numpy(), fit["level_signed_total_network"].to_numpy()
        counts += zip(names(fit, "level"), *stacks, strict=True)
    return [
        Network("total", name, np.where(signed < 0, -total, total), {"total": total, "signed_total": signed})
        for name, total, signed in counts
    ]


def compared_networks(fit: xarray.Dataset) -> list[Network]:
    """For each comparison: the common edges, those of each side alone, and the stable differences of signed totals."""
    sides = {network.name: network for network in estimated_networks(fit, "level") or estimated_networks(fit, "group")}
    networks = []
    for c, (first, second) in enumerate(fit["compared"].to_numpy().tolist() if "compared" in fit else ()):
        ours, theirs = (sides[name].columns["partial_correlation"] for name in (first, second))
        columns = {"partial_correlation_first": ours, "partial_correlation_second": theirs}
        common, only = fit["common_network"].to_numpy()[c], fit["differential_network"].to_numpy()[c]
        mean = (ours + theirs) / 2
        networks += [
            Network(
                "common", f"{first} and {second}", np.where(common != 0, np.where(mean == 0, 1e-9, mean), 0), columns
            ),
            Network("differential", f"{first}, not {second}", ours * (only > 0), columns),
            Network("differential", f"{second}, not {first}", theirs * (only < 0), columns),
        ]
        if "signed_total_difference" in fit:
            change = fit["signed_total_difference"].to_numpy()[c]
            stable = change * (np.abs(change) > fit.attrs["stable"])
            networks.append(
                Network("stable", f"signed totals, {first} minus {second}", stable, {"signed_total_difference": change})
            )
    return networks
