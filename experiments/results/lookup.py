"""Find one kept estimate in a folder, and give it dimensions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from ..errors import StudyError, hint
from ..study.axes import coordinate_text
from ..study.model import Coordinate
from . import estimates, folder


def read_estimate(output: Path, method: str, replicate: int, cell: Mapping[str, Any]) -> xarray.Dataset:
    layout, number = folder.read_layout(output), 0
    for name in cell:
        if name not in layout.axes:
            raise StudyError(f"{name} is not an axis of this study. {hint(name, layout.axes)}", key="cell")
    for name, values in layout.axes.items():
        if name not in cell and len(values) > 1:
            raise StudyError(f"is missing from the cell. {hint('', values)}", key=name)
        number = number * len(values) + position_of(name, coordinate_text(cell.get(name, values[0])), values)
    position = position_of("method", method, layout.methods)
    series = layout.series[number][position]
    if series is None or not (content := estimates.read(output, layout, series, replicate)):
        raise StudyError(f"{output} has no estimate of that fit. It must have ended well, with keep_estimates=true.")
    kept = estimates.Kept(content)
    answers = {point: vars(answer) for points, answer in kept.answers() for point in points}
    grid = dict(sorted((layout.grid(number, position) or {}).items()))
    variables = {}
    for name, dtype in {"precision": float, "edges": bool, "edge_score": float}.items():
        if all(name in answer for answer in answers.values()):
            stack = np.array([answers[point][name] for point in range(len(answers))], dtype=dtype)
            shape = *map(len, grid.values()), *stack.shape[1:]
            variables[name] = (*grid, "group", "row", "column"), stack.reshape(shape)
    dataset = xarray.Dataset(variables, grid, {f"chosen_{name}": value for name, value in kept.record.chosen.items()})
    return dataset.assign_coords(group=np.arange(dataset.sizes["group"]) + 1)


def position_of(dimension: str, value: str, options: Sequence[Coordinate]) -> int:
    """Find a value along a dimension. A number may be written in any way, such as 1e-1 for 0.1."""
    texts = [coordinate_text(option) for option in options]
    if value not in texts:
        with suppress(ValueError):  # It is not a number.
            value = coordinate_text(float(value))
    if value not in texts:
        advice = f"They run from 0 to {len(texts) - 1}." if dimension == "replicate" else hint(value, texts)
        raise StudyError(f"the study has no '{value}'. {advice}", key=dimension)
    return texts.index(value)
