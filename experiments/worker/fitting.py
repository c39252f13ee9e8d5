"""Run one fit in this process: draw the data, call the method, check its answer and score it."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ... import simulate
from ..errors import StudyError, describe
from ..metrics.checked import Array, Checked, InvalidEstimateError, Truth
from ..metrics.scores import METRICS
from ..results.records import CONVERGED, PENALTY, Record, Status, timed_out
from ..study.bundle import Bundle
from ..study.model import Data, Job, Metric
from ..study.signatures import parameters_of
from ..tracking.generators import restoring_globals, seed_globals
from ..tracking.interactive import as_main
from .grids import Score, Stopwatch, Walker
from .notes import Strays, noting

Guard = Callable[[float], AbstractContextManager[Any]]


class TimeLimitExceeded(BaseException):
    """Raised into a method that has run out of time. A method's ``except Exception`` does not swallow it."""


@dataclass(frozen=True)
class Draw:
    """One replicate of a cell's data, which all of its methods see."""

    truth: Truth
    samples: list[Array]
    redraws: int
    seed: int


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
        draw, watch, walker = self.draw(job.data, job.replicate), Stopwatch(), None
        limit, warned = job.method.time_limit, dict[str, str]()
        try:
            function = self._function(job.method.call.target)
            params = self._params(job, draw)
            walker = Walker(function, params, self.bundle.localise(job.method.grid), draw.truth, watch)
            with (
                self.guard(limit) if self.guard and limit else nullcontext(),
                as_main(function) if job.method.call.target in self.bundle.interactive else nullcontext(),
                noting(warned),
                self._strays.watching(job.method.key),
            ):
                record = self._run(job, draw, walker)
        except (Exception, SystemExit, TimeLimitExceeded) as error:
            if not catch:
                raise
            record = _failure(job, error, walker)
        times: dict[str, Any] = {"seconds": watch.seconds, "cpu_seconds": watch.cpu_seconds}
        return replace(record, **times, redraws=draw.redraws, notes={**record.notes, **warned})

    def draw(self, data: Data, replicate: int) -> Draw:
        """Make a replicate's data from the seed, the data settings and the replicate number alone."""
        if self._last is None or self._last[0] != (data.key, replicate):
            precision, redraws = self._truth(data, 0 if data.fixed_truth else replicate)
            rng = simulate.stream(data.seed, "samples", data.sample_label, replicate)
            tails = {} if data.df is None else {"df": data.df}
            samples = simulate.draw_samples(precision, data.sizes, rng, distribution=data.distribution, **tails)
            self._last = (data.key, replicate), Draw(Truth(precision), samples, redraws, int(rng.integers(2**31)))
        return self._last[1]

    def _truth(self, data: Data, replicate: int) -> tuple[Array, int]:
        if data.topology is None:
            return self.bundle.truths[str(data.saved_truth)], 0
        rng = simulate.stream(data.seed, "truth", data.truth_label, replicate)
        seed_globals(int(rng.integers(2**31)))
        try:
            truth = simulate.draw_truth(
                self._function(data.topology.target),
                data.p,
                len(data.sizes),
                rng,
                params=self.bundle.localise(data.topology.params),
                heterogeneity=data.heterogeneity,
                per_class=self.bundle.localise(data.per_class),
                nu=data.nu,
                max_redraws=data.max_redraws,
                sd_ratio=data.sd_ratio,
            )
        except Exception as error:
            why = str(error) if isinstance(error, ValueError) else describe(error)
            raise StudyError(f"{data.topology.target} gave no truth for replicate {replicate}: {why}") from error
        return truth.precision, truth.redraws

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
        if job.method.takes_truth:
            params["truth"] = draw.truth.precision.copy()
        if job.method.takes_seed:
            params["seed"] = draw.seed
        return params

    def _run(self, job: Job, draw: Draw, walker: Walker) -> Record:
        scores = {metric.key: self._score(metric) for metric in job.metrics}
        seed_globals(draw.seed)
        if job.method.has_surface:
            table, converged = walker.surface(draw.samples, list(scores.values()))
            arrays = {**dict(zip(scores, table, strict=True)), CONVERGED: converged}
            if walker.unconverged:
                reason = f"{walker.unconverged} of {len(converged)} grid points did not converge"
                return Record(job.series, job.replicate, Status.NOT_CONVERGED, reason, arrays=arrays)
            return Record(job.series, job.replicate, Status.OK, arrays=arrays)
        point, fit, diagnostics = self._choose(job, draw, walker)
        return Record(
            job.series,
            job.replicate,
            Status.OK if fit.converged else Status.NOT_CONVERGED,
            "" if fit.converged else "the method did not converge",
            arrays={key: score(fit) for key, score in scores.items()} | _penalty(fit),
            diagnostics=_diagnostics(fit) | diagnostics,
            chosen=walker.chosen(point),
        )

    def _choose(self, job: Job, draw: Draw, walker: Walker) -> tuple[int, Checked, dict[str, float]]:
        tuning = job.method.tuning
        if tuning is None:
            return 0, walker.fit_at(draw.samples, 0), {}
        if tuning.metric is not None:
            sign = 1 if tuning.metric.better == "lower" else -1
            point, fit = walker.best(draw.samples, self._score(tuning.metric), sign)
            return point, fit, {"unconverged_points": walker.unconverged}
        point, score = walker.cross_validate(draw.samples, tuning.folds, simulate.stream(draw.seed, "folds"))
        return point, walker.fit_at(draw.samples, point), {"unconverged_points": walker.unconverged, "cv_score": score}

    def _score(self, metric: Metric) -> Score:
        if metric.call is None:
            return METRICS[metric.name].score
        if metric.key not in self._scores:
            function = partial(self._function(metric.call.target), **self.bundle.localise(metric.call.params))
            self._scores[metric.key] = partial(_own_score, metric.name, function, "edges" in parameters_of(function))
        return self._scores[metric.key]


def _own_score(name: str, function: Callable[..., float], takes_edges: bool, fit: Checked) -> Array:
    values = np.empty(len(fit.precision))
    for g, (estimate, truth) in enumerate(zip(fit.precision, fit.truth.precision, strict=True)):
        extra = {"edges": fit.edges[g].copy()} if takes_edges else {}
        try:
            values[g] = float(function(estimate.copy(), truth.copy(), **extra))
        except Exception as error:
            raise RuntimeError(f"the metric {name} failed with {describe(error)}") from error
    return values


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


def _failure(job: Job, error: BaseException, walker: Walker | None) -> Record:
    if isinstance(error, TimeLimitExceeded):
        return timed_out(job)
    is_invalid = isinstance(error, InvalidEstimateError)
    reason = str(error) if is_invalid else describe(error)
    if walker is not None and walker.current:
        reason += f" (at {', '.join(f'{name}={value}' for name, value in walker.values(walker.current).items())})"
    return Record(job.series, job.replicate, Status.INVALID if is_invalid else Status.FAILED, reason)
