"""Start the processes of local workers, the first ones ahead of need.

A worker takes as long to import Dask as the driver takes to check a study, or to start its scheduler. So a spare
process imports meanwhile, on a core that would be idle, and is told later where to connect.
"""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..process import kill_family, start_module

FOR_STUDY = "--for-study"
"""Tells a spare that it will fit a study, so that it starts the process for those fits at once."""

_spares: list[subprocess.Popen[bytes]] = []
"""The oldest comes first."""


@contextmanager
def spare_workers(count: int, *arguments: str) -> Iterator[None]:
    """Bring the number of spare processes to ``count``. Those that get no use are ended on leaving."""
    try:
        _end_spares(keep=count)
        with suppress(OSError):  # If a worker is needed after all, ``start_worker`` meets the same error.
            while len(_spares) < count:
                _spares.append(_start(*arguments))
        yield
    finally:
        _end_spares(keep=0)


def start_worker(*arguments: str) -> subprocess.Popen[bytes]:
    """Run ``node.py`` with these arguments, in a spare process if there is one."""
    process = _spares.pop(0) if _spares else _start()
    assert process.stdin is not None
    with suppress(OSError), process.stdin:  # A death shows in the exit status.
        process.stdin.write(f"{json.dumps(arguments)}\n".encode())
    return process


def _start(*arguments: str) -> subprocess.Popen[bytes]:
    return start_module(f"{__package__}.node", *arguments, stdin=subprocess.PIPE)


def _end_spares(keep: int) -> None:
    while len(_spares) > keep:
        with _spares.pop() as process:
            kill_family(process)
