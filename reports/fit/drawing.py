"""Draw networks with every node named. The room for a panel grows with the number of nodes."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.textpath import text_to_path
from numpy.typing import NDArray

from .. import style
from ..results import Array
from .layout import height_needed, place_nodes
from .networks import Network
from .nodes import PLAIN, Nodes

MOST_NODES, MOST_EDGES = 200, 1000
_SMALL_PANELS = 6
"""The most panels in one figure, where two fit side by side."""
_POINTS = 72
_WIDTH, _GAP, _TITLE, _LEGEND_LINE, _DOT = style.WIDTH * _POINTS, 14.0, 32.0, 14.0, 5.0
_LEGEND_COLUMNS = 4
_CORNERS = np.array([[-0.5, 0], [0.5, 0], [0.5, 1], [-0.5, 1]])
_STROKES: dict[int, tuple[str, Any]] = {1: (style.BLUE, "-"), -1: (style.RED, "--")}
"""The colour and the dashes of an edge, by the sign of its weight."""


@dataclass(frozen=True)
class Placement:
    """Where the nodes of some networks go, in a panel of ``size`` points."""

    nodes: Nodes
    drawn: NDArray[np.intp]
    label_widths: Array
    places: Array
    font: float
    size: tuple[float, float]
    columns: int


def lay_out(networks: Sequence[Network], nodes: Nodes) -> Placement | None:
    """Place the variables by the union of the networks. If they are too many, the strongest edges choose among them."""
    strength = np.zeros((len(nodes.names),) * 2)
    for network in networks:
        strength += np.abs(network.weight)
    edges = _strongest(strength)
    if not len(edges):
        return None
    ends = edges.ravel()
    drawn = np.sort(ends[np.sort(np.unique(ends, return_index=True)[1])][:MOST_NODES])
    font = 7.5 if len(drawn) <= 40 else 6.5 if len(drawn) <= 100 else 5.5
    measure = text_to_path.get_text_width_height_descent
    lengths = np.array([measure(nodes.short[j], FontProperties(size=font), False)[0] for j in drawn])
    widths = 1.08 * lengths + 4
    line = 1.3 * font + _DOT + 1
    # A network reads well where its names cover no more than a sixth of the panel.
    area = 6 * line * np.maximum(widths, 24).sum()
    columns = 2 if area < (_WIDTH / 2) ** 2 else 1
    width = _WIDTH / columns - _GAP
    height = max(np.clip(area / width, 0.5 * width, 1.25 * width), height_needed(widths, line, width))
    strength = strength[np.ix_(drawn, drawn)]
    edges = _strongest(strength)
    places = place_nodes(edges, strength[*edges.T], widths, line, (width, height))
    return Placement(nodes, drawn, lengths, places - [0, (line - _DOT) / 2], font, (width, height), columns)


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
    if any(np.delete(network.weight, placement.drawn, axis=0).any() for network in networks):
        caption += f" Only the {MOST_NODES} variables with the strongest edges are drawn."
    count = 1 if placement.columns == 1 else _SMALL_PANELS
    widest = max(np.abs(network.weight).max() for network in networks)
    for file, part in style.numbered(name, style.batches(networks, count)):
        yield style.finish(network_figure(part, placement, widest), file, title, caption)


def network_figure(networks: Sequence[Network], placement: Placement, widest: float) -> Figure:
    """Draw panels with the key to the signs below each, and under them all the keys to the widths and the nodes."""
    (width, height), columns = placement.size, min(placement.columns, len(networks))
    groups = _group_keys(placement)
    group_lines = math.ceil(len(groups) / _LEGEND_COLUMNS)
    panel = _TITLE + height + 2 * _LEGEND_LINE
    total = math.ceil(len(networks) / columns) * panel + (1.5 + group_lines) * _LEGEND_LINE
    figure = Figure(figsize=(style.WIDTH, total / _POINTS), layout="none")  # type: ignore[arg-type]
    for k, network in enumerate(networks):
        left = _WIDTH / 2 + (k % columns - columns / 2) * (width + _GAP) + _GAP / 2
        bottom = total - k // columns * panel - _TITLE - height
        axes = figure.add_axes((left / _WIDTH, bottom / total, width / _WIDTH, height / total))
        axes.set(xlim=(0, width), ylim=(0, height))
        axes.set_axis_off()
        _draw_edges(axes, network, placement, widest)
        _draw_nodes(axes, network, placement)
    for keys, lines_below in (_width_keys(networks[0], placement, widest), group_lines), (groups, 0):
        if keys:
            where = 0.5, lines_below * _LEGEND_LINE / total
            figure.legend(handles=keys, loc="lower center", bbox_to_anchor=where, ncols=_LEGEND_COLUMNS, frameon=False)
    return figure


def _stroke(shares: Array, placement: Placement) -> tuple[Array, Array]:
    """Return the width and the opacity of edges that have these shares of the greatest weight."""
    return (0.12 + shares) * (2.2 if len(placement.drawn) <= 60 else 1.5), np.minimum(0.25 + 1.3 * shares, 0.95)


def _width_keys(network: Network, placement: Placement, widest: float) -> list[Line2D]:
    if not network.measure:
        return []
    if network.weight.dtype.kind == "i":
        values = np.unique(np.ceil(widest * np.array([0.01, 0.5, 1])))
    else:
        values = np.array([float(f"{share * widest:.2g}") for share in (0.2, 0.5, 1)])
    keys = [Line2D([], [], linestyle="", label=f"{network.measure}:")]
    for value, width, alpha in zip(values, *_stroke(values / widest, placement), strict=True):
        keys.append(Line2D([], [], color="0.2", linewidth=width, alpha=alpha, label=f"{value:g}"))
    return keys


def _group_keys(placement: Placement) -> list[Line2D]:
    nodes = placement.nodes
    if nodes.names_colours:
        return []
    present = {nodes.groups[j] for j in placement.drawn}
    marks = [(group, mark) for group, mark in nodes.marks.items() if group in present]
    if len(marks) < len(present):
        marks.append(("other", PLAIN))
    return [
        Line2D([], [], linestyle="", color=colour, marker=shape, markersize=_DOT, label=_shortened(group, 22))
        for group, (colour, shape) in marks
    ]


def _shortened(text: str, length: int) -> str:
    """A legend leaves out a label that begins with an underscore, so each begins with a space."""
    return " " + (text if len(text) <= length else f"{text[: length - 1]}…")


def _draw_edges(axes: Axes, network: Network, placement: Placement, widest: float) -> None:
    weight = network.weight[np.ix_(placement.drawn, placement.drawn)]
    edges = _strongest(weight)[:MOST_EDGES][::-1]
    weights, keys = weight[*edges.T], []
    widths, alphas = _stroke(np.abs(weights) / widest if network.measure else np.full(len(edges), 0.4), placement)
    for (sign, (colour, dashes)), meaning in zip(_STROKES.items(), network.signs or ("", ""), strict=True):
        kept = np.sign(weights) == sign
        colour = colour if meaning else "0.3"
        if kept.any():
            segments = list(placement.places[edges[kept]])
            lines = LineCollection(segments, colors=colour, linewidths=widths[kept], linestyles=dashes)
            lines.set_alpha(alphas[kept])
            axes.add_collection(lines, autolim=False)
        keys.append(Line2D([], [], color=colour, linestyle=dashes, label=_shortened(meaning, 50)))
    if network.signs:
        across = 2 if len("".join(network.signs)) <= 80 // placement.columns else 1
        axes.legend(handles=keys, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=across, frameon=False, borderpad=0)
    total = len(network.edges)
    count = "1 edge" if total == 1 else f"{total:,} edges"
    if len(edges) < total:
        count += f", {len(edges):,} drawn"
    heading = textwrap.fill(f"{network.title} ({count})", 84 // placement.columns, max_lines=2, placeholder="…")
    axes.set_title(heading, pad=6, size=8.5, weight="bold")


def _draw_nodes(axes: Axes, network: Network, placement: Placement) -> None:
    nodes, drawn, places = placement.nodes, placement.drawn, placement.places
    has_edges = np.count_nonzero(network.weight[np.ix_(drawn, drawn)], axis=0) > 0
    marks = [nodes.marks.get(nodes.groups[j], PLAIN) for j in drawn]
    area = (_DOT + 1) ** 2 if nodes.marks else (_DOT - 1) ** 2
    for colour, shape in dict.fromkeys(marks):
        own = np.array([mark == (colour, shape) for mark in marks])
        x, y = places[own].T
        colours = [to_rgba(colour, 1 if is_joined else 0.4) for is_joined in has_edges[own]]
        axes.scatter(x, y, s=area, c=colours, marker=shape, linewidths=0, zorder=4, clip_on=False)
    # One collection behind all names is drawn far faster than a box of each name's own.
    feet = places + np.array([0, _DOT / 2])
    sizes = np.column_stack([placement.label_widths, np.full(len(places), placement.font)])
    halos = list(feet[:, None] + sizes[:, None] * _CORNERS)
    axes.add_collection(PolyCollection(halos, facecolors="white", alpha=0.75, linewidths=0, zorder=2.5), autolim=False)
    for (x, y), j, is_joined in zip(feet, drawn, has_edges, strict=True):
        shade = "0.1" if is_joined else "0.62"
        axes.text(x, y, nodes.short[j], ha="center", va="bottom", size=placement.font, color=shade)
