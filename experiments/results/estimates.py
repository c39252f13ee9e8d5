"""``keep_estimates``: a fit's answers in a file of their own, from which any metric can be computed again.

The file is a part of the store with one record. Its arrays are upper triangles, and equal answers are there once.
"""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...estimators.contract.answers import MATRICES, PARTS
from ...estimators.contract.estimate import Estimate, partial_sizes
from ..files import write_atomically
from ..metrics.checked import Checked
from ..metrics.reference import Array
from ..study.revisions import CHANGES
from . import store
from .layout import StudyLayout
from .records import Record

FOLDER = "estimates"
_INDEX, _LINE = "@answer", "@line:"
_PARTS = (*PARTS, "deviations")
_FAILED = -1
"""In the index of answers, a point that has none."""


class Packer:
    def __init__(self, points: int) -> None:
        self.arrays = {_INDEX: np.full(points, float(_FAILED))}
        self._last: tuple[int, Checked] | None = None

    def add(self, point: int, fit: Checked) -> None:
        if self._last is None or self._last[1] is not fit:
            self._last, upper, parts = (point, fit), np.triu_indices(fit.shape[1]), fit.parts()
            for name, part in parts.items():
                values = part[..., *upper] if name in MATRICES else part
                self.arrays[f"@{name}{point}"] = np.array(values, dtype=float, ndmin=1)
            has_both = "edge_score" in parts and "precision" in parts
            if has_both and np.allclose(parts["edge_score"], partial_sizes(parts["precision"]), rtol=1e-12, atol=0):
                self.arrays[f"@edge_score{point}"] = np.empty(0)  # The precision gives it back.
        self.arrays[_INDEX][point] = self._last[0]

    def pack(self, record: Record, lines: Mapping[str, Array]) -> bytes:
        """``record`` holds all that the fit gave, but for its scores."""
        arrays = {**record.arrays, **self.arrays, **{_LINE + name: line for name, line in lines.items()}}
        return store.encode(store.Part([replace(record, arrays=arrays)], time.time(), 0.0, 0, len(CHANGES)))


class Kept:
    def __init__(self, content: bytes) -> None:
        part = store.decode(content, Path(FOLDER))
        self.revision, (whole,) = part.revision, part.records
        self._arrays, ours = whole.arrays, (_INDEX, _LINE, *(f"@{name}" for name in _PARTS))
        self.record = replace(whole, arrays={key: it for key, it in whole.arrays.items() if not key.startswith(ours)})
        self.lines = {key.removeprefix(_LINE): it for key, it in whole.arrays.items() if key.startswith(_LINE)}

    def answers(self) -> Iterator[tuple[list[int], Estimate]]:
        """Yield each distinct answer, after the points of the grid that gave it."""
        for first in np.setdiff1d(self._arrays[_INDEX], [_FAILED]):
            stored = {name: it for name in _PARTS if (it := self._arrays.get(f"@{name}{first:.0f}")) is not None}
            parts: dict[str, Any] = {
                name: _whole(it) if name in MATRICES else it for name, it in stored.items() if it.size
            }
            if "global_p_value" in parts:
                parts["global_p_value"] = parts["global_p_value"].item()
            if "edge_score" in stored and "edge_score" not in parts:
                parts["edge_score"] = partial_sizes(parts["precision"])
            yield np.flatnonzero(self._arrays[_INDEX] == first).tolist(), Estimate(**parts)


def _whole(triangles: Array) -> Array:
    p = math.isqrt(2 * triangles.shape[-1])
    stack, (rows, columns) = np.empty((*triangles.shape[:-1], p, p)), np.triu_indices(p)
    stack[..., rows, columns] = stack[..., columns, rows] = triangles
    return stack


def path_of(output: Path, series: str, replicate: int) -> Path:
    return output / FOLDER / series / f"{replicate}.npz"


def write(output: Path, record: Record) -> None:
    path = path_of(output, record.series, record.replicate)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, record.estimate)


def read(output: Path, layout: StudyLayout, series: str, replicate: int) -> bytes:
    """Return a file's content, or nothing if it is missing, damaged or outdated."""
    with suppress(*store.DAMAGE):
        content = path_of(output, series, replicate).read_bytes()
        kept = Kept(content)
        is_ours = (kept.record.series, kept.record.replicate) == (series, replicate)
        return content if is_ours and kept.revision >= max(layout.changes.get(series, [0])) else b""
    return b""


def present(output: Path, layout: StudyLayout) -> np.ndarray:
    """Mark the ``(cell, method, replicate)`` that have a file."""
    found = np.zeros(layout.shape, dtype=bool)
    for cell, row in enumerate(layout.series if (output / FOLDER).is_dir() else ()):
        for method, series in enumerate(row):
            stems = [path.stem for path in (output / FOLDER / series).glob("*.npz")] if series else []
            found[cell, method, [int(it) for it in stems if it.isdecimal() and int(it) < layout.replicates]] = True
    return found
