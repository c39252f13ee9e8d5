"""Our values against the published ones: a panel for each metric of a study, or a row for each study of a set."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ... import style
from ...inference.agreement import Agreement
from ...results import Results

_PANELS = 12
_MANY_POINTS = 100
"""A panel of more values has small points, and no bars."""
_FURTHEST = 2
"""Ratios beyond this factor are drawn at it."""
CAPTION = (
    "On the diagonal, our value equals the published one. A filled point agrees, and a hollow one does not. A bar "
    "shows the gap that Monte Carlo error and the printed digits can explain."
)


def draw_published(results: Results, agreements: Sequence[Agreement]) -> list[style.Picture]:
    by_metric: dict[str, list[Agreement]] = {}
    for each in agreements:
        if math.isfinite(each.ours.value):
            by_metric.setdefault(each.published.metric, []).append(each)
    named = {each.published.place["method"] for each in agreements}
    colours = style.some_colours(results.labels, [name for name in results.levels["method"] if name in named])
    has_legend = len(colours) <= len(style.PALETTE)
    pictures = []
    for name, metrics in style.numbered("published", style.batches(list(by_metric), _PANELS)):
        rows, columns = style.panel_shape(len(metrics))
        side = min(style.WIDTH / columns, 3.6)
        figure = Figure(figsize=(max(side * columns, 4.5), 0.6 + side * rows))
        for axes, metric in zip(style.panels(figure, len(metrics), sharey=False), metrics, strict=True):
            _panel(axes, by_metric[metric], colours if has_legend else dict.fromkeys(colours, style.BLUE))
            axes.set_title(style.wrap(results.quantity(metric).label, 30))
        figure.supxlabel("Published", fontsize="medium")
        figure.supylabel("Ours", fontsize="medium")
        if has_legend:
            keys = [Line2D([], [], color=colour, marker="o", linestyle="") for colour in colours.values()]
            style.legend(figure, keys, [results.label("method", method) for method in colours])
        pictures.append(style.finish(figure, name, "Ours against the published values", CAPTION))
    return pictures


def draw_ratios(by_study: Mapping[str, Sequence[Agreement]], near: float) -> style.Picture:
    """Draw a row for each method of each study, in which the values go down in the order of their file."""
    rows: dict[tuple[str, str], list[Agreement]] = {}
    for study, agreements in by_study.items():
        for each in agreements:
            rows.setdefault((study, each.published.place["method"]), []).append(each)
    figure = Figure(figsize=(style.WIDTH, 1 + 0.24 * len(rows)))
    axes = figure.subplots()
    axes.axvspan(1 - near, 1 + near, color="0.92")
    axes.axvline(1, color="0.6", linewidth=0.7)
    previous = None
    for number, ((study, _), agreements) in enumerate(rows.items()):
        if study != previous:
            axes.axhline(number - 0.5, color="0.75", linewidth=0.5)
            axes.text(
                1.01, number, style.wrap(study, 24), transform=axes.get_yaxis_transform(), va="center", weight="bold"
            )
        previous = study
        ratios = np.clip([each.ratio for each in agreements], 1 / _FURTHEST, _FURTHEST)
        heights = number + np.linspace(-0.4, 0.4, len(agreements) + 2)[1:-1]
        edges = [style.BLUE if each.agrees or abs(each.ratio - 1) <= near else style.RED for each in agreements]
        faces = [colour if each.agrees else "none" for colour, each in zip(edges, agreements, strict=True)]
        size, rim = (2, 0.3) if len(agreements) > _MANY_POINTS else (14, 0.8)
        axes.scatter(ratios, heights, size, faces, edgecolors=edges, linewidths=rim, zorder=3)
    axes.set(xscale="log", xlim=(0.95 / _FURTHEST, 1.05 * _FURTHEST), ylim=(len(rows) - 0.5, -0.5))
    ticks = [1 / _FURTHEST, 0.7, 0.9, 1, 1.1, 1.4, _FURTHEST]
    axes.set_xticks(ticks, [f"≤ {ticks[0]:g}", *(f"{tick:g}" for tick in ticks[1:-1]), f"≥ {ticks[-1]:g}"])
    axes.minorticks_off()
    axes.set_yticks(range(len(rows)), [style.wrap(method, 30) for _, method in rows])
    axes.set_xlabel("Ours over the published value")
    looks = [(style.BLUE, style.BLUE), (style.BLUE, "none"), (style.RED, "none")]
    keys = [Line2D([], [], color=colour, marker="o", markerfacecolor=face, linestyle="") for colour, face in looks]
    style.legend(figure, keys, ["Agrees", f"Within {near:.0%}", "Further off"])
    caption = "Each point is one published value. A published value of zero has no ratio, and is only in the tables."
    return style.finish(figure, "published", "Ours over the published values", caption)


def _panel(axes: Axes, agreements: Sequence[Agreement], colours: Mapping[str, str]) -> None:
    theirs, ours, tolerance = np.transpose([(it.published.value, it.ours.value, it.tolerance) for it in agreements])
    edges = [colours[each.published.place["method"]] for each in agreements]
    faces = [colour if each.agrees else "white" for colour, each in zip(edges, agreements, strict=True)]
    has_many = len(agreements) > _MANY_POINTS
    if not has_many:
        axes.vlines(theirs, ours - tolerance, ours + tolerance, edges, linewidth=0.8)
    axes.scatter(theirs, ours, 4 if has_many else 18, faces, edgecolors=edges, linewidths=0.8, zorder=3)
    low, high = min(theirs.min(), ours.min()), max(theirs.max(), ours.max())
    if low > 0 and high > style.LOG_FROM * low:
        axes.set(xscale="log", yscale="log")
        style.plain_log_ticks(axes.xaxis, 10 * high / low)
        style.plain_log_ticks(axes.yaxis, 10 * high / low)
        limits = low / (high / low) ** 0.06, high * (high / low) ** 0.06
    else:
        margin = max(0.08 * (high - low), np.nan_to_num(tolerance).min()) or 1.0
        limits = low - margin, high + margin
        axes.locator_params(nbins=4)
    axes.plot(limits, limits, color="0.6", linewidth=0.7, zorder=1)
    axes.set(xlim=limits, ylim=limits)
