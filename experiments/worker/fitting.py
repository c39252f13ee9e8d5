"""Run one fit in this process: draw the data, call the method, check its answer and score it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...estimators.contract.answers import InvalidEstimateError, UndefinedError
from ...estimators.contract.choosing import Chosen, Evidence, choose
from ...estimators.contract.grids import ABOUT_ROWS, Read, Tally, Walker, ends_reached
from ...estimators.contract.method import Method
from ...estimators.scaling import Scaling
from ..errors import describe
from ..metrics.checked import Checked
from ..metrics.reference import Array, KnownTruth
from ..results.estimates import Kept, Packer
from ..results.records import CONVERGED, DRAW, PENALTY, Record, Status, timed_out
from ..study.bundle import Bundle
from ..study.model import Data, Job, Metric, StudyMethod, Tuning, coordinates
from ..tracking.generators import restoring_globals, seed_globals
from ..tracking.interactive import as_main
from .draws import Draw, draw_replicate
from .notes import Strays, noting
from .scoring import Score, ScoreSheet, follows_edges, scorer
from .stopwatch import Guard, Stopwatch, TimeLimitExceeded

Readers = Sequence[ScoreSheet | Packer]
"""Each is shown every answer of a fit."""

PATH_ALLOWANCE = 10
"""Tracing a tuned method's paths is no part of its time. To end a hang, it may take this many times the limit."""


class Fitter:
    """Runs the fits of one study. ``guard`` interrupts a method that passes its time limit."""

    def __init__(self, bundle: Bundle, guard: Guard | None = None) -> None:
        self.bundle, self.guard = bundle, guard
        self._warm: set[tuple[str, int]] = set()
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
        draw, watch = self.draw(job.data, job.replicate), Stopwatch(job.method.time_limit, self.guard)
        tally, warned = Tally(watch), dict[str, str]()
        try:
            sizes = {name: len(job.method.grid[name]) for name in sorted(job.method.grid) if job.method.has_surface}
            sheet = ScoreSheet([(metric, self._score(metric)) for metric in job.metrics], sizes, len(job.data.sizes))
            if job.kept:
                return _score_again(Kept(job.kept), sheet, draw)
            function = self._method(job.method.call.target, draw.samples[0].shape[1])
            packer = Packer(math.prod(sizes.values())) if job.keep else None
            with (
                as_main(function) if job.method.call.target in self.bundle.interactive else nullcontext(),
                noting(warned),
                self._strays.watching(job.method.key),
            ):
                seed_globals(draw.seed)
                walker = replace(self._walker(job.method, function, draw), tally=tally)
                record, lines = self._run(job, draw, walker, [sheet, packer] if packer else [sheet])
            record = _stamped(record, watch, draw, warned)
            return replace(_scored(record, sheet, lines), estimate=packer.pack(record, lines) if packer else b"")
        except (Exception, SystemExit, TimeLimitExceeded) as error:
            if not catch:
                raise
            return _stamped(_failure(job, error, tally), watch, draw, warned)

    def draw(self, data: Data, replicate: int) -> Draw:
        if self._last is None or self._last[0] != (data.key, replicate):
            self._last = (data.key, replicate), draw_replicate(data, replicate, self.bundle, self._function)
        return self._last[1]

    def _method(self, target: str, p: int) -> Any:
        function = self._function(target)
        if isinstance(function, Method) and (target, p) not in self._warm:
            function.warm_up_at(p)
            self._warm.add((target, p))
        return function

    def _function(self, target: str) -> Any:
        if target not in self._functions:
            function = self.bundle.function(target)
            if hasattr(function, "warm_up"):
                function.warm_up()
            # The import may have loaded another BLAS. Leaving ``opened`` restores those that were there before.
            threadpool_limits(1)
            self._functions[target] = function
        return self._functions[target]

    def _walker(self, method: StudyMethod, function: Any, draw: Draw) -> Walker[Checked]:
        known: dict[str, Any] = {"seed": draw.seed, **draw.about}
        if "truth" in method.takes and isinstance(draw.truth, KnownTruth):
            known["truth"] = draw.truth.precision.copy()
        return walker_of(
            method, function, self.bundle, draw.samples, known, lambda result, it: Checked(result, draw.truth, it)
        )

    def _run(self, job: Job, draw: Draw, walker: Walker[Checked], readers: Readers) -> tuple[Record, dict[str, Array]]:
        """Show each answer to the readers. Return the record without its scores, and a tuned method's paths."""
        if job.method.has_surface:
            return _walk_surface(job, walker, readers), {}
        if job.method.tuning is None:
            choice = Chosen({}, walker.fit_at(0), {})
        else:
            choice = choose(walker, job.method.tuning, self._evidence(job.method.tuning, job.data, draw))
        fit, grid = choice.fit, walker.grid
        for reader in readers:
            reader.add(0, fit)
        ends = ends_reached(grid, choice.values) if job.method.has_default_grid else []
        record = _record(
            job,
            "" if fit.converged else "the method did not converge",
            arrays={} if fit.penalty is None else {PENALTY: fit.penalty},
            diagnostics=fit.diagnostics | choice.diagnostics,
            chosen={name: coordinates(grid[name])[grid[name].index(at)] for name, at in choice.values.items()},
            notes={"grid_edge": "\n".join(ends)} if ends else {},
        )
        wants_paths = job.keep or any(map(follows_edges, job.metrics))
        if not wants_paths or fit.ranks_its_edges or not isinstance(draw.truth, KnownTruth):
            return record, {}
        limit = None if job.method.time_limit is None else PATH_ALLOWANCE * job.method.time_limit
        return record, _paths(replace(walker, tally=Tally(Stopwatch(limit, self.guard))), choice)

    def _evidence(self, tuning: Tuning, data: Data, draw: Draw) -> Evidence:
        validation = cost = None
        if tuning.by == "validation" and draw.fresh is not None:
            validation = draw.fresh("validation", [tuning.options["size"] or len(rows) for rows in draw.samples])
        if tuning.metric is not None:
            cost = partial(_cost, self._score(tuning.metric), tuning.metric)
        names = data.split.variables if data.split else None
        return Evidence(draw.seed, zero_mean=data.sampler is None, validation=validation, cost=cost, names=names)

    def _score(self, metric: Metric) -> Score:
        if metric.key not in self._scores:
            self._scores[metric.key] = scorer(metric, self.bundle, self._function)
        return self._scores[metric.key]


