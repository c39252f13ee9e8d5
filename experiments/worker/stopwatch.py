"""Measure a method's own time, and hold it to its limit. Drawing, scoring and keeping its answers do not count."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Any

Guard = Callable[[float], AbstractContextManager[Any]]
"""Entered with the seconds that are left, it interrupts the method when they have passed."""


class TimeLimitExceeded(BaseException):
    """Raised into a method that has run out of time. A method's ``except Exception`` does not swallow it."""


class Stopwatch:
    """Adds up the wall and CPU time spent inside its ``with`` blocks."""

    def __init__(self, limit: float | None = None, guard: Guard | None = None) -> None:
        self.limit, self.guard = limit, guard
        self.seconds = self.cpu_seconds = 0.0
        self._guarded = ExitStack()

    def __enter__(self) -> None:
        self._wall, self._cpu = time.perf_counter(), time.process_time()
        if self.limit is not None and self.guard is not None:
            if self.seconds >= self.limit:
                raise TimeLimitExceeded
            self._guarded.enter_context(self.guard(self.limit - self.seconds))

    def __exit__(self, *error: object) -> None:
        with self._guarded:
            self.seconds += time.perf_counter() - self._wall
            self.cpu_seconds += time.process_time() - self._cpu
