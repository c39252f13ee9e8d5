"""Run a method over its parameter grid: for the whole surface, or to choose one point."""

import itertools
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..metrics.checked import Array, Checked, InvalidEstimateError, Truth
from ..metrics.scores import inner
from ..study.model import coordinates

Score = Callable[[Checked], Array]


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


class Walker:
    """A method with its grid. Points are numbered in C order over the parameters, sorted by name."""

    def __init__(
        self,
        function: Any,
        params: Mapping[str, Any],
        grid: Mapping[str, Sequence[Any]],
        truth: Truth,
        watch: Stopwatch,
    ) -> None:
        self.function, self.params, self.truth, self.watch = function, params, truth, watch
        self.grid = {name: list(grid[name]) for name in sorted(grid)}
        self.indices = list(itertools.product(*(range(len(values)) for values in self.grid.values())))
        self.unconverged = 0
        self.current: tuple[int, ...] | None = None
        """The point being fitted or checked, where that is known, for the message of a failure."""

    def values(self, index: tuple[int, ...]) -> dict[str, Any]:
        return {name: values[i] for (name, values), i in zip(self.grid.items(), index, strict=True)}

    def chosen(self, point: int) -> dict[str, float]:
        pairs = zip(self.grid.items(), self.indices[point], strict=True)
        return {name: coordinates(values)[i] for (name, values), i in pairs}

    def surface(self, samples: Sequence[Array], scores: Sequence[Score]) -> tuple[Array, Array]:
        """Return the ``(metric, G, point)`` scores, and whether each point converged."""
        table = np.empty((len(self.indices), len(scores), len(samples)))
        converged = np.empty(len(self.indices))
        last, row = None, []
        for point, fit in self._walk(samples):
            if fit is not last:
                last, row = fit, [score(fit) for score in scores]
            table[point], converged[point] = row, fit.converged
        return table.transpose(1, 2, 0), converged

    def best(self, samples: Sequence[Array], score: Score, sign: int) -> tuple[int, Checked]:
        """Find the point with the least ``sign * score``, averaged over classes. A tie goes to the first point."""
        best: tuple[float, int] = (np.inf, len(self.indices))
        winner = None
        for point, fit in self._walk(samples):
            values = score(fit)
            defined = values[~np.isnan(values)]
            rank = (sign * float(defined.mean()) if len(defined) else np.inf, point)
            if rank < best:
                best, winner = rank, fit.detached()
        assert winner is not None
        return best[1], winner

    def cross_validate(self, samples: Sequence[Array], folds: int, rng: np.random.Generator) -> tuple[int, float]:
        """Find the point with the least mean of ``-log det P + y'Py`` over held-out rows, and give that mean."""
        labels = [rng.permutation(len(rows)) % folds for rows in samples]
        total = np.zeros(len(self.indices))
        for fold in range(folds):
            held = [rows[label == fold] for rows, label in zip(samples, labels, strict=True)]
            kept = [rows[label != fold] for rows, label in zip(samples, labels, strict=True)]
            scatter, counts = np.stack([rows.T @ rows for rows in held]), np.array([len(rows) for rows in held])
            for point, fit in self._walk(kept):
                total[point] += (inner(fit.precision, scatter) - counts * fit.log_determinant).sum()
        return int(total.argmin()), float(total.min()) / sum(map(len, samples))

    def fit_at(self, samples: Sequence[Array], point: int) -> Checked:
        self.current = self.indices[point]
        with self.watch:
            result = self.function([rows.copy() for rows in samples], **self.params, **self.values(self.current))
        fit = Checked(result, self.truth)
        self.current = None
        return fit

    def _walk(self, samples: Sequence[Array]) -> Iterator[tuple[int, Checked]]:
        if hasattr(self.function, "walk"):
            fits = self._own_walk(samples)
        else:
            fits = ((point, self.fit_at(samples, point)) for point in range(len(self.indices)))
        for point, fit in fits:
            self.unconverged += not fit.converged
            yield point, fit

    def _own_walk(self, samples: Sequence[Array]) -> Iterator[tuple[int, Checked]]:
        left = {index: point for point, index in enumerate(self.indices)}
        with self.watch:
            steps = iter(self.function.walk([rows.copy() for rows in samples], self.grid, **self.params))
        last, fit = None, None
        while True:
            with self.watch:
                step = next(steps, None)
            if step is None:
                break
            index, result = tuple(step[0]), step[1]
            if index not in left:
                raise InvalidEstimateError(f"walk yielded the index {index}, which is repeated or outside the grid")
            self.current = index
            # The same object again means the same estimate, but a bare array may be a buffer that was overwritten.
            if fit is None or result is not last or isinstance(result, np.ndarray):
                last, fit = result, Checked(result, self.truth)
            yield left.pop(index), fit
            self.current = None
        if left:
            raise InvalidEstimateError(f"walk left out {len(left)} of the {len(self.indices)} grid points")
