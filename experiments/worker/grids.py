"""Run a method over its parameter grid, on warm starts if it can walk."""

import itertools
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..metrics.checked import Checked, InvalidEstimateError
from ..metrics.reference import Array, Reference


class Stopwatch:
    """Adds up the wall and CPU time spent inside its ``with`` blocks."""

    def __init__(self) -> None:
        self.seconds = self.cpu_seconds = 0.0

    def __enter__(self) -> None:
        self.seconds -= time.perf_counter()
        self.cpu_seconds -= time.process_time()

    def __exit__(self, *error: object) -> None:
        self.seconds += time.perf_counter()
        self.cpu_seconds += time.process_time()


@dataclass
class Trail:
    """What all walks of one fit leave behind."""

    watch: Stopwatch = field(default_factory=Stopwatch)
    unconverged: int = 0
    current: Mapping[str, Any] | None = None
    """The point being fitted or checked, where that is known, for the message of a failure."""


class Walker:
    """A method with its grid. Points are numbered in C order over the parameters, sorted by name."""

    def __init__(
        self,
        function: Any,
        params: Mapping[str, Any],
        grid: Mapping[str, Sequence[Any]],
        truth: Reference,
        trail: Trail,
    ) -> None:
        self.function, self.params, self.truth, self.trail = function, params, truth, trail
        self.grid = {name: list(grid[name]) for name in sorted(grid)}
        self.indices = list(itertools.product(*(range(len(values)) for values in self.grid.values())))

    def values(self, point: int) -> dict[str, Any]:
        return {name: values[i] for (name, values), i in zip(self.grid.items(), self.indices[point], strict=True)}

    def line(self, name: str, through: Mapping[str, Any], trail: Trail) -> "Walker":
        """Return the walker along one parameter, with the others held."""
        grid = {other: values if other == name else [through[other]] for other, values in self.grid.items()}
        return Walker(self.function, self.params, grid, self.truth, trail)

    def fit_at(self, samples: Sequence[Array], point: int) -> Checked:
        self.trail.current = values = self.values(point)
        with self.trail.watch:
            result = self.function([rows.copy() for rows in samples], **self.params, **values)
        fit = Checked(result, self.truth)
        self.trail.current = None
        return fit

    def walk(self, samples: Sequence[Array]) -> Iterator[tuple[int, Checked]]:
        if hasattr(self.function, "walk"):
            fits = self._own_walk(samples)
        else:
            fits = ((point, self.fit_at(samples, point)) for point in range(len(self.indices)))
        for point, fit in fits:
            self.trail.unconverged += not fit.converged
            yield point, fit

    def _own_walk(self, samples: Sequence[Array]) -> Iterator[tuple[int, Checked]]:
        left = {index: point for point, index in enumerate(self.indices)}
        with self.trail.watch:
            steps = iter(self.function.walk([rows.copy() for rows in samples], self.grid, **self.params))
        last, fit = None, None
        while True:
            with self.trail.watch:
                step = next(steps, None)
            if step is None:
                break
            index, result = tuple(step[0]), step[1]
            if index not in left:
                raise InvalidEstimateError(f"walk yielded the index {index}, which is repeated or outside the grid")
            self.trail.current = self.values(left[index])
            # The same object again means the same estimate, but a bare array may be a buffer that was overwritten.
            if fit is None or result is not last or isinstance(result, np.ndarray):
                last, fit = result, Checked(result, self.truth)
            yield left.pop(index), fit
            self.trail.current = None
        if left:
            raise InvalidEstimateError(f"walk left out {len(left)} of the {len(self.indices)} grid points")
