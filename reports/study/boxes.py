"""Box plots, or means with their intervals: a row of panels for each quantity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .. import style
from ..inference.intervals import risk
from ..inference.samples import Sample
from ..results import Array, Place, Results, class_means
from ..specs import FigureSpec

MAX_COLUMNS, MAX_ROWS = 4, 3
_LOG_FROM = 8
"""Values that span more than this ratio get a logarithmic axis, unless the figure says otherwise."""


@dataclass(frozen=True)
class _Plot:
    results: Results
    spec: FigureSpec
    ticks: list[dict[str, Any]]
    hues: dict[Any, str]
    """The colour of each level."""
    pooled: list[dict[str, Any]]

    def values(self, metric: str, place: Place) -> Array:
        """Return ``(replicate, pooled cell)`` means over classes."""
        return np.column_stack([class_means(self.results.values(metric, {**place, **other})) for other in self.pooled])


def draw_boxes(results: Results, spec: FigureSpec) -> Iterator[style.Picture]:
    """Dimensions that the spec does not place become columns, and what does not fit goes to further figures."""
    known = results.dimensions
    hue = spec.hue if spec.hue in known else "method"
    x = [name for name in spec.x if name in known and name != hue]
    pool = [name for name in spec.pool if name in known and name != hue]
    rest = [name for name in known if name not in (*x, hue, *pool) and (name != "group" or name in (spec.where or {}))]
    labels = results.labels if hue == "method" else {value: str(value) for value in results.levels[hue]}
    hues = style.some_colours(labels, results.chosen(hue, spec.where))
    ticks, pooled = list(results.places(x, spec.where)), list(results.places(pool, spec.where))
    columns = [place for place in results.places(rest, spec.where) if results.is_included(place)]
    metrics = list(filter(results.has_quantity, spec.metrics or results.metrics))
    if not (hues and ticks and pooled):
        return
    plot = _Plot(results, replace(spec, hue=hue, x=tuple(x)), ticks, hues, pooled)
    width = max(1, min(MAX_COLUMNS, 48 // (len(ticks) * len(hues))))
    parts = [
        (metrics[top : top + MAX_ROWS], columns[left : left + width])
        for top in range(0, len(metrics), MAX_ROWS)
        for left in range(0, len(columns), width)
    ]
    for number, (rows, places) in enumerate(parts, 1):
        name = spec.name if len(parts) == 1 else f"{spec.name}_{number}"
        yield style.finish(_figure(plot, rows, places), name, spec.title or spec.name, _caption(plot))


def _caption(plot: _Plot) -> str:
    if plot.spec.kind == "mean":
        return "Means over the replicates that finished, with 95% intervals."
    return (
        "Boxes show the median and quartiles over the replicates that finished, of the mean over classes unless one is "
        "named. Whiskers reach the last value within 1.5 box lengths."
    )


def _figure(plot: _Plot, metrics: Sequence[str], columns: Sequence[Place]) -> Figure:
    results, spec = plot.results, plot.spec
    figure = Figure(figsize=(style.WIDTH, 0.8 + 2.2 * len(metrics)))
    panels = figure.subplots(len(metrics), len(columns), squeeze=False, sharex=True)
    for row, metric in zip(panels, metrics, strict=True):
        for axes, place in zip(row, columns, strict=True):
            _panel(plot, axes, metric, place)
        row[0].set_ylabel(style.wrap(results.quantity_label(metric), 32))
    for top, bottom, place in zip(panels[0], panels[-1], columns, strict=True):
        varied = {name: value for name, value in place.items() if name != "method" or len(results.levels[name]) > 1}
        top.set_title("\n".join(style.wrap(results.describe({k: v}), 96 // len(columns)) for k, v in varied.items()))
        names = [", ".join(results.label(name, value) for name, value in tick.items()) for tick in plot.ticks]
        room = 90 // (len(columns) * len(names))
        tilt: dict[str, Any] = {"rotation": 45, "ha": "right"} if room < 12 and max(map(len, names)) > room else {}
        bottom.set_xticks(
            range(len(names)), [style.wrap(name, max(room, 24 if tilt else 12)) for name in names], **tilt
        )
        bottom.set_xlabel(", ".join(spec.x))
        bottom.set_xlim(-0.5, len(names) - 0.5)
    keys: list[Any] = [Patch(facecolor=colour, edgecolor="0.2", linewidth=0.6) for colour in plot.hues.values()]
    labels = [results.describe({spec.hue: value}) for value in plot.hues]
    if isinstance(spec.line, str) and results.has_quantity(spec.line):
        keys, labels = [*keys, Line2D([], [], color="k", linestyle=":")], [*labels, results.quantity_label(spec.line)]
    style.legend(figure, keys, labels)
    return figure


def _panel(plot: _Plot, axes: Axes, metric: str, column: Place) -> None:
    spec, parts = plot.spec, []
    for position, tick in enumerate(plot.ticks):
        for number, level in enumerate(plot.hues):
            values = plot.values(metric, {**column, **tick, spec.hue: level})
            values = class_means(values) if spec.kind == "mean" else values.ravel()
            parts.append(pd.DataFrame({"x": position, "hue": number, "y": values[np.isfinite(values)]}))
    frame = pd.concat(parts, ignore_index=True)
    if frame.empty:
        axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center", color="0.4")
        axes.set_yticks([])
        return
    if spec.kind == "mean":
        _means(plot, axes, frame)
    else:
        order: dict[str, Any] = {"order": range(len(plot.ticks)), "hue_order": range(len(plot.hues)), "dodge": True}
        look: dict[str, Any] = {"palette": dict(enumerate(plot.hues.values())), "saturation": 1, "gap": 0.15}
        look |= {"linecolor": "0.15", "linewidth": 0.6, "fliersize": 1.5, "flierprops": {"markeredgewidth": 0.4}}
        sns.boxplot(frame, x="x", y="y", hue="hue", legend=False, ax=axes, **order, **look)
    _scale(axes, frame["y"].to_numpy(), spec)  # Only now, or seaborn would take the median of the logarithms.
    axes.set(xlabel="", ylabel="")
    axes.grid(axis="y", color="0.92", linewidth=0.5)
    _reference(plot, axes, column)


def _means(plot: _Plot, axes: Axes, frame: pd.DataFrame) -> None:
    for number, colour in enumerate(plot.hues.values()):
        shift, groups = 0.06 * (number - (len(plot.hues) - 1) / 2), frame[frame["hue"] == number].groupby("x")["y"]
        means = {
            x + shift: risk(replace(Sample.of(values.to_numpy()), overlap=plot.results.overlap), "mean")
            for x, values in groups
        }
        axes.plot(list(means), [mean.value for mean in means.values()], "o-", color=colour, markersize=4, linewidth=1.2)
        for x, mean in means.items():
            axes.plot([x, x], mean.interval(plot.results.tail), "_-", color=colour, linewidth=1.2)


def _scale(axes: Axes, values: Array, spec: FigureSpec) -> None:
    is_wide = spec.kind == "box" and values.max() > max(1, _LOG_FROM * values.min())
    if values.min() > 0 and (is_wide if spec.log is None else spec.log):
        axes.set_yscale("log")
        axes.autoscale(axis="y")
        style.plain_log_ticks(axes.yaxis, values.max() / values.min())


def _reference(plot: _Plot, axes: Axes, column: Place) -> None:
    line = plot.spec.line
    if isinstance(line, float):
        axes.axhline(line, color="k", linestyle=":", linewidth=0.9)
    elif line is not None and plot.results.has_quantity(line):
        for position, tick in enumerate(plot.ticks):
            values = np.vstack([plot.values(line, {**column, **tick, plot.spec.hue: level}) for level in plot.hues])
            if np.isfinite(values).any():
                axes.hlines(np.nanmedian(values), position - 0.48, position + 0.48, "k", ":", linewidth=1.1, zorder=3)
