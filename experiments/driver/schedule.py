"""Hand out the missing fits in batches of about equal time, replicate by replicate."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..study.model import Job, Study

LARGEST_BATCH = 2_000


def distinct(study: Study, todo: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Drop repeats from a ``(cell, method, replicate)`` mask. Cells share a fit when another method is swept."""
    seen: set[str | None] = {None}
    todo = todo.copy()
    for number, cell in enumerate(study.cells):
        for position, series in enumerate(cell.series):
            if series in seen:
                todo[number, position] = False
            seen.add(series)
    return todo


def jobs(study: Study, todo: NDArray[np.bool_]) -> Iterator[Job]:
    """Go by replicate first, so that a run stopped early has covered all cells and methods alike."""
    for replicate in range(todo.shape[2]):
        for cell, method in np.argwhere(todo[:, :, replicate]).tolist():
            yield study.job(cell, method, replicate)


class Schedule:
    def __init__(self, waiting: Iterator[Job]) -> None:
        self._waiting = waiting
        self._returned: deque[Job] = deque()
        self._costs: dict[str, float] = {}
        self._isolated: set[tuple[str, int]] = set()

    def take(self, seconds: float) -> list[Job]:
        """Return the next batch. A fit of unknown cost, or one that has lost a process before, travels alone."""
        batch: list[Job] = []
        total = 0.0
        while len(batch) < LARGEST_BATCH:
            job = self._returned.popleft() if self._returned else next(self._waiting, None)
            if job is None:
                break
            cost = self._costs.get(job.series, self._costs.get(job.method.call.target, seconds))
            total += seconds if (job.series, job.replicate) in self._isolated else cost
            if batch and total > seconds:
                self._returned.appendleft(job)
                break
            batch.append(job)
        return batch

    def observe(self, job: Job, seconds: float) -> None:
        """Learn a cost. The function's latest one stands in for series that have not run yet."""
        self._costs[job.series] = (self._costs.get(job.series, seconds) + seconds) / 2
        self._costs[job.method.call.target] = seconds

    def give_back(self, unfinished: Sequence[Job]) -> None:
        self._returned.extendleft(reversed(unfinished))

    def isolate(self, job: Job) -> None:
        """From now on, send a job alone, because a process died under it."""
        self._isolated.add((job.series, job.replicate))
