"""Estimate what a study will cost, by timing a few of its fits as a worker would run them. Nothing is stored."""

import itertools
import time
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..errors import StudyError
from ..results.records import FAILURES, Status
from ..study.model import Data, Study, StudyMethod
from ..worker.fitting import Fitter
from ..worker.supervisor import run_batch, stop_children

BUDGET_SECONDS = 20.0
"""No further fit starts after this, once each method has been timed."""
LONGEST_FIT = 60.0
TRUTH_SECONDS = 5.0
ROUNDS = 3
LONG_FIT = 2.0
"""A method's first fit is timed again, without its loading and compiling, unless it took this many seconds."""

Place = tuple[int, int]
"""A cell and a method."""


@dataclass(frozen=True)
class Cost:
    cpu_seconds: float
    peak_bytes: int
    disk_bytes: float
    notes: tuple[str, ...]
    """What makes the estimate doubtful."""


def estimate_cost(study: Study, todo: NDArray[np.bool_]) -> Cost:
    """Estimate the cost of the fits in a ``(cell, method, replicate)`` mask."""
    pilot, counts, start = _Pilot(study), todo.sum(axis=2), time.monotonic()
    places = _varied_first(study, [(cell, method) for cell, method in np.argwhere(counts).tolist()])
    try:
        for turn, (cell, method) in itertools.product(range(ROUNDS), places):
            in_time = time.monotonic() - start < BUDGET_SECONDS
            if turn < counts[cell, method] and (in_time or method not in pilot.seconds):
                pilot.time(cell, method, int(np.flatnonzero(todo[cell, method])[turn]))
    finally:
        stop_children(study.bundle.token)
    total = sum(counts[place] * pilot.predict(*place) for place in places)
    shares = [np.mean(pilot.disk_shares[method] or [1.0]) for method in range(todo.shape[1])]
    disk = float(full_bytes(study, todo).sum(axis=0) @ shares)
    return Cost(float(total), pilot.peak_bytes, disk, tuple(pilot.notes.values()))


def try_truths(study: Study, todo: NDArray[np.bool_]) -> None:
    """Draw one replicate of each cell's data for a few seconds, since a truth that cannot be drawn stops a run."""
    deadline = time.monotonic() + TRUTH_SECONDS
    with Fitter(study.bundle).opened() as fitter:
        for cell, replicates in zip(study.cells, todo.sum(axis=1) > 0, strict=True):
            if replicates.any() and time.monotonic() < deadline:
                fitter.draw(cell.data, int(replicates.argmax()))


def full_bytes(study: Study, todo: NDArray[np.bool_]) -> NDArray[np.float64]:
    """By cell and method, the size of some fits' estimates, if they have scores of edges and no zero."""
    return todo.sum(axis=2) * np.array(
        [[_bytes(cell.data, it) if it else 0 for it in cell.methods] for cell in study.cells]
    )


def _bytes(data: Data, method: StudyMethod) -> float:
    return 1000 + 8.0 * len(data.sizes) * data.p * (data.p + 1) * (method.points if method.has_surface else 1)


def _varied_first(study: Study, places: list[Place]) -> list[Place]:
    """Take each method once on each shape of data, from the largest down, before any is repeated."""
    seen: dict[tuple[int, int], int] = defaultdict(int)
    rank = {}
    for index in np.random.default_rng(0).permutation(len(places)):
        cell, method = places[index]
        work = study.cells[cell].data.work
        rank[cell, method] = seen[method, work], -work
        seen[method, work] += 1
    return sorted(places, key=rank.__getitem__)


class _Pilot:
    def __init__(self, study: Study) -> None:
        self.study, self.peak_bytes = study, 0
        self.seconds: dict[int, dict[int, list[float]]] = {}
        """By method and cell."""
        self.notes: dict[str, str] = {}
        self.disk_shares: dict[int, list[float]] = defaultdict(list)

    def time(self, cell: int, method: int, replicate: int) -> None:
        job, name = self.study.job(cell, method, replicate), self.study.method_names[method]
        limit = min(job.method.time_limit or LONGEST_FIT, LONGEST_FIT)
        outcome = run_batch(self.study.bundle, [replace(job, method=replace(job.method, time_limit=limit))], limit)
        if outcome.error:
            raise StudyError(outcome.error)
        record, cost = outcome.records[0], outcome.costs[0]
        self.peak_bytes = max(self.peak_bytes, outcome.peak_bytes)
        if record.estimate:
            self.disk_shares[method].append(len(record.estimate) / _bytes(job.data, job.method))
        if record.status == Status.TIMED_OUT and limit == LONGEST_FIT:
            self.notes[name] = f"a fit of {name} was stopped after {limit:.0f} s, so the estimate is a lower bound"
        elif record.status in FAILURES:
            self.notes.setdefault(name, f"a fit of {name} failed, so its cost is unknown: {record.reason}")
        if method not in self.seconds:
            self.seconds[method], cost = defaultdict(list), record.seconds or 0.0
            if cost < LONG_FIT and record.status not in FAILURES:
                self.time(cell, method, replicate)
                return
        self.seconds[method][cell].append(cost)

    def predict(self, cell: int, method: int) -> float:
        means = {timed: float(np.mean(costs)) for timed, costs in self.seconds[method].items()}
        if cell in means:
            return means[cell]
        ratios = {timed: self.study.cells[cell].data.work / self.study.cells[timed].data.work for timed in means}
        nearest = min(ratios.values(), key=lambda ratio: abs(np.log(ratio)))
        return nearest * float(np.mean([means[timed] for timed in means if ratios[timed] == nearest]))
