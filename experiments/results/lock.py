"""Claim an output folder, so that one run at a time writes to it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from ..errors import StudyError
from ..files import PARTIAL

STORE = "store"
LOCK = ".lock"
CONFIG = "config.yaml"
HEADER = "# Written by fusedbench. To run this study again: fusedbench run experiment=<this file>\n"


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold a folder for one run. The system frees the lock when the process ends, however it ends."""
    config = folder / CONFIG
    if folder.exists() and not folder.is_dir():
        raise StudyError(f"output: {folder} is a file, and not a folder")
    if config.is_file() and not (folder / STORE).is_dir() and not config.read_bytes().startswith(HEADER.encode()):
        raise StudyError(f"output: {folder} holds a {CONFIG} that a run would overwrite. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0.3)  # Long enough to outwait a look by `status`.
    except filelock.Timeout:
        raise StudyError(
            f"output: another run is using {folder}. Wait for it, stop it, or choose another folder."
        ) from None
    try:
        for leftover in (*folder.glob(f".*{PARTIAL}"), *folder.glob(f"{STORE}/.*{PARTIAL}")):
            leftover.unlink()
        yield
    finally:
        lock.release()


def is_live(folder: Path) -> bool:
    """Tell whether a run holds the folder."""
    try:
        if (folder / LOCK).exists():
            with filelock.FileLock(folder / LOCK, timeout=0):
                pass
    except OSError as error:
        return isinstance(error, filelock.Timeout)
    return False