def walker_of(
    method: StudyMethod,
    function: Any,
    bundle: Bundle,
    samples: Sequence[Array],
    known: Mapping[str, Any],
    read: Callable[[Any, Scaling | None], Read],
) -> Walker[Read]:
    """Set a method to work on some samples. Of what is ``known`` about them, it gets what it has parameters for."""
    params = bundle.localise(method.call.arguments) | {name: known.get(name) for name in method.takes}
    about = {name: params.pop(name) for name in ABOUT_ROWS if name in method.takes and name in known}
    walker = Walker(function, samples, params, bundle.localise(method.grid), read, method.scaling, about)
    return walker.on_default_grid(method.grid) if method.has_default_grid else walker


def _walk_surface(job: Job, walker: Walker[Checked], readers: Readers) -> Record:
    converged = np.zeros(len(walker.indices))
    for point, fit in walker.walk():
        converged[point] = fit.converged
        for reader in readers:
            reader.add(point, fit)
    count = walker.tally.unconverged
    reason = f"{count} of {len(converged)} grid points did not converge" if count else ""
    return _record(job, reason, arrays={CONVERGED: converged}, diagnostics=walker.tally.diagnostics())


def _cost(score: Score, metric: Metric, fit: Checked) -> float:
    """Average a metric over the classes where it is defined, and turn it so that lower is better."""
    values = score(fit)
    if np.isnan(values).all():
        return np.nan
    return float(np.nanmean(values if metric.better == "lower" else -values))


def _record(job: Job, unconverged: str, **fields: Any) -> Record:
    return Record(job.series, job.replicate, Status.NOT_CONVERGED if unconverged else Status.OK, unconverged, **fields)


def _stamped(record: Record, watch: Stopwatch, draw: Draw, warned: Mapping[str, str]) -> Record:
    record = replace(record, notes={**record.notes, **warned}, arrays={**record.arrays, DRAW: draw.fingerprint})
    return replace(record, seconds=watch.seconds, cpu_seconds=watch.cpu_seconds, redraws=draw.redraws)


def _scored(record: Record, sheet: ScoreSheet, lines: Mapping[str, Array]) -> Record:
    arrays, notes = {**record.arrays, **sheet.arrays(lines)}, dict(record.notes)
    if sheet.undefined:
        notes["undefined"] = "\n".join(f"{key}: {reason}" for key, reason in sheet.undefined.items())
    return replace(record, arrays=arrays, notes=notes, diagnostics={**record.diagnostics, **sheet.diagnostics})


def _score_again(kept: Kept, sheet: ScoreSheet, draw: Draw) -> Record:
    seed_globals(draw.seed)
    for points, answer in kept.answers():
        fit = Checked(answer, draw.truth)
        for point in points:
            sheet.add(point, fit)
    return _scored(kept.record, sheet, kept.lines)


def _paths(walker: Walker[Checked], choice: Chosen) -> dict[str, Array]:
    """Count true and false edges along each parameter through the choice."""
    lines = {}
    for name, values in walker.grid.items():
        if len(values) > 1:
            with suppress(UndefinedError):
                counts = {point: fit.confusion for point, fit in walker.line(name, choice.values).walk()}
                lines[name] = np.stack([counts[point] for point in sorted(counts)])
    return lines


def _failure(job: Job, error: BaseException, tally: Tally) -> Record:
    if isinstance(error, TimeLimitExceeded):
        return timed_out(job)
    is_invalid = isinstance(error, InvalidEstimateError)
    reason = str(error) if is_invalid else describe(error)
    for point, failure in tally.failures.items():
        if failure is error:
            reason += f" (at {point})"
    return Record(job.series, job.replicate, Status.INVALID if is_invalid else Status.FAILED, reason)
