"""The Dask task: run a batch of fits in a child process that is kept for the next batch, and watch over it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ..errors import StudyError
from ..process import ONE_THREAD, peak_bytes
from ..results.records import Record, Status, timed_out
from ..study.bundle import Bundle
from ..study.model import Job
from . import child

KILLED = (-15, -9)
"""Exit statuses after SIGTERM and SIGKILL, which more often come from outside than from the method."""


@dataclass
class Outcome:
    """The records of a batch's first jobs. The others were not started."""

    records: list[Record] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    """Seconds for each record, with its data and metrics."""
    killed: bool = False
    """Whether the last record is a crash that a signal from outside may explain."""
    peak_bytes: int = 0
    """Of the worker and its child together."""
    error: str = ""
    """Why the study cannot go on."""


class _Child:
    def __init__(self, bundle: Bundle) -> None:
        self.token = bundle.token
        self.busy = True
        self.ready = False
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        kind, self.process = self._messages.get()
        if kind == "error":
            raise StudyError(f"a worker could not start a process for its fits: {self.process}")
        self.send(bundle)

    def _listen(self) -> None:
        # Linux ties a child's life to the thread that started it, so that is this one, which lasts as long.
        try:
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", child.START, str(os.getpid()), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **ONE_THREAD},
                start_new_session=True,
            )
        except OSError as error:
            self._messages.put(("error", error))
            return
        self._messages.put(("process", process))
        assert process.stdout is not None
        with process.stdout, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(process.stdout))
        self._messages.put(("exit", process.wait()))

    def send(self, *message: Any) -> None:
        with suppress(OSError, ValueError):  # A death shows among the answers.
            child.send(self.process.stdin, *message)

    def receive(self, timeout: float | None) -> tuple[str, Any]:
        while True:
            try:
                return self._messages.get(timeout=timeout or 1.0)
            except queue.Empty:
                if timeout is not None:
                    return "timeout", None
                if self.process.poll() is not None:
                    self.stop()  # A process that the method forked is keeping the pipe open.

    def stop(self) -> None:
        """End the child, with whatever it has started."""
        with suppress(OSError):
            if sys.platform == "win32":
                self.process.kill()
            else:
                os.killpg(self.process.pid, signal.SIGKILL)
        with suppress(OSError):
            self.process.stdin.close()
        self.process.wait()


_children: list[_Child] = []
_lock = threading.Lock()


def run_batch(bundle: Bundle, jobs: Sequence[Job], budget: float) -> Outcome:
    """Run jobs in order, until they are done, ``budget`` seconds have passed, or one has hung or crashed."""
    outcome, worker = Outcome(), _borrow(bundle)
    worker.send(jobs, budget)
    kind, value = _collect(worker, outcome)
    if kind == "done":
        outcome.peak_bytes = value + peak_bytes()
        worker.busy = False
        return outcome
    _discard(worker)
    if kind == "error":
        outcome.error = value
    elif not worker.ready and value not in KILLED:
        outcome.error = f"a worker's process for fits {_ending(value)} before its first fit. See the worker's log."
    elif len(outcome.records) < len(jobs):
        job = jobs[len(outcome.records)]
        crash = kind == "exit" and Record(job.series, job.replicate, Status.CRASHED, f"its process {_ending(value)}")
        outcome.records.append(crash or timed_out(job))
        outcome.costs.append(budget)
        outcome.killed = value in KILLED
    return outcome


def _collect(worker: _Child, outcome: Outcome) -> tuple[str, Any]:
    limit = None
    while True:
        kind, value = worker.receive(limit)
        limit = value if kind == "started" else None
        if kind == "record":
            outcome.records.append(value[0])
            outcome.costs.append(value[1])
        elif kind == "ready":
            worker.ready = True
        elif kind != "started":
            return kind, value


def _ending(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _borrow(bundle: Bundle) -> _Child:
    with _lock:
        for worker in _children:
            if worker.token == bundle.token and not worker.busy and worker.process.poll() is None:
                worker.busy = True
                return worker
        _children.append(_Child(bundle))
        return _children[-1]


def _discard(worker: _Child) -> None:
    with _lock:
        if worker in _children:
            _children.remove(worker)
    worker.stop()


def stop_children(token: str) -> None:
    """End this process's children for one bundle, busy or not."""
    for worker in [worker for worker in _children if worker.token == token]:
        _discard(worker)
