"""Find one kept estimate in a folder, and give it dimensions."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from ..errors import StudyError, hint
from ..study.axes import coordinate_text
from . import estimates, folder


def read_estimate(output: Path, method: str, replicate: int, cell: Mapping[str, Any]) -> xarray.Dataset:
    if not (output / folder.STORE / folder.LAYOUT).is_file():
        raise StudyError(f"{output} is not the output folder of a study: it has no {folder.STORE}/{folder.LAYOUT}")
    layout, number = folder.read_layout(output), 0
    for name in cell.keys() - layout.axes.keys():
        raise StudyError(f"{name} is not an axis of this study. {hint(name, layout.axes)}", key="cell")
    for name, values in layout.axes.items():
        value = cell.get(name, values[0] if len(values) == 1 else "")
        number = number * len(values) + _position(name, coordinate_text(value), list(map(coordinate_text, values)))
    position = _position("method", method, layout.methods)
    series = layout.series[number][position]
    if series is None or not (content := estimates.read(output, layout, series, replicate)):
        raise StudyError(f"{output} has no estimate of that fit. It must have ended well, with keep_estimates=true.")
    kept = estimates.Kept(content)
    answers = {point: vars(answer) for points, answer in kept.answers() for point in points}
    grid = dict(sorted((layout.grid(number, position) or {}).items()))
    variables = {}
    for name in (
        name for name in ("precision", "edges", "edge_score") if all(name in answer for answer in answers.values())
    ):
        stack = np.stack([answers[point][name] for point in range(len(answers))]).astype(
            bool if name == "edges" else float
        )
        variables[name] = (*grid, "group", "row", "column"), stack.reshape(*map(len, grid.values()), *stack.shape[1:])
    dataset = xarray.Dataset(variables, grid, {f"chosen_{name}": value for name, value in kept.record.chosen.items()})
    return dataset.assign_coords(group=np.arange(dataset.sizes["group"]) + 1)


def _position(name: str, value: str, options: list[str]) -> int:
    if value not in options:
        raise StudyError(
            f"{f'the study has no {value!r}' if value else 'is missing'}. {hint(value, options)}", key=name
        )
    return options.index(value)
