"""The Dask task: run a batch of fits in a child process that is kept for the next batch, and watch over it."""

import math
import pickle
import queue
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ..process import AwakeClock, ending, is_stopped, kill_family, peak_bytes, start_module
from ..results.records import Record, Status, timed_out
from ..study.bundle import Bundle
from ..study.model import Job
from . import child

KILLED = (-15, -9)
"""Exit statuses after SIGTERM and SIGKILL, which more often come from outside than from the method."""
LAST_WORDS_SECONDS = 5.0


@dataclass
class Outcome:
    """The records of a batch's first jobs. The others were not started."""

    records: list[Record] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    """Seconds for each record, with its data and metrics."""
    killed: bool = False
    """Whether the last record is a crash that a signal from outside may explain."""
    began: bool = False
    """Whether the child got as far as the batch."""
    peak_bytes: int = 0
    """Of the worker and its child together."""
    error: str = ""
    """Why the study cannot go on."""


@dataclass(frozen=True)
class Caller:
    """Whoever waits for a batch."""

    on_begin: Callable[[], None] = lambda: None
    is_waiting: Callable[[], bool] = lambda: True
    patience: float = 300.0
    """The seconds for which a child may stay suspended."""


class _Child:
    """Its pipes are served by threads, so that nothing that it does or leaves undone can block the task."""

    def __init__(self) -> None:
        self.token: str | None = None
        """That of the bundle which it serves, once it has one."""
        self.busy = False
        self.ready = False
        self._requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        kind, self.process = self._messages.get()
        if kind == "error":
            raise ChildProcessError(f"a worker could not start a process for its fits: {self.process}")
        threading.Thread(target=self._speak, daemon=True).start()

    def _listen(self) -> None:
        try:
            process = start_module(child.__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except Exception as error:
            self._messages.put(("error", error))
            return
        self._messages.put(("process", process))
        assert process.stdout is not None
        with process.stdout, suppress(Exception):  # The end of the pipe, or half a message.
            while True:
                self._messages.put(pickle.load(process.stdout))
        self._requests.put(b"")
        self._messages.put(("exit", process.wait()))

    def _speak(self) -> None:
        with suppress(OSError), self.process.stdin as pipe:  # A death shows among the answers.
            while request := self._requests.get():
                pipe.write(request)
                pipe.flush()

    def send(self, *message: Any) -> None:
        self._requests.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    def receive(self, limit: float, caller: Caller) -> tuple[str, Any]:
        """Return the next message, or ``timeout`` when the child has run for ``limit`` seconds without one."""
        clock, now, running, stopped, dead = AwakeClock(), 0.0, 0.0, 0.0, 0.0
        while running < limit:
            with suppress(queue.Empty):
                return self._messages.get(timeout=min(1.0, limit - running))
            before, now = now, clock()
            if self.process.poll() is not None:
                # A process that the method forked is keeping the pipe open.
                if not dead:
                    self.stop()
                if (dead := dead + now - before) > LAST_WORDS_SECONDS:
                    return "exit", self.process.returncode
            elif is_stopped(self.process):
                stopped += now - before
            else:
                running, stopped = running + now - before, 0.0
            if stopped > caller.patience or not caller.is_waiting():
                return "exit", KILLED[-1]
        return "timeout", None

    def stop(self) -> None:
        kill_family(self.process)
        self._requests.put(b"")


_children: list[_Child] = []
_lock = threading.Lock()


def run_batch(bundle: Bundle, jobs: Sequence[Job], budget: float, caller: Caller | None = None) -> Outcome:
    """Run jobs in order, until they are done, ``budget`` seconds have passed, or one has hung or crashed."""
    outcome, worker = Outcome(), _borrow(bundle)
    worker.send(jobs, budget)
    kind, value = _collect(worker, outcome, caller or Caller())
    if kind == "done":
        outcome.peak_bytes = value + peak_bytes()
        worker.busy = False
        return outcome
    _discard(worker)
    if kind == "error":
        outcome.error = value
    elif not worker.ready and value not in KILLED:
        outcome.error = f"a worker's process for fits {ending(value)} before its first fit. See the worker's log."
    elif len(outcome.records) < len(jobs):
        job = jobs[len(outcome.records)]
        if kind == "exit":
            outcome.records.append(Record(job.series, job.replicate, Status.CRASHED, f"its process {ending(value)}"))
        else:
            outcome.records.append(timed_out(job))
        outcome.costs.append(budget)
        outcome.killed = value in KILLED
    return outcome


def _collect(worker: _Child, outcome: Outcome, caller: Caller) -> tuple[str, Any]:
    limit = math.inf
    while True:
        if worker.ready and not outcome.began:
            outcome.began = True
            caller.on_begin()
        kind, value = worker.receive(limit, caller)
        limit = value if kind == "limit" else math.inf
        if kind == "record":
            outcome.records.append(value[0])
            outcome.costs.append(value[1])
        elif kind == "ready":
            worker.ready = True
        elif kind != "limit":
            return kind, value


def start_ahead() -> None:
    """Start a child for the first bundle to come, so that it imports while its worker waits."""
    with _lock, suppress(ChildProcessError):  # The first batch meets the same error, and reports it.
        _children.append(_Child())


def _borrow(bundle: Bundle) -> _Child:
    with _lock:
        for worker in _children:
            if worker.token in (bundle.token, None) and not worker.busy and worker.process.poll() is None:
                break
        else:
            worker = _Child()
            _children.append(worker)
        if worker.token is None:
            worker.token = bundle.token
            worker.send(bundle)
        worker.busy = True
        return worker


def _discard(worker: _Child) -> None:
    with _lock:
        if worker in _children:
            _children.remove(worker)
    worker.stop()


def stop_children(token: str) -> None:
    """End this process's children for one bundle, busy or not."""
    for worker in [worker for worker in _children if worker.token == token]:
        _discard(worker)
