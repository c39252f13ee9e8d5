"""Run one fit in this process: draw the data, call the method, check its answer and score it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..errors import describe
from ..metrics.checked import Checked, InvalidEstimateError, UndefinedError
from ..metrics.reference import Array, Truth
from ..results.estimates import Kept, Packer
from ..results.records import CONVERGED, PENALTY, Record, Status, timed_out
from ..study.bundle import Bundle
from ..study.model import Data, Job, Metric, coordinates
from ..tracking.generators import restoring_globals, seed_globals
from ..tracking.interactive import as_main
from .draws import Draw, draw_replicate
from .grids import Trail, Walker
from .notes import Strays, noting
from .scoring import Sheet, scorer
from .tuning import Choice, Score, choose

Guard = Callable[[float], AbstractContextManager[Any]]


class TimeLimitExceeded(BaseException):
    """Raised into a method that has run out of time. A method's ``except Exception`` does not swallow it."""


class Fitter:
    """Runs the fits of one study. ``guard(seconds)`` is entered around a method that has a time limit."""

    def __init__(self, bundle: Bundle, guard: Guard | None = None) -> None:
        self.bundle, self.guard = bundle, guard
        self._functions: dict[str, Any] = {}
        self._scores: dict[str, Score] = {}
        self._last: tuple[tuple[str, int], Draw] | None = None
        self._strays, self._is_open = Strays(bundle), False

    @contextmanager
    def opened(self) -> Iterator["Fitter"]:
        """Hold the user's modules and one BLAS thread for many fits, and then restore the process's state."""
        with self.bundle.importable(), threadpool_limits(1), restoring_globals():
            self._is_open = True
            try:
                yield self
            finally:
                self._is_open = False

    def fit(self, job: Job, *, catch: bool = True) -> Record:
        """Run a job. A method's failure becomes its record; a truth that cannot be drawn stops the study."""
        if not self._is_open:
            with self.opened():
                return self.fit(job, catch=catch)
        draw, trail, limit = self.draw(job.data, job.replicate), Trail(), job.method.time_limit
        warned: dict[str, str] = {}
        try:
            sizes = {name: len(job.method.grid[name]) for name in sorted(job.method.grid) if job.method.has_surface}
            sheet = Sheet([(metric, self._score(metric)) for metric in job.metrics], sizes, len(job.data.sizes))
            if job.kept:
                return _score_again(Kept(job.kept), sheet, draw)
            function, grid = self._function(job.method.call.target), self.bundle.localise(job.method.grid)
            walker = Walker(function, self._params(job, draw), grid, draw.truth, trail)
            packer = Packer(math.prod(sizes.values())) if job.keep else None
            with (
                self.guard(limit) if self.guard and limit else nullcontext(),
                as_main(function) if job.method.call.target in self.bundle.interactive else nullcontext(),
                noting(warned),
                self._strays.watching(job.method.key),
            ):
                seed_globals(draw.seed)
                record, lines = self._run(job, draw, walker, [sheet, *filter(None, [packer])])
            record = _stamped(record, trail, draw, warned)
            return replace(_scored(record, sheet, lines), estimate=packer.pack(record, lines) if packer else b"")
        except (Exception, SystemExit, TimeLimitExceeded) as error:
            if not catch:
                raise
            return _stamped(_failure(job, error, trail), trail, draw, warned)

    def draw(self, data: Data, replicate: int) -> Draw:
        if self._last is None or self._last[0] != (data.key, replicate):
            self._last = (data.key, replicate), draw_replicate(data, replicate, self.bundle, self._function)
        return self._last[1]

    def _function(self, target: str) -> Any:
        if target not in self._functions:
            function = self.bundle.function(target)
            if hasattr(function, "warm_up"):
                function.warm_up()
            # The import may have loaded another BLAS. Leaving ``opened`` restores those that were there before.
            threadpool_limits(1)
            self._functions[target] = function
        return self._functions[target]

    def _params(self, job: Job, draw: Draw) -> dict[str, Any]:
        params = self.bundle.localise(job.method.call.params)
        if job.method.takes_truth and isinstance(draw.truth, Truth):
            params["truth"] = draw.truth.precision.copy()
        if job.method.takes_seed:
            params["seed"] = draw.seed
        return params

    def _run(
        self, job: Job, draw: Draw, walker: Walker, readers: list[Sheet | Packer]
    ) -> tuple[Record, dict[str, Array]]:
        """Show each answer to the readers. Return the record without its scores, and a tuned method's paths."""
        tuning = job.method.tuning
        if job.method.has_surface:
            converged = np.empty(len(walker.indices))
            for point, fit in walker.walk(draw.samples):
                converged[point] = fit.converged
                for reader in readers:
                    reader.add(point, fit)
            count = walker.trail.unconverged
            reason = f"{count} of {len(converged)} grid points did not converge" * bool(count)
            return _record(job, reason, arrays={CONVERGED: converged}), {}
        if tuning is None:
            choice = Choice({}, walker.fit_at(draw.samples, 0), {})
        else:
            choice = choose(walker, tuning, draw, self._score(tuning.metric) if tuning.metric else None)
        fit, grid = choice.fit, walker.grid
        for reader in readers:
            reader.add(0, fit)
        record = _record(
            job,
            "" if fit.converged else "the method did not converge",
            arrays=_penalty(fit),
            diagnostics=_diagnostics(fit) | choice.diagnostics,
            chosen={name: coordinates(grid[name])[grid[name].index(at)] for name, at in choice.values.items()},
        )
        wants_paths = (job.keep or any(metric.curve for metric in job.metrics)) and fit.own_score is None
        return record, _paths(walker, choice, draw) if wants_paths else {}

    def _score(self, metric: Metric) -> Score:
        if metric.key not in self._scores:
            self._scores[metric.key] = scorer(metric, self.bundle, self._function)
        return self._scores[metric.key]


