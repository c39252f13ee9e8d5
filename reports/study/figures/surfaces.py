"""Risk over a method's grid: a heat map for two parameters, and a curve for one."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ... import style
from ...inference.surfaces import risk_surface
from ...results import Array, Place, Results
from ...specs import FigureSpec

_COLUMNS = 4
_RANGE = 5.0
"""Colours run from the least risk of a row up to this multiple of it, so that the valleys can be read."""
CAPTION = (
    "Risk is the {} over replicates of the mean over classes. The ring marks the best point. The methods of a row "
    "share a colour scale. Any third parameter is held at its best value."
)
_PUBLISHED = (
    " On a heat map, a dot has the colour of a published value, so it vanishes where that equals ours, and a diamond "
    "marks the best of them. On a curve, each published value is a diamond."
)


def draw_surfaces(results: Results, spec: FigureSpec) -> Iterator[style.Picture]:
    """Draw one figure for each cell, with metrics in rows and methods in columns."""
    metrics = [name for name in spec.metrics or results.metrics if name in results.metrics]
    summary = " or ".join(dict.fromkeys(map(results.summary, metrics)))
    chosen = results.chosen("method", spec.where)
    asked = [name for name in (spec.where or {}).get("method", ()) if name in chosen]
    methods = [{"method": name} for name in dict.fromkeys([*asked, *chosen])]
    for number, cell in enumerate(results.places(results.axes, spec.where) if metrics else (), 1):
        every = [cell | method for method in methods if results.grid(cell | method)]
        title = ": ".join(filter(None, [spec.title or "Risk surfaces", results.describe(cell)]))
        for name, places in style.numbered(f"{spec.name}_{number}", style.batches(every, _COLUMNS)):
            figure = Figure(figsize=(style.WIDTH if len(places) > 1 else 4.2, 0.4 + 2.9 * len(metrics)))
            for row, metric in zip(figure.subplots(len(metrics), len(places), squeeze=False), metrics, strict=True):
                _row(results, figure, row, metric, places)
            figure.suptitle(style.wrap(results.describe(cell), 90), fontsize="large")
            caption = CAPTION.format(summary)
            if any(value.point is not None for value in results.published.values):
                caption += _PUBLISHED
            yield style.finish(figure, name, title, caption)


def _row(results: Results, figure: Figure, row: Sequence[Axes], metric: str, places: Sequence[Place]) -> None:
    surfaces = [risk_surface(results, metric, place) for place in places]
    known = np.concatenate([risk[np.isfinite(risk)] for risk, _ in surfaces])
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    is_loss = results.quantity(metric).worse > 0 and 0 < low < high
    norm = LogNorm(low, min(high, _RANGE * low)) if is_loss else Normalize(low, high)
    colours = ScalarMappable(norm, "viridis_r" if results.quantity(metric).worse > 0 else "viridis")
    for axes, place, (risk, best) in zip(row, places, surfaces, strict=True):
        label, grid = style.wrap(results.labels[place["method"]], 34), results.grid(place)
        title = f"{label}: no values" if best is None else f"{label}: best {risk[best]:.4g}"
        theirs = np.full(risk.shape, np.nan)
        for value in results.published.at(metric, place):
            if value.point is None:
                title += f"\n(published {value.text})"
            else:
                theirs.flat[value.point] = value.value
        axes.set_title(title)
        if best is not None and len(grid) == 1:
            _curve(axes, grid, risk, best[0], results.quantity(metric).label)
            axes.plot(theirs, **style.PUBLISHED)
        elif best is not None:
            _heat_map(axes, grid, risk, best, colours)
            _dots(axes, _plane(theirs, best), results.quantity(metric).worse, colours)
    if any(risk.ndim > 1 for risk, _ in surfaces):
        extend = "max" if is_loss and high > _RANGE * low else "neither"
        bar = figure.colorbar(colours, ax=list(row), extend=extend, label=results.quantity(metric).label, pad=0.02)
        if is_loss:
            ticks = np.geomspace(low, min(high, _RANGE * low), 5)
            bar.set_ticks(ticks.tolist(), labels=[f"{tick:.3g}" for tick in ticks])
            bar.minorticks_off()


def _ticks(values: Array) -> tuple[Array, list[str]]:
    """Label a fine geometric grid at the powers of ten, and any other at some of its own values."""
    if len(values) > 8 and values[0] > 0 and values[-1] >= 100 * values[0]:
        logs = np.log10(values)
        powers = np.arange(np.ceil(logs[0] - 1e-9), logs[-1] + 1e-9)
        return np.interp(powers, logs, np.arange(len(values))), [f"{10**power:g}" for power in powers]
    positions = np.arange(0, len(values), int(np.ceil(len(values) / 6)))
    return positions.astype(float), [f"{value:.3g}" for value in values[positions]]


def _ring(axes: Axes, x: float, y: float) -> None:
    for colour, width in ("white", 3.0), (style.RED, 1.6):
        axes.plot(x, y, "o", markersize=9, fillstyle="none", color=colour, markeredgewidth=width, clip_on=False)


def _curve(axes: Axes, grid: Mapping[str, Array], risk: Array, best: int, label: str) -> None:
    ((name, values),) = grid.items()
    axes.plot(risk, "o-", color=style.BLUE, markersize=3)
    _ring(axes, best, risk[best])
    axes.set_xticks(*_ticks(values))
    axes.set(xlabel=name, ylabel=label)


def _plane(values: Array, best: tuple[int, ...]) -> Array:
    """Hold all but the first two parameters at their best values."""
    index: tuple[Any, ...] = (slice(None), slice(None), *best[2:])
    return values[index]


def _dots(axes: Axes, published: Array, worse: int, colours: ScalarMappable) -> None:
    across, up = np.nonzero(~np.isnan(published))
    if len(across):
        values, size = published[across, up], min(70 / max(published.shape), 9)
        rim = 0.4 if len(across) < 100 else 0
        axes.scatter(across, up, size**2, colours.to_rgba(values), edgecolors="w", linewidths=rim)
        if len(across) > 1 and worse:
            best = np.argmin(worse * values)
            axes.plot(across[best], up[best], clip_on=False, **style.PUBLISHED)


def _heat_map(axes: Axes, grid: Mapping[str, Array], risk: Array, best: tuple[int, ...], colours: Any) -> None:
    (across, xs), (up, ys), *_ = grid.items()
    plane = _plane(risk, best).T
    axes.imshow(plane, colours.cmap, colours.norm, origin="lower", aspect="auto", interpolation="none")
    _ring(axes, best[0], best[1])
    axes.set_xticks(*_ticks(xs))
    axes.set_yticks(*_ticks(ys))
    axes.set(xlabel=f"{across} (best {xs[best[0]]:.3g})", ylabel=f"{up} (best {ys[best[1]]:.3g})")
