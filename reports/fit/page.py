"""The page of a fit."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray

from .. import style
from ..page import Page, Section, write_page
from ..run_tables import provenance_table
from . import figures, tables
from .networks import compared_networks, estimated_networks, names, total_networks
from .preparation import preparation_table

FORMAT_VERSION = 1
_RULES = {
    "lfdr": "An edge is selected where 1 - lfdr is at least {:g}.",
    "threshold": "An edge is selected where the partial correlation is at least {:g} in size.",
    "top": "The {:g} strongest edges are selected.",
}
_SCALING = {"none": "centred", "class": "centred and standardized", "pooled": "centred and scaled alike"}


def write_fit_page(fit: xarray.Dataset, folder: Path) -> Path:
    if fit.attrs.get("kind") != "fit" or fit.attrs.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"this is not a fit.nc of format {FORMAT_VERSION}. If it is newer, upgrade fusedbench.")
    variables = names(fit, "variable")
    classes, levels = estimated_networks(fit, "group"), estimated_networks(fit, "level")
    totals, compared = total_networks(fit), compared_networks(fit)
    places = figures.shared_layout([*classes, *levels])
    with style.styled():
        heat_maps = list(figures.draw_heat_maps(levels or classes, variables))
        test = [figures.draw_score_test(fit)] if "score_null" in fit else []
        drawn = [
            list(figures.draw_networks(name, title, networks, places, variables))
            for name, title, networks in (
                ("networks", "Networks" + ", pooled by level" * bool(levels), levels or classes),
                ("comparisons", "Common and differential networks", compared),
                ("totals", "Total networks, with the sign of the majority", totals),
            )
        ]
    edges = [
        tables.edge_table("edges", "Edges of each class", classes, variables),
        tables.edge_table("level_edges", "Edges of each pooled level", levels, variables),
        tables.centrality_table(fit),
    ]
    changes = [
        tables.edge_table("compared_edges", "Common and differential edges", compared, variables),
        tables.edge_table("total_edges", "Totals of each edge", totals, variables),
    ]
    rule = _RULES[fit.attrs["edge_rule"]].format(fit.attrs["edge_cutoff"])
    sections = [
        Section(
            "Fit",
            f"Target: {fit.attrs['target_description']}.",
            test,
            [tables.penalty_table(fit), tables.class_table(fit), preparation_table(fit)],
        ),
        Section("Networks", f"{rule} The folder networks/ has each as GraphML.", [*heat_maps, *drawn[0]], edges),
        Section("Comparisons", pictures=[*drawn[1], *drawn[2]], tables=changes),
        Section("Paths", tables=[tables.path_table(fit), tables.term_table(fit)]),
        Section("Provenance", tables=[provenance_table(fit.attrs)]),
    ]
    every = enumerate([*classes, *levels, *compared, *totals], 1)
    files = {f"networks/{network.file_name(number)}": network.graphml(variables) for number, network in every}
    summary = f"{len(variables)} variables and {int(fit['size'].sum())} samples in {len(classes)} classes"
    summary += f", which are {_SCALING[fit.attrs['standardize']]}."
    return write_page(
        Page(fit.attrs["title"], summary, list(_alerts(fit)), sections, fit.attrs["config"], files), folder
    )


def _alerts(fit: xarray.Dataset) -> Iterator[str]:
    yield from json.loads(fit.attrs.get("warnings", "[]"))
    offsets = (fit["precision"] - fit["target"]).to_numpy()
    slight = 1e-4 * abs(offsets).max()
    if len(offsets) > 1 and abs(offsets - offsets[0]).max() < slight:
        yield "The classes are totally fused: the estimates differ only by their targets, and so do the networks."
        return
    fusions = np.triu(np.ones((len(offsets),) * 2, bool), 1)
    penalties = fit["penalty_name"].to_numpy()
    for name in dict.fromkeys(penalties[fusions & (penalties != "")]):
        if all(abs(offsets[g] - offsets[h]).max() < slight for g, h in np.argwhere(fusions & (penalties == name))):
            yield (
                f"The classes that {name} joins are totally fused. They differ only by their targets, so an edge that"
                " they share is no replication, though the totals count it in each."
            )
