"""Run fits on a Dask cluster, with a bounded number of tasks in flight, and a bounded number of tries for each fit."""

import pickle
import queue
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from distributed import Client, Future, KilledWorker

from ..clusters.watch import TICK_SECONDS, Watch, patience
from ..errors import StudyError, describe
from ..results.records import Record, Status
from ..study.bundle import Bundle
from ..study.model import Job
from ..worker.supervisor import Outcome
from .schedule import Schedule
from .serial import Deliver
from .task import BundlePlugin, fit_batch

BATCH_SECONDS = 0.5
BATCH_SECONDS_PER_WORKER = 0.05
"""Batches grow with the cluster, so that the driver sees at most 20 tasks a second."""
OVERRUN = 4
"""A batch that turns out this many times too long hands back the rest."""
TRIES = 3
"""For a fit whose process or worker is ended from outside."""
CUT_OFF = Status.TIMED_OUT, f"cut off {TRIES} times at the end of its job's time: raise cluster.walltime"
DIED = Status.CRASHED, "each worker that ran it died, perhaps for lack of memory (cluster.memory, cluster.walltime)"


def tasks_in_flight(workers: int) -> int:
    """One task runs and one waits on each worker. The rest show an adaptive cluster that there is more to do."""
    return 2 * workers + 4


@dataclass(frozen=True)
class Attempt:
    worker: str
    is_first: bool
    """Whether it is the worker's first batch, and so has all of its time."""
    retirement: float | None


@dataclass
class Flight:
    jobs: list[Job]
    future: Future
    attempt: Attempt | None = None


class Dispatcher:
    def __init__(self, client: Client, bundle: Bundle, waiting: Iterator[Job], deliver: Deliver, capacity: int) -> None:
        """``capacity`` is the number of workers to have tasks for even before they arrive."""
        self.client, self.deliver, self.capacity = client, deliver, capacity
        self.watch, self.plugin, self.schedule = Watch(client), BundlePlugin(bundle, patience()), Schedule(waiting)
        self.flying: dict[str, Flight] = {}
        self.news: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        """Events that Dask's thread has received, as calls for the driver's thread to make."""
        self.losses: Counter[tuple[str, int]] = Counter()
        self.submitted, self.looked = 0, 0.0

    @property
    def workers(self) -> int:
        return sum(self.watch.threads.values())

    def run(self) -> None:
        with self.watch, self._installed():
            while self._refill():
                with suppress(queue.Empty):
                    self.news.get(timeout=TICK_SECONDS)()
                if time.monotonic() - self.looked > TICK_SECONDS / 2:
                    self._look()

    @contextmanager
    def _installed(self) -> Iterator[None]:
        client, name = self.client, self.plugin.name

        async def remove() -> None:
            client.unsubscribe_topic(name)
            await client.cancel([flight.future for flight in self.flying.values()])
            await client.unregister_worker_plugin(name)

        client.subscribe_topic(name, lambda event: self.news.put(partial(self._begin, *event[1])))
        try:
            self.watch.broadcast(lambda: client.register_plugin(self.plugin))
            yield
        finally:
            self.watch.tidy(remove)

    def _refill(self) -> bool:
        seconds = max(BATCH_SECONDS, BATCH_SECONDS_PER_WORKER * self.workers)
        room = tasks_in_flight(max(self.workers, self.capacity))
        while len(self.flying) < room and (batch := self.schedule.take(seconds)):
            self._submit(batch, OVERRUN * seconds)
        return bool(self.flying)

    def _submit(self, batch: list[Job], budget: float) -> None:
        self.submitted += 1
        key, arguments = f"fits-{uuid.uuid4().hex}", (self.plugin.name, pickle.dumps(batch), budget)
        future = self.client.submit(fit_batch, *arguments, key=key, priority=-self.submitted)
        self.flying[key] = Flight(batch, future)
        fetch = self.watch.start(lambda: self.client.gather(future))
        fetch.add_done_callback(lambda done: self.news.put(partial(self._collect, key, done)))

    def _look(self) -> None:
        self.looked = time.monotonic()
        left = self.watch.check(is_busy=any(flight.attempt for flight in self.flying.values()))
        for key, flight in list(self.flying.items()):
            # A worker that retires hands its finished results on.
            if flight.attempt and flight.attempt.worker in left and flight.future.status != "finished":
                self._interrupt(key)
        self.deliver([], 0, self.workers)

    def _begin(self, key: str, worker: str, is_first: bool, life: float | None) -> None:
        self.watch.advance()
        if key in self.flying:
            self._interrupt(key)
        if key in self.flying:
            self.flying[key].attempt = Attempt(worker, is_first, None if life is None else time.monotonic() + life)

    def _interrupt(self, key: str) -> None:
        """Note that a task's worker has left. Dask runs the task again, as often as it is allowed to.

        Only a worker's first batch can be blamed, since a later one may just have started too late. So each worker
        either finishes a batch or uses up a try, and the run cannot go on for ever.
        """
        flight = self.flying[key]
        attempt, flight.attempt = flight.attempt, None
        if attempt is None or not attempt.is_first:
            return
        is_cut_off = attempt.retirement is not None and time.monotonic() > attempt.retirement
        if is_cut_off:
            message = f"a fit had a whole job to itself and was cut off. See cluster.walltime: it has {TRIES} tries."
            self.watch.terms.warnings.once("cut off", message)
        if self._blame(flight.jobs, *(CUT_OFF if is_cut_off else DIED)):
            del self.flying[key]
            self.watch.start(lambda: self.client.cancel([flight.future]))

    def _blame(self, batch: list[Job], status: Status, reason: str) -> bool:
        """Split a lost batch, or fail a lone fit that has used its tries. Return False if it is to run again as is."""
        if len(batch) > 1:
            for job in batch:
                self.schedule.isolate(job)
            self.schedule.give_back(batch)
        elif self._has_try_left(batch[0]):
            return False
        else:
            self.deliver([Record(batch[0].series, batch[0].replicate, status, reason)], 0, self.workers)
        return True

    def _has_try_left(self, job: Job) -> bool:
        self.schedule.isolate(job)
        self.losses[job.series, job.replicate] += 1
        return self.losses[job.series, job.replicate] < TRIES

    def _collect(self, key: str, fetch: futures.Future[Outcome]) -> None:
        if (flight := self.flying.pop(key, None)) is None:
            return
        try:
            self._accept(flight.jobs, _outcome(fetch))
        except KilledWorker:
            if not self._blame(flight.jobs, *DIED):
                self.schedule.give_back(flight.jobs)
        finally:
            flight.future.release()

    def _accept(self, batch: list[Job], outcome: Outcome) -> None:
        records = outcome.records
        if outcome.killed and (not outcome.began or self._has_try_left(batch[len(records) - 1])):
            records = records[:-1]
        for job, cost in zip(batch, outcome.costs[: len(records)], strict=False):
            self.schedule.observe(job, cost)
        self.schedule.give_back(batch[len(records) :])
        self.deliver(records, outcome.peak_bytes, self.workers)
        if outcome.error:
            raise StudyError(outcome.error)
        if not outcome.began:
            self.watch.setback()


def _outcome(fetch: futures.Future[Outcome]) -> Outcome:
    """A method's failures are records, so whatever is raised here is the cluster's."""
    try:
        return fetch.result()
    except (KilledWorker, futures.CancelledError):
        raise
    except Exception as error:
        raise ChildProcessError(
            f"a task failed on the cluster with {describe(error)}. See the workers' logs"
        ) from error
