"""Run the same work in this checkout and in a baseline, each in a process of its own.

A script that uses this imports fusedbench only inside the functions that it sends, so that each side gets its own.
"""

import argparse
import multiprocessing
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any


class Sides:
    """This checkout first, and then the baseline if there is one."""

    def __init__(self, workers: list[ProcessPoolExecutor]) -> None:
        self._workers = workers

    def each(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call a function on all sides at once, so that a busy machine slows them alike."""
        futures = [worker.submit(function, *arguments) for worker in self._workers]
        return [future.result() for future in futures]

    def ours(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._workers[0].submit(function, *arguments).result()


def checkout(text: str) -> Path:
    """Read the option ``--baseline``."""
    if not Path(text, "experiments", "worker").is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a checkout of fusedbench, from release 2 on")
    return Path(text)


@contextmanager
def open_sides(baseline: Path | None) -> Iterator[Sides]:
    with ExitStack() as stack:
        workers, context = [], multiprocessing.get_context("spawn")
        for tree in filter(None, [Path(__file__).parents[1], baseline]):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            Path(folder, "fusedbench").symlink_to(tree.resolve())
            workers.append(stack.enter_context(ProcessPoolExecutor(1, context, _enter, (folder,))))
        yield Sides(workers)


def _enter(folder: str) -> None:
    sys.path.insert(0, folder)
    from fusedbench.experiments.process import keep_freed_memory

    keep_freed_memory()


def peak_megabytes(function: Callable[..., Any], *arguments: Any) -> float:
    """Return the most memory that a call allocates at one time."""
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
