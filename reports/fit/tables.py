"""The tables of a fit."""

import json
from collections.abc import Sequence

import numpy as np
import xarray

from ..tables import Row, Table
from .networks import Network, names

_CENTRAL = 10
_TERMS = 20


def class_table(fit: xarray.Dataset) -> Table:
    edges, sizes = fit["common_edges"].to_numpy().diagonal(), fit["size"].to_numpy()
    rows = [{"class": name, "samples": sizes[g], "edges": edges[g]} for g, name in enumerate(names(fit, "group"))]
    return Table("classes", "Classes", rows, folded=len(rows) > 8)


def penalty_table(fit: xarray.Dataset) -> Table:
    values = dict(zip(fit["penalty_name"].to_numpy().flat, fit["penalty"].to_numpy().flat, strict=True))
    searched = json.loads(fit.attrs["searched"])
    rows = [
        {"penalty": str(name), "value": value, "source": "searched" if name in searched else "fixed"}
        for name, value in values.items()
        if name
    ]
    note = f"The {fit.attrs['scheme']} score is {fit.attrs['cv_score']:.2f}. fit.nc holds the whole penalty matrix."
    return Table("penalties", "Penalties", rows, note)


def edge_table(name: str, title: str, networks: Sequence[Network], variables: Sequence[str]) -> Table:
    rows = [row for network in networks for row in network.rows(variables)]
    return Table(name, title, rows, folded=True, header=("network", "variable", "other_variable") if networks else ())


def centrality_table(fit: xarray.Dataset) -> Table:
    dimension, prefix = ("level", "level_") if "level" in fit else ("group", "")
    positive, negative, between = (
        fit[prefix + name].to_numpy() for name in ("positive_degree", "negative_degree", "betweenness")
    )
    rows: list[Row] = []
    shown, variables = list(rows), names(fit, "variable")
    for g, network in enumerate(names(fit, dimension)):
        degree = positive[g] + negative[g]
        ranked: list[Row] = [
            {"network": network, "variable": variables[j], "degree": degree[j]}
            | {"positive": positive[g, j], "negative": negative[g, j], "betweenness": between[g, j]}
            for j in np.lexsort((-between[g], -degree))
        ]
        rows, shown = rows + ranked, shown + [row for row in ranked[:_CENTRAL] if row["degree"]]
    note = f"The {_CENTRAL} variables of highest degree in each network. The CSV has all."
    return Table("centrality", "Central variables", rows, note, shown or rows[:_CENTRAL])


def _sides(fit: xarray.Dataset) -> list[list[dict[str, str]]]:
    """Name each side of each decomposition."""
    compared = fit["compared"].to_numpy()[fit["path_comparison"].to_numpy()].tolist()
    return [
        [{"from": ends[0], "to": ends[1], "network": pair[side], "compared with": pair[1 - side]} for side in (0, 1)]
        for ends, pair in zip(fit["path_ends"].to_numpy().tolist(), compared, strict=True)
    ]


def path_table(fit: xarray.Dataset) -> Table:
    parts = ("covariance", "common", "rewired", "remainder", "full_covariance")
    rows = [
        label
        | {part: fit[f"path_{part}"].to_numpy()[d, side] for part in parts}
        | {"definite": "yes" if fit["path_definite"].to_numpy()[d, side] else "no"}
        for d, labels in enumerate(_sides(fit) if "path_ends" in fit else ())
        for side, label in enumerate(labels)
    ]
    note = (
        "The covariance under the selected edges is the sum of paths within the common network, of other (rewired) "
        f"paths, and of the remainder from paths of over {fit.attrs['max_path_length']} edges. The full covariance is "
        "that before edges were selected. Where the sparse matrix is not definite, the sum is no covariance."
    )
    return Table("paths", "Covariances by path", rows, note)


def term_table(fit: xarray.Dataset) -> Table:
    rows, shown = [], []
    if "term_path" in fit:
        variables, sides = names(fit, "variable"), _sides(fit)
        keys = np.stack([fit["term_decomposition"].to_numpy(), fit["term_side"].to_numpy()], axis=1)
        columns = (fit[f"term_{name}"].to_numpy() for name in ("path", "value", "common"))
        for t, (path, value, common) in enumerate(zip(*columns, strict=True)):
            route = " > ".join(variables[j] for j in path if j >= 0)
            rows.append(
                sides[keys[t, 0]][keys[t, 1]] | {"path": route, "term": value, "kind": ("rewired", "common")[common]}
            )
            if t < _TERMS or (keys[t - _TERMS] != keys[t]).any():
                shown.append(rows[-1])
    return Table("path_terms", "The paths", rows, f"The {_TERMS} largest of each. The CSV has all.", shown, folded=True)
