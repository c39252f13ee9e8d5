"""The dispatcher on a real scheduler, with workers in this process and a stand-in for their children."""

import logging
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import dask
import pytest
from distributed import Client, Scheduler, SpecCluster, Worker, get_worker

from fusedbench.experiments.clusters import watch
from fusedbench.experiments.clusters.node import LOOPBACK, NO_DASHBOARD, QUIET
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.driver import dispatch, task
from fusedbench.experiments.results.records import Record, Status
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.worker.supervisor import Outcome


class Rig:
    """The fits of the replicates in ``endless`` run until they are no longer wanted, but for ``spared`` batches."""

    def __init__(self, cluster, threads, wait_until):
        self.cluster, self.threads, self.wait_until, self.workers = cluster, threads, wait_until, []
        self.endless, self.spared, self.reason, self.records = set(), 0, "", {}
        self.stuck = set()
        (self.study,) = build_studies(compose(["experiment=study.yaml"]))

    def run_batch(self, bundle, jobs, budget, caller):
        caller.on_begin()
        self.spared -= 1
        if self.spared < 0 and self.endless & {job.replicate for job in jobs}:
            self.stuck.add(place := (get_worker().address, get_worker().get_current_task()))
            while caller.is_waiting() and self.endless:
                time.sleep(0.01)
            self.stuck.remove(place)
        records = [Record(job.series, job.replicate, Status.OK, self.reason) for job in jobs]
        return Outcome(records, [0.001] * len(jobs), began=True)

    def add_worker(self, **options):
        async def start():
            return await Worker(self.cluster.scheduler_address, nthreads=1, host=LOOPBACK, **NO_DASHBOARD, **options)

        self.workers.append(self.cluster.sync(start))
        return self.workers[-1]

    def end_worker_in_a_fit(self, lifetime):
        worker = self.add_worker()
        worker.lifetime = lifetime
        self.wait_until(lambda: self.is_known_stuck(worker))
        self.cluster.sync(worker.close, executor_wait=False)

    def is_known_stuck(self, worker):
        """Tell whether the driver has heard of an endless batch on this worker, and has all its other results."""
        flights = list(self.dispatcher.flying.items())
        begun = [key for key, flight in flights if flight.attempt and flight.attempt.worker == worker.address]
        return len(begun) == 1 and (worker.address, begun[0]) in self.stuck

    def start(self, client, replicates):
        def deliver(records, peak_bytes, workers):
            self.records |= {record.replicate: record for record in records}

        jobs = (self.study.job(0, 0, replicate) for replicate in range(replicates))
        self.dispatcher = dispatch.Dispatcher(client, self.study.bundle, jobs, deliver, 1)
        return self.threads.submit(self.dispatcher.run)

    def connect(self, address=None, **terms):
        return watch.OwnClient(address or self.cluster.scheduler_address, watch.Terms(**{"is_local": True} | terms), 30)


@pytest.fixture
def rig(project, monkeypatch):
    for module in (watch, dispatch):
        monkeypatch.setattr(module, "TICK_SECONDS", 0.02)
    scheduler = {"cls": Scheduler, "options": {"host": LOOPBACK, "protocol": "tcp", **NO_DASHBOARD}}
    with (
        dask.config.set(QUIET),
        ThreadPoolExecutor() as threads,
        SpecCluster(scheduler=scheduler, silence_logs=logging.CRITICAL) as cluster,
    ):
        rig = Rig(cluster, threads, project.wait_until)
        monkeypatch.setattr(task, "run_batch", rig.run_batch)
        yield rig
        rig.endless.clear()
        for worker in rig.workers:
            cluster.sync(worker.close, executor_wait=False)