def _record(job: Job, unconverged: str, **fields: Any) -> Record:
    return Record(job.series, job.replicate, Status.NOT_CONVERGED if unconverged else Status.OK, unconverged, **fields)


def _stamped(record: Record, trail: Trail, draw: Draw, notes: Mapping[str, str]) -> Record:
    watch = trail.watch
    return replace(record, seconds=watch.seconds, cpu_seconds=watch.cpu_seconds, redraws=draw.redraws, notes=notes)


def _scored(record: Record, sheet: Sheet, lines: Mapping[str, Array]) -> Record:
    arrays = {**record.arrays, **sheet.arrays(lines)}
    reasons = "\n".join(f"{key}: {reason}" for key, reason in sheet.undefined.items())
    return replace(record, arrays=arrays, notes={**record.notes, **({"undefined": reasons} if reasons else {})})


def _score_again(kept: Kept, sheet: Sheet, draw: Draw) -> Record:
    seed_globals(draw.seed)
    for points, answer in kept.answers():
        fit = Checked(answer, draw.truth)
        for point in points:
            sheet.add(point, fit)
    return _scored(kept.record, sheet, kept.lines)


def _paths(walker: Walker, choice: Choice, draw: Draw) -> dict[str, Array]:
    """Count true and false edges along each parameter through the choice. This is no part of the method's time."""
    lines = {}
    for name in (name for name, values in walker.grid.items() if len(values) > 1 and isinstance(draw.truth, Truth)):
        with suppress(UndefinedError):
            counts = {
                point: fit.confusion for point, fit in walker.line(name, choice.values, Trail()).walk(draw.samples)
            }
            lines[name] = np.stack([counts[point] for point in sorted(counts)])
    return lines


def _penalty(fit: Checked) -> dict[str, Array]:
    """Keep ``.penalty`` if it is the paper's ``(G, G)`` matrix. Other objects use that name for other things."""
    penalty = getattr(fit.result, "penalty", None)
    if penalty is None or np.shape(penalty) != (len(fit.precision),) * 2:
        return {}
    return {PENALTY: np.array(penalty, dtype=float)}


def _diagnostics(fit: Checked) -> dict[str, float]:
    diagnostics = getattr(fit.result, "diagnostics", None)
    if not isinstance(diagnostics, Mapping):
        return {}
    try:
        return {str(name): float(value) for name, value in diagnostics.items()}
    except (TypeError, ValueError):
        raise InvalidEstimateError("diagnostics must map names to single numbers") from None


def _failure(job: Job, error: BaseException, trail: Trail) -> Record:
    if isinstance(error, TimeLimitExceeded):
        return timed_out(job)
    is_invalid = isinstance(error, InvalidEstimateError)
    reason = str(error) if is_invalid else describe(error)
    if trail.current:
        reason += f" (at {', '.join(f'{name}={value}' for name, value in trail.current.items())})"
    return Record(job.series, job.replicate, Status.INVALID if is_invalid else Status.FAILED, reason)
