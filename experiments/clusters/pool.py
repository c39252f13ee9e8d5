"""Keep as many workers as the work needs. Replace those that leave, back off after a failure, and give up in time.

Dask's own scaling never learns of a job that died before it connected, and stops asking after a refusal.
"""

import itertools
import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from ..errors import StudyError, describe, warn
from ..process import AwakeClock

TICK_SECONDS = 0.5
FIRST_DELAY, LONGEST_DELAY = 2.0, 300.0
FIRST_TRIES = 5
"""Before any worker has connected, the settings are the likely cause. These tries span half a minute."""
LATER_TRIES = 20
"""Afterwards it is more likely an outage. These span about an hour."""
SURPLUS_SECONDS = 30.0
NOTICE_SECONDS = 60.0


class Warnings(set[str]):
    """The kinds of warning that have been given. A fault that repeats is told only once."""

    def once(self, kind: str, message: str) -> None:
        if kind not in self:
            self.add(kind)
            warn(message)


class Launcher(ABC):
    """One way to start workers. A job is the launcher's own name for what runs a worker."""

    least: int
    most: int
    threads = 1
    start_seconds = math.inf
    """The time in which a job's worker must connect."""

    @abstractmethod
    def submit(self, name: str) -> str:
        """Start a worker of this name, and return its job. Raise OSError if another try might succeed."""

    @abstractmethod
    def dead(self, jobs: Collection[str]) -> Collection[str]:
        """Pick out the jobs that will never bring a worker."""

    @abstractmethod
    def cancel(self, jobs: Collection[str]) -> None:
        """End jobs, which may have ended already."""

    @abstractmethod
    def account(self, job: str) -> str:
        """Say what is known of a job, and what to do about it, in whole sentences."""

    def final(self, error: OSError) -> Exception:
        """Return the error that ends a run after too many failures."""
        return error


@dataclass(frozen=True)
class Load:
    tasks: int
    is_busy: Mapping[str, bool]
    """By the name of each connected worker."""


@dataclass
class _Job:
    id: str
    submitted: float
    has_connected: bool = False


class Pool:
    """Works in a thread of its own. Whoever waits for results looks at ``failure``."""

    def __init__(self, launcher: Launcher, load: Callable[[], Load]) -> None:
        self.launcher, self._load = launcher, load
        self.failure: Exception | None = None
        self._jobs: dict[str, _Job] = {}
        self._names = (f"worker-{number}" for number in itertools.count())
        self._clock, self._closing = AwakeClock(), threading.Event()
        self._thread = threading.Thread(target=self._keep, daemon=True)
        self._error: OSError | None = None
        self._failures, self._failed_at, self._due, self._needed_at = 0, -math.inf, 0.0, 0.0
        self._has_worked = self._are_dying = False
        self._last_gone: str | None = None
        self._warnings = Warnings()

    def __enter__(self) -> "Pool":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()  # Each command of a launcher has its time limit.

    def account(self) -> str:
        """Describe the job that ended last, or else one that is waiting."""
        job = self._last_gone or next((job.id for job in list(self._jobs.values())), None)
        return "" if job is None else self.launcher.account(job)

    def _keep(self) -> None:
        try:
            while not self._closing.is_set():
                self.step(self._clock())
                self._closing.wait(TICK_SECONDS)
        except (OSError, StudyError) as error:
            self.failure = error
        except Exception as error:
            self.failure = ChildProcessError(f"workers could not be started: {describe(error)}")
        finally:
            self._drop(list(self._jobs))

    def step(self, now: float) -> None:
        """Bring the jobs in line with the load once."""
        load, launcher = self._load(), self.launcher
        self._follow(load, now)
        wanted = min(max(math.ceil(load.tasks / launcher.threads), launcher.least), launcher.most)
        if len(self._jobs) <= wanted:
            self._needed_at = now
            self._grow(wanted, now)
        elif now - self._needed_at > SURPLUS_SECONDS:
            spare = [name for name in reversed(self._jobs) if not load.is_busy.get(name)]
            self._drop(sorted(spare, key=load.is_busy.__contains__)[: len(self._jobs) - wanted])
        if self._error and not self._jobs and self._failures >= (LATER_TRIES if self._has_worked else FIRST_TRIES):
            raise launcher.final(self._error)
        is_waiting = not self._has_worked and self._jobs and not self._error
        if is_waiting and now > NOTICE_SECONDS and "waiting" not in self._warnings:
            self._warnings.once("waiting", f"no worker has connected yet. {self.account()}")

    def _follow(self, load: Load, now: float) -> None:
        for name, job in self._jobs.items():
            if name in load.is_busy and not job.has_connected:
                job.has_connected = self._has_worked = True
                self._failures, self._due, self._are_dying, self._last_gone = 0, now, False, None
        if left := [name for name, job in self._jobs.items() if job.has_connected and name not in load.is_busy]:
            # Under a limit on jobs, a place is now free.
            self._failures, self._due, self._last_gone = 0, now, self._jobs[left[-1]].id
            self._drop(left)
        starting = {job.id: name for name, job in self._jobs.items() if not job.has_connected}
        late = [job for job, name in starting.items() if now - self._jobs[name].submitted > self.launcher.start_seconds]
        if dead := [*late, *self.launcher.dead(starting.keys() - late)]:
            self._last_gone, self._are_dying = dead[-1], True
            # Jobs that were submitted together make one try.
            if any(self._jobs[starting[job]].submitted > self._failed_at for job in dead):
                self._fail(ChildProcessError(f"a worker failed to start. {self.account()}"), now)
            self._drop([starting[job] for job in dead])

    def _grow(self, wanted: int, now: float) -> None:
        while len(self._jobs) < wanted and now >= self._due and not self._closing.is_set():
            if self._are_dying and any(not job.has_connected for job in self._jobs.values()):
                return  # One job at a time is enough to learn whether they still die.
            name = next(self._names)
            try:
                self._jobs[name] = _Job(self.launcher.submit(name), now)
            except OSError as error:
                self._fail(error, now)

    def _fail(self, error: OSError, now: float) -> None:
        self._error, self._failed_at = error, now
        self._due = now + min(FIRST_DELAY * 2 ** min(self._failures, LATER_TRIES), LONGEST_DELAY)
        self._failures += 1
        self._warnings.once(type(error).__name__, f"{str(error).rstrip('.')}.\nTrying again, with growing pauses.")

    def _drop(self, names: Collection[str]) -> None:
        if names:
            self.launcher.cancel([self._jobs.pop(name).id for name in names])