@contextmanager
def slow_link(port):
    """Pass connections on at 1 MB/s, until the event that is yielded with the address is cleared."""
    is_up = threading.Event()
    is_up.set()

    def copy(source, target):
        with suppress(OSError), source, target:
            while data := source.recv(50_000):
                is_up.wait()
                target.sendall(data)
                time.sleep(len(data) / 1e6)
            target.shutdown(socket.SHUT_RDWR)

    def accept():
        with suppress(OSError):
            while True:
                ends = server.accept()[0], socket.create_connection((LOOPBACK, port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=copy, args=pair, daemon=True).start()

    with socket.create_server((LOOPBACK, 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield f"tcp://{LOOPBACK}:{server.getsockname()[1]}", is_up
        server.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize(
    ("lifetime", "status", "advice"),
    [(1e-6, Status.TIMED_OUT, "raise cluster.walltime"), (None, Status.CRASHED, "died")],
)
def test_a_fit_that_outlasts_its_workers_fails(rig, lifetime, status, advice):
    rig.endless = {0}
    with rig.connect() as client:
        run = rig.start(client, 1)
        for _ in range(dispatch.TRIES):
            assert 0 not in rig.records
            rig.end_worker_in_a_fit(lifetime)
        rig.add_worker()
        run.result(60)
    assert rig.records[0].status == status and advice in rig.records[0].reason


def test_an_endless_fit_fails_alone_though_it_came_in_a_batch(rig):
    rig.endless = {15}
    with rig.connect() as client:
        run = rig.start(client, 30)
        while not run.done():
            worker = rig.add_worker()
            rig.wait_until(lambda worker=worker: run.done() or rig.is_known_stuck(worker))
            rig.cluster.sync(worker.close, executor_wait=False)
        run.result()
    assert len(rig.records) == 30 and [number for number, record in rig.records.items() if record.status] == [15]


def test_a_fit_that_began_late_in_a_workers_life_is_not_blamed(rig, monkeypatch):
    monkeypatch.setattr(dispatch, "TRIES", 1)
    rig.endless, rig.spared = {0, 1}, 1
    with rig.connect() as client:
        run = rig.start(client, 2)
        rig.end_worker_in_a_fit(1e-6)
        rig.endless.clear()
        rig.add_worker()
        run.result(60)
    assert [record.status for record in rig.records.values()] == [Status.OK] * 2


def test_a_failed_fit_frees_the_worker_that_dask_has_already_given_it_to(rig):
    """This rests on the state that a Dask worker keeps of its tasks."""
    rig.endless = {0}
    rig.add_worker()
    with rig.connect() as client:
        rig.start(client, 1)
        rig.wait_until(lambda: rig.stuck)
        client.cancel([flight.future for flight in rig.dispatcher.flying.values()])
        rig.wait_until(lambda: not rig.stuck)


def test_a_large_result_crosses_a_slow_link_and_a_client_serves_many_rounds(rig):
    rig.add_worker()
    with slow_link(rig.cluster.scheduler.port) as (address, _), Client(address, set_as_default=False) as client:
        for rig.reason in random.Random(0).randbytes(1_000_000).hex(), "next round":
            rig.start(client, 1).result(60)
            assert rig.records[0].reason == rig.reason
    assert not rig.workers[0].plugins.keys() & {rig.dispatcher.plugin.name}


def test_a_scheduler_that_falls_silent_ends_the_run(rig, monkeypatch):
    monkeypatch.setattr(watch, "COURTESY_SECONDS", 0.1)
    rig.endless = {0}
    rig.add_worker()
    with slow_link(rig.cluster.scheduler.port) as (address, is_up), rig.connect(address) as client:
        run = rig.start(client, 1)
        rig.wait_until(lambda: rig.stuck)
        is_up.clear()
        rig.dispatcher.watch._patience = 0.5
        error = run.exception(60)
        is_up.set()
    assert isinstance(error, ConnectionError) and "has not answered" in str(error)


def test_a_scheduler_that_closes_ends_the_run(rig, project):
    with rig.connect() as client:
        run = rig.start(client, 1)
        project.wait_until(lambda: rig.cluster.scheduler.tasks)
        rig.cluster.close()
        assert isinstance(error := run.exception(60), ConnectionError) and "was lost" in str(error)


def test_a_run_without_workers_ends(rig):
    with rig.connect(max_wait=0.2) as client, pytest.raises(TimeoutError, match=r"no worker for"):
        rig.start(client, 1).result(60)


def test_a_worker_that_cannot_be_reached_ends_the_run(rig, monkeypatch):
    def probe_again_much_later(self, address, since):
        probe(self, address, since - 1e6 * (address in self._probes))

    probe = watch.Watch._probe
    monkeypatch.setattr(watch.Watch, "_probe", probe_again_much_later)
    monkeypatch.setattr(watch, "COURTESY_SECONDS", 60)
    rig.cluster.scheduler.rpc.timeout = 0.1
    with socket.socket() as closed, rig.connect(is_local=False) as client:
        closed.bind((LOOPBACK, 0))
        rig.add_worker(contact_address=f"tcp://{LOOPBACK}:{closed.getsockname()[1]}")
        with pytest.raises(ConnectionError, match=r"cannot reach the worker.*cluster\.interface"):
            rig.start(client, 1).result(60)


def test_processes_that_are_always_killed_at_their_start_end_the_run_and_blame_no_fit(rig, monkeypatch):
    def killed(bundle, jobs, budget, caller):
        return Outcome([Record(jobs[0].series, jobs[0].replicate, Status.CRASHED)], [1], killed=True)

    monkeypatch.setattr(task, "run_batch", killed)
    rig.add_worker()
    with rig.connect() as client, pytest.raises(ChildProcessError, match="ended in a row with nothing done"):
        rig.start(client, 1).result(60)
    assert not rig.records
