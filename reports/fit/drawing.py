"""Draw networks with every node named. The room for a panel grows with the number of nodes."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from .. import style
from ..results import Array
from .layout import height_needed, place_nodes
from .networks import Network

MOST_NODES, MOST_EDGES = 200, 1000
_SMALL_PANELS = 6
"""The most panels in one figure, where two fit side by side."""
_POINTS = 72
_WIDTH, _GAP, _TITLE, _LEGEND, _DOT = style.WIDTH * _POINTS, 14.0, 32.0, 20.0, 5.0
_CORNERS = np.array([[-0.5, 0], [0.5, 0], [0.5, 1], [-0.5, 1]])


@dataclass(frozen=True)
class Placement:
    """Where the nodes of some networks go, in a panel of ``size`` points."""

    nodes: NDArray[np.intp]
    labels: list[str]
    label_widths: Array
    places: Array
    font: float
    size: tuple[float, float]
    columns: int


def lay_out(networks: Sequence[Network], labels: Sequence[str]) -> Placement | None:
    """Place the variables by the union of the networks. If they are too many, the strongest edges choose among them."""
    strength = sum((np.abs(network.weight) for network in networks), np.zeros((len(labels),) * 2))
    edges = _strongest(strength)
    if not len(edges):
        return None
    ends = edges.ravel()
    nodes = np.sort(ends[np.sort(np.unique(ends, return_index=True)[1])][:MOST_NODES])
    names, font = [labels[j] for j in nodes], 7.5 if len(nodes) <= 40 else 6.5 if len(nodes) <= 100 else 5.5
    measure = text_to_path.get_text_width_height_descent
    lengths = np.array([measure(name, FontProperties(size=font), False)[0] for name in names])
    widths = 1.08 * lengths + 4
    line = 1.3 * font + _DOT + 1
    # A network reads well where its names cover no more than a sixth of the panel.
    area = 6 * line * np.maximum(widths, 24).sum()
    columns = 2 if area < (_WIDTH / 2) ** 2 else 1
    width = _WIDTH / columns - _GAP
    height = max(np.clip(area / width, 0.5 * width, 1.25 * width), height_needed(widths, line, width))
    strength = strength[np.ix_(nodes, nodes)]
    edges = _strongest(strength)
    places = place_nodes(edges, strength[*edges.T], widths, line, (width, height))
    return Placement(nodes, names, lengths, places - [0, (line - _DOT) / 2], font, (width, height), columns)


def _strongest(weight: Array) -> NDArray[np.intp]:
    edges = np.argwhere(np.triu(weight, 1))
    return edges[np.argsort(-np.abs(weight[*edges.T]), kind="stable")]


def draw_networks(
    name: str, title: str, caption: str, networks: Sequence[Network], placement: Placement | None
) -> Iterator[style.Picture]:
    """Draw the networks that have edges, on one scale."""
    networks = [network for network in networks if network.weight.any()]
    if placement is None or not networks:
        return
    if any(np.delete(network.weight, placement.nodes, axis=0).any() for network in networks):
        caption += f" Only the {MOST_NODES} variables with the strongest edges are drawn."
    count = 1 if placement.columns == 1 else _SMALL_PANELS
    widest = max(np.abs(network.weight).max() for network in networks)
    for start in range(0, len(networks), count):
        figure = network_figure(networks[start : start + count], placement, widest)
        file = name if len(networks) <= count else f"{name}_{start // count + 1}"
        yield style.finish(figure, file, title, caption)


def network_figure(networks: Sequence[Network], placement: Placement, widest: float) -> Figure:
    (width, height), columns = placement.size, min(placement.columns, len(networks))
    total = math.ceil(len(networks) / columns) * (height + _TITLE) + _LEGEND
    figure = Figure(figsize=(style.WIDTH, total / _POINTS), layout="none")  # type: ignore[arg-type]
    for k, network in enumerate(networks):
        left = _WIDTH / 2 + (k % columns - columns / 2) * (width + _GAP) + _GAP / 2
        bottom = total - (k // columns + 1) * (height + _TITLE)
        axes = figure.add_axes((left / _WIDTH, bottom / total, width / _WIDTH, height / total))
        axes.set(xlim=(0, width), ylim=(0, height))
        axes.set_axis_off()
        _draw(axes, network, placement, widest)
    keys = [Line2D([], [], color=style.BLUE), Line2D([], [], color=style.RED, linestyle="--")]
    figure.legend(keys, networks[0].signs, loc="lower center", ncols=2, frameon=False, borderaxespad=0.2)
    return figure


def _draw(axes: Axes, network: Network, placement: Placement, widest: float) -> None:
    weight, places = network.weight[np.ix_(placement.nodes, placement.nodes)], placement.places
    edges = _strongest(weight)[:MOST_EDGES][::-1]
    weights = weight[*edges.T]
    shares = np.abs(weights) / widest
    for kept, colour, dashes in (weights > 0, style.BLUE, "-"), (weights < 0, style.RED, "--"):
        if kept.any():
            widths = (0.12 + shares[kept]) * (2.2 if len(places) <= 60 else 1.5)
            lines = LineCollection(list(places[edges[kept]]), colors=colour, linewidths=widths, linestyles=dashes)
            lines.set_alpha(np.minimum(0.25 + 1.3 * shares[kept], 0.95))
            axes.add_collection(lines, autolim=False)
    shades = np.where(weight.any(axis=0), "0.1", "0.62").tolist()
    axes.scatter(places[:, 0], places[:, 1], s=(_DOT - 1) ** 2, color=shades, linewidths=0, zorder=4, clip_on=False)
    # One collection behind all names is drawn far faster than a box of each name's own.
    feet, sizes = (
        places + np.array([0, _DOT / 2]),
        np.column_stack([placement.label_widths, np.full(len(places), placement.font)]),
    )
    halos = list(feet[:, None] + sizes[:, None] * _CORNERS)
    axes.add_collection(PolyCollection(halos, facecolors="white", alpha=0.75, linewidths=0, zorder=2.5), autolim=False)
    for (x, y), label, shade in zip(feet, placement.labels, shades, strict=True):
        axes.text(x, y, label, ha="center", va="bottom", size=placement.font, color=shade)
    total = len(network.edges)
    count = "1 edge" if total == 1 else f"{total:,} edges"
    if len(edges) < total:
        count += f", {len(edges):,} drawn"
    heading = textwrap.fill(f"{network.title} ({count})", 84 // placement.columns, max_lines=2, placeholder="…")
    axes.set_title(heading, pad=6, size=8.5, weight="bold")
