"""ROC and precision-recall curves: the mean over replicates, in a band."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ... import style
from ...inference.intervals import risk
from ...inference.samples import Sample
from ...results import Place, Results
from ...specs import FigureSpec

_PANELS = 9
CAPTION = (
    "Each curve is the mean over replicates and classes, in a band of two standard errors. It follows the method's "
    "ranking of the pairs, or else its path of graphs, which is continued in one step to the complete graph. A "
    "failed fit counts as 0."
)


def draw_curves(results: Results, spec: FigureSpec) -> Iterator[style.Picture]:
    """Cells that do not fit go to further figures, and so do methods that would have no colour of their own."""
    cells = results.cells(spec.where)
    for name in results.with_role("curve"):
        facts = results.dataset[name].attrs
        if facts["metric"] not in (spec.metrics or results.metrics):
            continue
        methods = [it for it in results.chosen("method", spec.where) if results.has_values(name, {"method": it})]
        parts = list(itertools.product(style.batches(cells, _PANELS), style.batches(methods, len(style.PALETTE))))
        for file, part in style.numbered(f"{spec.name}_{facts['metric']}", parts):
            yield style.finish(_figure(results, name, *part), file, spec.title or facts["title"], CAPTION)


def _figure(results: Results, name: str, cells: Sequence[Place], methods: Sequence[str]) -> Figure:
    facts, colours = results.dataset[name].attrs, style.some_colours(results.labels, methods)
    rows, columns = style.panel_shape(len(cells))
    side = min(style.WIDTH / columns, 3.6)
    figure = Figure(figsize=(max(side * columns, 5), 0.5 + len(methods) / 18 + 0.9 * side * rows))
    for axes, cell in zip(style.panels(figure, len(cells), sharex=True), cells, strict=True):
        for method, colour in colours.items():
            if results.has_values(name, {**cell, "method": method}):
                _curve(results, axes, name, {**cell, "method": method}, colour)
        axes.set(title=style.wrap(results.describe(cell), 34), xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    figure.supxlabel(facts["x_label"], fontsize="medium")
    figure.supylabel(facts["long_name"], fontsize="medium")
    keys = [Line2D([], [], color=colour) for colour in colours.values()]
    style.legend(figure, keys, [results.label("method", method) for method in colours])
    return figure


def _curve(results: Results, axes: Axes, name: str, place: Place, colour: str) -> None:
    facts = results.dataset[name].attrs
    failed = results.failed(place) | results.lacks(facts["metric"], place)
    curves = np.where(failed[:, None], 0.0, results.at(name, place))
    means = [risk(Sample.of(values), "mean") for values in curves.T]
    middle, error = np.transpose([(mean.value, mean.error) for mean in means])
    axes.plot(facts["x"], middle, color=colour, linewidth=1.3)
    band = np.clip([middle - 2 * error, middle + 2 * error], 0, 1)
    axes.fill_between(facts["x"], *band, color=colour, alpha=0.25, linewidth=0)
