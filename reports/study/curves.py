"""ROC and precision-recall curves: the mean over replicates, in a band."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .. import style
from ..inference.intervals import risk
from ..inference.samples import Sample
from ..results import Place, Results
from ..specs import FigureSpec

_COLUMNS, _PANELS = 3, 9
CAPTION = (
    "Means over replicates and classes, in bands of two standard errors. A curve follows a method's scores of edges, "
    "or else its path of penalties, continued in a straight line to the complete graph. A failed fit counts as 0."
)


def draw_curves(results: Results, spec: FigureSpec) -> Iterator[style.Picture]:
    cells = [cell for cell in results.places(results.axes, spec.where) if results.is_included(cell)]
    colours = style.some_colours(results.labels, results.chosen("method", spec.where))
    for name in results.with_role("curve"):
        facts = results.dataset[name].attrs
        for start in range(0, len(cells) if facts["metric"] in (spec.metrics or results.metrics) else 0, _PANELS):
            part = cells[start : start + _PANELS]
            columns = 2 if len(part) == 4 else min(len(part), _COLUMNS)
            rows, side = math.ceil(len(part) / columns), min(style.WIDTH / columns, 3.6)
            figure = Figure(figsize=(max(side * columns, 5), 0.5 + 0.9 * side * rows))
            panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
            for axes, cell in zip(panels, part, strict=False):
                for method in (method for method in results.methods_in(cell) if method in colours):
                    _curve(results, axes, name, {**cell, "method": method}, colours[method])
                axes.set(title=style.wrap(results.describe(cell), 34), xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
            for axes in panels[len(part) :]:
                axes.remove()
            figure.supxlabel(facts["x_label"], fontsize="medium")
            figure.supylabel(facts["long_name"], fontsize="medium")
            keys = [Line2D([], [], color=colour) for colour in colours.values()]
            style.legend(figure, keys, [results.label("method", method) for method in colours])
            file = f"{spec.name}_{facts['metric']}" + f"_{start // _PANELS + 1}" * (len(cells) > _PANELS)
            yield style.finish(figure, file, spec.title or facts["title"], CAPTION)


def _curve(results: Results, axes: Axes, name: str, place: Place, colour: str) -> None:
    facts = results.dataset[name].attrs
    failed = results.failed(place) | results.lacks(facts["metric"], place)
    curves = np.where(failed[:, None], 0.0, results.at(name, place))
    means = [risk(Sample.of(values), "mean") for values in curves.T]
    middle, error = np.transpose([(mean.value, mean.error) for mean in means])
    axes.plot(facts["x"], middle, color=colour, linewidth=1.3)
    band = np.clip([middle - 2 * error, middle + 2 * error], 0, 1)
    axes.fill_between(facts["x"], *band, color=colour, alpha=0.25, linewidth=0)
