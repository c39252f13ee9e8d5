"""Show how far a run is: a bar in a terminal, and a line now and then in a log."""

import sys
import time
from datetime import timedelta
from types import TracebackType

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

LOG_SECONDS = 30.0
REDRAW_SECONDS = 0.1
STALL_SECONDS = 600.0


class Meter:
    def __init__(self, name: str, total: int, *, shown: bool = True) -> None:
        self.name, self.total, self.shown = name, total, shown
        self.done = self.failed = 0
        self._start = self._updated = self._advanced = time.monotonic()
        console = Console(stderr=True)
        self._has_bar = shown and (console.is_terminal or console.is_jupyter)
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[text]}")
        # Without a thread of its own the bar stays out of a debugger's way.
        self._bar = Progress(
            *columns, console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        )
        self._task = self._bar.add_task(name, total=total, text="starting")

    def __enter__(self) -> "Meter":
        if self._has_bar:
            self._bar.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._show(1)
        if self._has_bar:
            self._bar.stop()

    def say(self, message: str) -> None:
        if self.shown:
            print(message, file=sys.stderr, flush=True)

    def advance(self, done: int, failed: int, workers: int) -> None:
        self.done += done
        self.failed += failed
        if done or not workers:
            self._advanced = time.monotonic()
        if time.monotonic() - self._updated > (REDRAW_SECONDS if self._has_bar else LOG_SECONDS):
            self._show(workers)

    def _show(self, workers: int) -> None:
        self._updated = time.monotonic()
        elapsed = self._updated - self._start
        parts = [f"{self.done:,}/{self.total:,} fits", f"{timedelta(seconds=round(elapsed))} elapsed"]
        if workers == 0:
            parts.append("waiting for workers")
        elif self.done:
            # Fits go replicate by replicate, so those done are a fair sample of those left.
            parts.append(f"{timedelta(seconds=round(elapsed * (self.total - self.done) / self.done))} left")
        if (stalled := self._updated - self._advanced) > STALL_SECONDS:
            parts.append(f"none finished for {timedelta(seconds=round(stalled))} (a method's time_limit ends a hang)")
        if self.failed:
            parts.append(f"{self.failed:,} failed")
        if self._has_bar:
            self._bar.update(self._task, completed=self.done, text=", ".join(parts), refresh=True)
        else:
            self.say(f"{self.name}: {', '.join(parts)}")
