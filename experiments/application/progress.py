"""Tell the user how far a fit is: a bar for each long stage in a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress
from rich.console import Console

Advance = Callable[[int], None]

REDRAW_SECONDS, LOG_SECONDS = 0.25, 10.0


class Progress:
    def __init__(self, *, shown: bool = True) -> None:
        self.shown = shown

    def say(self, line: str) -> None:
        if self.shown:
            print(line, file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, name: str, total: int) -> Iterator[Advance]:
        """Give a function that counts finished steps. A stage that ends quickly shows nothing."""
        console = Console(stderr=True)
        has_bar = self.shown and console.is_terminal
        columns = (
            progress.TextColumn(name, markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.description}"),
        )
        bar = progress.Progress(*columns, console=console, auto_refresh=False, transient=True, disable=not has_bar)
        task, done = bar.add_task("", total=total), 0
        start = updated = time.monotonic()

        def advance(steps: int) -> None:
            nonlocal done, updated
            done += steps
            if time.monotonic() - updated < (REDRAW_SECONDS if has_bar else LOG_SECONDS):
                return
            updated = time.monotonic()
            text = f"{done:,}/{total:,}, {timedelta(seconds=round(updated - start))} elapsed"
            if has_bar:
                bar.start()
                bar.update(task, completed=done, description=text, refresh=True)
            else:
                self.say(f"  {name}: {text}")

        try:
            yield advance
        finally:
            if bar.live.is_started:
                bar.stop()

    def track(self, steps: range, name: str) -> Iterator[int]:
        with self.stage(name, len(steps)) as advance:
            for step in steps:
                yield step
                advance(1)
