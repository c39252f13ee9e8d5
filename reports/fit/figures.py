"""The figures of a fit. All networks share one layout, and all heat maps one order of the variables."""

import random
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import igraph
import numpy as np
import seaborn as sns
import xarray
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from scipy.cluster import hierarchy

from .. import style
from ..results import Array
from .networks import Network

PANELS = 6
"""In one figure."""
_NAMED_NODES, _NAMED_HUBS, _NAMED_ROWS = 30, 6, 40
_CORNERS = ((2, 2, "left", "bottom"), (-2, 2, "right", "bottom"), (2, -2, "left", "top"), (-2, -2, "right", "top"))
_NETWORK_CAPTION = (
    "Width shows strength. The variables of highest degree are named where there is room, and those with no edge"
    " anywhere are left out."
)


def shared_layout(networks: Sequence[Network]) -> Array:
    """Place the variables by the union of the networks. One without any edge gets no place."""
    union = sum((network.weight != 0).astype(float) for network in networks) + np.zeros(1)
    linked, places = np.flatnonzero(union.any(axis=0)), np.full((len(union), 2), np.nan)
    if linked.size:
        edges = np.argwhere(np.triu(union[np.ix_(linked, linked)]))
        igraph.set_random_number_generator(random.Random(0))
        try:
            layout = igraph.Graph(len(linked), edges.tolist()).layout_fruchterman_reingold(niter=2000, grid=False)
        finally:
            igraph.set_random_number_generator(random)
        places[linked] = layout.coords
    return places


def _panels(name: str, networks: Sequence[Network]) -> Iterator[tuple[str, Figure, list[tuple[Axes, Network]]]]:
    for start in range(0, len(networks), PANELS):
        part = networks[start : start + PANELS]
        rows, columns = -(-len(part) // 2), min(len(part), 2)
        figure = Figure(figsize=(style.WIDTH, 3.2 * rows + (0.3 if columns > 1 else 1.8)))
        panels = [(figure.add_subplot(rows, columns, k), network) for k, network in enumerate(part, 1)]
        yield name if len(networks) <= PANELS else f"{name}_{start // PANELS + 1}", figure, panels


def draw_networks(
    name: str, title: str, networks: Sequence[Network], places: Array, variables: Sequence[str]
) -> Iterator[style.Picture]:
    widest = {
        kind: max(np.abs(network.weight).max() for network in networks if network.kind == kind)
        for kind in {network.kind for network in networks}
    }
    if "common" in widest:
        widest |= dict.fromkeys(("common", "differential"), max(widest["common"], widest["differential"]))
    for file, figure, panels in _panels(name, networks):
        for axes, network in panels:
            _network(axes, network, places, widest[network.kind])
        keys = [Line2D([], [], color=style.BLUE), Line2D([], [], color=style.RED, linestyle="--")]
        figure.legend(keys, ["positive", "negative"], loc="outside lower center", ncols=2, frameon=False)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        for axes, network in panels:
            _name_nodes(axes, network, places, variables)
        yield style.finish(figure, file, title, _NETWORK_CAPTION)


def _network(axes: Axes, network: Network, places: Array, widest: float) -> None:
    edges, placed = network.edges, np.isfinite(places[:, 0])
    weights, degree = network.weight[*edges.T], network.degree
    for kept, colour, dashes in (weights > 0, style.BLUE, "-"), (weights < 0, style.RED, "--"):
        widths = (0.2 + np.abs(weights[kept]) / (widest or 1)) * (1.7 if placed.sum() < 60 else 0.8)
        axes.add_collection(
            LineCollection(list(places[edges[kept]]), colors=colour, linewidths=widths, linestyles=dashes)
        )
    size = min(24, 900 / max(placed.sum(), 1))
    for kept, shade in (placed & (degree == 0), "0.8"), (degree > 0, "0.25"):
        axes.scatter(places[kept, 0], places[kept, 1], s=size, color=shade, linewidths=0, zorder=3)
    axes.set_title(style.wrap(f"{network.name} ({len(edges)} edges)", 44))
    axes.margins(0.08)
    axes.set_axis_off()


def _name_nodes(axes: Axes, network: Network, places: Array, variables: Sequence[str]) -> None:
    """Put each name beside its node where it covers no name, and if possible no node. The layout must be final."""
    linked = np.argsort(-network.degree, kind="stable")[: np.count_nonzero(network.degree)]
    halo = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.3}
    nodes = axes.transData.transform(places[linked])
    taken: list[Bbox] = []
    for j in linked if len(linked) <= _NAMED_NODES else linked[:_NAMED_HUBS]:
        for shunned, (x, y, across, up) in product([nodes, nodes[:0]], _CORNERS):
            text = axes.annotate(
                variables[j][:16], places[j], (x, y), textcoords="offset points", ha=across, va=up, size=5.5, bbox=halo
            )
            box = text.get_window_extent()
            is_free = not box.count_overlaps(taken) and not box.count_contains(shunned)
            if is_free and axes.figure.bbox.count_contains(box.corners()) == 4:
                taken.append(box)
                break
            text.remove()


def draw_heat_maps(networks: Sequence[Network], variables: Sequence[str]) -> Iterator[style.Picture]:
    stack = np.stack([network.columns["partial_correlation"] for network in networks]) * (1 - np.eye(len(variables)))
    strength = np.abs(stack).mean(axis=0)
    order = hierarchy.leaves_list(
        hierarchy.linkage((strength.max() - strength)[np.triu_indices(len(strength), 1)], "average")
    )
    reach = float(np.quantile(np.abs(stack), 0.998)) or 1.0
    labels = [variables[j][:16] for j in order] if len(order) <= _NAMED_ROWS else []
    colours: Any = sns.color_palette("vlag_r", as_cmap=True)
    for file, figure, panels in _panels("partial_correlations", networks):
        for axes, network in panels:
            matrix = np.where(np.eye(len(order)), np.nan, network.columns["partial_correlation"][np.ix_(order, order)])
            image = axes.imshow(matrix, colours, vmin=-reach, vmax=reach, interpolation="none")
            axes.set_title(style.wrap(network.name, 40))
            axes.set_xticks(range(len(labels)), labels, rotation=90, fontsize=5)
            axes.set_yticks(range(len(labels)), labels, fontsize=5)
            axes.tick_params(length=0)
            axes.spines[:].set_visible(False)
        figure.colorbar(
            image, ax=figure.axes, shrink=0.7 / -(-len(panels) // 2), extend="both", label="Partial correlation"
        )
        yield style.finish(figure, file, "Partial correlations", "All variables, in one clustered order.")


def draw_score_test(fit: xarray.Dataset) -> style.Picture:
    figure = Figure(figsize=(style.WIDTH, 2.4))
    axes = figure.subplots()
    sns.histplot(fit["score_null"].to_numpy(), bins=30, color=style.GREY, ax=axes, label="Permuted class labels")
    axes.axvline(
        float(fit["score_statistic"]), color=style.RED, label=f"Observed (p = {float(fit['score_p_value']):.3g})"
    )
    axes.set(xlabel="Score statistic", ylabel="Permutations")
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return style.finish(
        figure, "score_test", "Score test", "The null hypothesis is one precision matrix for all classes."
    )
