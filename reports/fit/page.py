"""The page of a fit."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray

from .. import style
from ..errors import ReportError
from ..page import Page, Section, write_page
from ..preparation import preparation_table
from ..run_tables import provenance_table
from . import figures, findings, tables
from .drawing import draw_networks, lay_out
from .networks import compared_networks, estimated_networks, tested_networks, total_networks
from .nodes import Nodes

FORMAT_VERSION = 1
_SCALING = {"none": "centred", "class": "centred and standardized", "pooled": "centred and scaled alike"}
_DRAWN = "Width shows strength. All panels have one layout, in which grey variables have edges only in another."
_CHANGED = "Width shows the size of the difference between the partial correlations."
_COUNTED = "Width shows a count of classes, which is no test."


def write_fit_page(fit: xarray.Dataset, folder: Path) -> Path:
    if fit.attrs.get("kind") != "fit" or fit.attrs.get("format_version") != FORMAT_VERSION:
        raise ReportError(f"this is not a fit.nc of format {FORMAT_VERSION}. If it is newer, upgrade fusedbench.")
    nodes = Nodes.of(fit)
    variables = nodes.names
    classes, levels = estimated_networks(fit, "group"), estimated_networks(fit, "level")
    main, totals, tested = levels or classes, total_networks(fit), tested_networks(fit)
    compared = compared_networks(fit, main)
    stable = [network for network in compared if network.kind == "stable"]
    sets = [network for network in compared if network.kind != "stable"]
    is_cut = bool(sets) and not findings.is_tested(fit)
    sets_title = "Common edges, and those of one network alone" if is_cut else "Common edges"
    with style.styled():
        layout = lay_out([*classes, *levels], nodes)
        changes = [*draw_networks("differences", "Differential edges", _CHANGED, tested, lay_out(tested, nodes))]
        changes += [figures.draw_score_test(fit)] if "score_null" in fit else []
        networks = [*draw_networks("networks", "Networks by level" if levels else "Networks", _DRAWN, main, layout)]
        overlaps = [
            *draw_networks("comparisons", sets_title, "Width shows strength.", sets, layout),
            *draw_networks("totals", "Total networks, with the sign of the majority", _COUNTED, totals, layout),
            *draw_networks("stable", "Stable differences of signed totals", _COUNTED, stable, layout),
        ]
        heat_maps = [*figures.draw_heat_maps(main, nodes.short)]
    edges = [
        tables.edge_table("edges", "Edges of each class", classes, variables),
        tables.edge_table("level_edges", "Edges of each pooled level", levels, variables),
        tables.centrality_table(fit),
    ]
    counts = [
        tables.edge_table("compared_edges", sets_title, compared, variables),
        tables.edge_table("total_edges", "Totals of each edge", totals, variables),
    ]
    edges, counts = [*map(nodes.labelled, edges), nodes.table()], [*map(nodes.labelled, counts)]
    fitted = [tables.penalty_table(fit), tables.class_table(fit), preparation_table(fit)]
    sections = [
        Section("Differences", "", changes, [nodes.labelled(tables.difference_table(fit))]),
        Section("Networks", f"{findings.edge_rule(fit)} The folder networks/ has GraphML.", networks, edges),
        Section("Fit", f"Target: {fit.attrs['target_description']}.", heat_maps, fitted),
        Section("Overlaps", findings.SET_DIFFERENCES if is_cut else "", overlaps, counts),
        Section("Paths", tables=[tables.path_table(fit), tables.term_table(fit)]),
        Section("Provenance", tables=[provenance_table(fit.attrs)]),
    ]
    every = enumerate([*classes, *levels, *compared, *totals, *tested], 1)
    files = {f"networks/{network.file_name(number)}": network.graphml(nodes.attributes()) for number, network in every}
    summary = f"{len(variables)} variables and {int(fit['size'].sum())} samples in {len(classes)} classes"
    summary += f", which are {_SCALING[fit.attrs['standardize']]}."
    points = {"Differences": findings.verdict(fit), "Edges": findings.edge_counts(main)}
    answer = Section("Answer", points=[(topic, text) for topic, text in points.items() if text])
    page = Page(fit.attrs["title"], summary, list(_alerts(fit)), sections, fit.attrs["config"], files, answer)
    return write_page(page, folder)


def _alerts(fit: xarray.Dataset) -> Iterator[str]:
    yield from json.loads(fit.attrs.get("warnings", "[]"))
    consequence = ". The tests of edges do not use them." if findings.is_tested(fit) else ""
    offsets = (fit["precision"] - fit["target"]).to_numpy()
    slight = 1e-4 * abs(offsets).max()
    if len(offsets) > 1 and abs(offsets - offsets[0]).max() < slight:
        yield "The classes are totally fused: the ridge estimates differ only by their targets" + (
            consequence or ", and so do the networks."
        )
        return
    fusions = np.triu(np.ones((len(offsets),) * 2, bool), 1)
    penalties = fit["penalty_name"].to_numpy()
    for name in dict.fromkeys(penalties[fusions & (penalties != "")]):
        if all(abs(offsets[g] - offsets[h]).max() < slight for g, h in np.argwhere(fusions & (penalties == name))):
            yield (
                f"The classes that {name} joins are totally fused: their ridge estimates differ only by their targets"
                + (consequence or ", so an edge that they share is no replication, though the totals count it in each.")
            )
