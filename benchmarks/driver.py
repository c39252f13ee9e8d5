"""The driver's CPU time a fit, with many workers, and so how many workers one driver can feed.

    python benchmarks/driver.py [--workers 64] [--seconds 0.01 0.1 1 10]

The driver, its scheduler and its store are the real ones, with TLS as on a queue. The workers are real Dask workers on
loopback, but they share one other process, and in place of fitting they sleep and return records of the usual size.
Only the driver's process is timed, from when every worker has done two batches until it has done five.
"""

import argparse
import asyncio
import logging
import multiprocessing
import tempfile
import time
from collections.abc import Collection
from functools import partial
from unittest.mock import patch

import dask
import numpy as np
from distributed import Worker
from distributed.security import Security

from fusedbench.experiments import run
from fusedbench.experiments.clusters import node
from fusedbench.experiments.clusters.pool import Launcher
from fusedbench.experiments.clusters.scheduler import make_room_for, open_scheduler
from fusedbench.experiments.clusters.watch import Terms
from fusedbench.experiments.driver import dispatch, task
from fusedbench.experiments.driver.progress import Meter
from fusedbench.experiments.results.records import PENALTY, Record, Status
from fusedbench.experiments.worker.supervisor import Outcome

SERIES = 18
"""The cells of the quick study, times its methods."""
BATCHES = 7


class NoJobs(Launcher):
    """The benchmark starts the workers itself."""

    least = most = 0

    def submit(self, name: str) -> str:
        raise NotImplementedError

    def dead(self, jobs: Collection[str]) -> Collection[str]:
        return []

    def cancel(self, jobs: Collection[str]) -> None:
        pass

    def account(self, job: str) -> str:
        return ""


def sleep_through(seconds: float, bundle, jobs, budget, caller) -> Outcome:
    caller.on_begin()
    rng, records = np.random.default_rng(), []
    time.sleep(seconds * len(jobs))
    for job in jobs:
        arrays = {metric.key: rng.random(2) for metric in job.metrics} | {PENALTY: rng.random((2, 2))}
        records.append(Record(job.series, job.replicate, Status.OK, "", seconds, seconds, 0, arrays, {"steps": 20.0}))
    return Outcome(records, [seconds] * len(jobs), began=True)


def host_workers(address: str, security: Security, workers: int, seconds: float) -> None:
    async def serve() -> None:
        options = {"nthreads": 1, "host": node.LOOPBACK, "memory_limit": 0, "security": security, **node.NO_DASHBOARD}
        started = [await Worker(address, **options) for _ in range(workers)]
        await started[0].finished()

    logging.disable()
    make_room_for(2 * workers)
    task.run_batch = partial(sleep_through, seconds)
    with tempfile.TemporaryDirectory() as scratch, dask.config.set(node.QUIET | {"temporary-directory": scratch}):
        asyncio.run(serve())


def measure(workers: int, seconds: float) -> tuple[float, float]:
    """Return the driver's CPU seconds a fit, and the share of the workers' time for which they had a fit to do."""
    batch = max(1, int(max(dispatch.BATCH_SECONDS, dispatch.BATCH_SECONDS_PER_WORKER * workers) / seconds))
    marks, advance, security = [], Meter.advance, Security.temporary()

    def mark(meter: Meter, *counts: int) -> None:
        advance(meter, *counts)
        marks.append((meter.done, time.process_time(), time.perf_counter()))

    options = {"workers": workers, "dashboard": False, "security": security, "host": node.LOOPBACK}
    with (
        tempfile.TemporaryDirectory() as folder,
        open_scheduler(lambda _: NoJobs(), Terms(is_local=True), **options) as client,
        patch.object(Meter, "advance", mark),
    ):
        arguments = client.scheduler.address, security, workers, seconds
        host = multiprocessing.get_context("spawn").Process(target=host_workers, args=arguments, daemon=True)
        host.start()
        client.wait_for_workers(workers, timeout=600)
        replicates = (BATCHES * batch + 2) * workers // SERIES + 1
        run("quick", [f"replicates={replicates}", f"output={folder}"], client, progress=False)
    host.join(30)
    # The first two fits of each worker travel alone, since their cost is not yet known.
    first, last = (next(it for it in marks if it[0] >= (count * batch + 2) * workers) for count in (2, 5))
    fits, cpu, wall = np.subtract(last, first)
    return cpu / fits, fits * seconds / (workers * wall)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, nargs="+", default=[64])
    parser.add_argument("--seconds", type=float, nargs="+", default=[0.01, 0.1, 1, 10], help="of a fit")
    arguments = parser.parse_args()
    print("Workers  Fit, s  Driver, ms a fit  Share of its core  Workers busy")
    for workers in arguments.workers:
        for seconds in arguments.seconds:
            cost, busy = measure(workers, seconds)
            share = cost * busy * workers / seconds
            print(f"{workers:7}{seconds:8g}{1e3 * cost:18.2f}{share:19.0%}{busy:14.0%}", flush=True)
