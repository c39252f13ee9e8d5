"""Run fits on a Dask cluster, with a bounded number of tasks in flight."""

import pickle
import queue
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress

from distributed import Client, Future, KilledWorker, Worker, WorkerPlugin, get_worker

from ..clusters import check_versions
from ..errors import StudyError
from ..results.records import Record, Status
from ..study.bundle import Bundle
from ..study.model import Job
from ..worker.supervisor import Outcome, run_batch, stop_children
from .schedule import Schedule
from .serial import Deliver

BATCH_SECONDS = 0.5
BATCH_SECONDS_PER_WORKER = 0.05
"""Batches grow with the cluster, so that the driver sees at most 20 tasks a second."""
OVERRUN = 4
"""A batch that turns out this many times too long hands back the rest."""


def tasks_in_flight(workers: int) -> int:
    """One task runs and one waits on each worker. The rest show an adaptive cluster that there is more to do."""
    return 2 * workers + 4


class BundlePlugin(WorkerPlugin):
    """Brings a run's bundle to every worker, also those that join later, and ends its child processes afterwards."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self.name = f"fusedbench-{bundle.token}"

    def teardown(self, worker: Worker) -> None:
        stop_children(self.bundle.token)


def fit_batch(plugin: str, jobs: bytes, budget: float) -> Outcome:
    """The task. Its jobs come pickled, because Dask would otherwise search through each for dependencies."""
    installed = get_worker().plugins[plugin]
    assert isinstance(installed, BundlePlugin)
    return run_batch(installed.bundle, pickle.loads(jobs), budget)


class Dispatcher:
    def __init__(self, client: Client, bundle: Bundle, waiting: Iterator[Job], deliver: Deliver, capacity: int) -> None:
        """``capacity`` is the number of workers to have tasks for even before they arrive."""
        self.capacity = capacity
        self.checked: set[str] = set()
        self.client, self.plugin, self.deliver = client, BundlePlugin(bundle), deliver
        self.schedule = Schedule(waiting)
        self.flying: dict[Future, list[Job]] = {}
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.workers, self.counted, self.submitted = 0, -float("inf"), 0

    def run(self) -> None:
        self._meet_workers()
        with self._installed():
            while self._refill():
                try:
                    future = self.finished.get(timeout=0.5)
                except queue.Empty:
                    self.deliver([], 0, self.workers)
                else:
                    self._collect(future)

    @contextmanager
    def _installed(self) -> Iterator[None]:
        self.client.register_plugin(self.plugin)
        try:
            yield
        finally:
            if self.client.status == "running":
                with suppress(Exception):  # The cluster may be gone, which must not hide why the run ended.
                    self.client.cancel(list(self.flying))
                    self.client.sync(self.client._unregister_worker_plugin, name=self.plugin.name, callback_timeout=5)

    def _meet_workers(self) -> None:
        threads = self.client.nthreads()
        check_versions(self.client, set(threads) - self.checked)
        self.checked, self.workers, self.counted = set(threads), sum(threads.values()), time.monotonic()

    def _refill(self) -> bool:
        if self.client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost")
        if time.monotonic() - self.counted > 1:
            self._meet_workers()
        seconds = max(BATCH_SECONDS, BATCH_SECONDS_PER_WORKER * self.workers)
        room = tasks_in_flight(max(self.workers, self.capacity))
        while len(self.flying) < room and (batch := self.schedule.take(seconds)):
            self.submitted += 1
            arguments = self.plugin.name, pickle.dumps(batch), OVERRUN * seconds
            future = self.client.submit(fit_batch, *arguments, key=f"fits-{uuid.uuid4().hex}", priority=-self.submitted)
            self.flying[future] = batch
            future.add_done_callback(self.finished.put)
        return bool(self.flying)

    def _collect(self, future: Future) -> None:
        try:
            outcome = future.result(timeout=1)
        except TimeoutError:
            # The worker left with the result, and Dask computes it again.
            future.add_done_callback(self.finished.put)
            return
        except (KilledWorker, CancelledError):
            self._recover(self.flying.pop(future))
            return
        batch = self.flying.pop(future)
        future.release()
        records = outcome.records
        if outcome.killed and self.schedule.strike(batch[len(records) - 1]) == 1:
            records = records[:-1]
        for job, cost in zip(batch, outcome.costs[: len(records)], strict=False):
            self.schedule.observe(job, cost)
        self.schedule.give_back(batch[len(records) :])
        self.deliver(records, outcome.peak_bytes, self.workers)
        if outcome.error:
            raise StudyError(outcome.error)

    def _recover(self, batch: list[Job]) -> None:
        """Try the fits of a task that Dask gave up one by one, until a culprit shows."""
        strikes = [self.schedule.strike(job) for job in batch]
        if len(batch) == 1 and strikes[0] > 1:
            reason = "each Dask worker that ran it died"
            self.deliver([Record(batch[0].series, batch[0].replicate, Status.CRASHED, reason)], 0, self.workers)
        else:
            self.schedule.give_back(batch)
