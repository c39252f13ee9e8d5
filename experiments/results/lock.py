"""Claim an output folder, so that one run at a time writes to it."""

import errno
import json
import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import psutil

from ..errors import StudyError, warn
from ..files import PARTIAL

STORE = "store"
LOCK = ".lock"
CONFIG = "config.yaml"
HEADER = "# Written by fusedbench. To run this study again: fusedbench run experiment=<this file>\n"
HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
WINDOWS_BYTE = 1 << 20
"""Windows locks bytes, and hides them from others. This one is far past the owner's name."""


def check_output(folder: Path) -> None:
    """Refuse a path at which a run would destroy something, or that cannot become a folder."""
    for path in (folder, *folder.parents):
        if path.exists() and not path.is_dir():
            raise StudyError(f"{path} is a file, and not a folder", key="output")
    config = folder / CONFIG
    if config.is_file() and not (folder / STORE).is_dir() and not config.read_bytes().startswith(HEADER.encode()):
        raise StudyError(f"{folder} holds a {CONFIG} that a run would overwrite. Choose another folder.", key="output")


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Hold a folder for one run. The system frees the lock when the process ends, however it ends."""
    check_output(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LOCK).open("a+b", buffering=0) as file:
        is_alone = _take(file, folder)
        with suppress(OSError):  # A full disk is reported where it matters.
            file.truncate(0)
            file.write(json.dumps(_identity(os.getpid())).encode())
        try:
            if is_alone:
                for leftover in (*folder.glob(f".*{PARTIAL}"), *folder.glob(f"{STORE}/.*{PARTIAL}")):
                    leftover.unlink()
            yield
        finally:
            with suppress(OSError):
                file.truncate(0)
                _lock(file, release=True)  # Closing is not enough, if a method has forked.


def is_live(folder: Path) -> bool:
    """Tell whether a run holds the folder."""
    try:
        with (folder / LOCK).open("r+b" if os.access(folder / LOCK, os.W_OK) else "rb") as file:
            if is_free := _try(file):
                _lock(file, release=True)
            return not is_free
    except OSError:
        return _is_running_here(_owner(folder))


def _take(file: IO[bytes], folder: Path) -> bool:
    """Refuse a folder that is in use. Return whether it is certain that no other run is there."""
    try:
        for _ in range(6):  # Long enough to outwait a look by `status`.
            if _try(file):
                return True
            time.sleep(0.05)
    except OSError as error:
        if not _is_running_here(owner := _owner(folder)):
            last = f" It was last held by {_name(owner)}, which may have been killed." if owner else ""
            warn(
                f"{folder / LOCK} cannot be locked on this file system ({error.strerror}).{last} "
                "Going on: make sure that no other run uses this folder."
            )
            return False
    holder = f"{_name(owner)} holds" if (owner := _owner(folder)) else "it holds"
    raise StudyError(
        f"another run is using {folder}: {holder} {folder / LOCK}. Wait for it, stop it, or choose another folder.",
        key="output",
    )


def _try(file: IO[bytes]) -> bool:
    """Return False if another process has the lock. Raise OSError if the file system has no locks."""
    try:
        _lock(file)
    except OSError as error:
        if error.errno in HELD:
            return False
        raise
    return True


def _lock(file: IO[bytes], *, release: bool = False) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(WINDOWS_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK if release else msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file.fileno(), fcntl.LOCK_UN if release else fcntl.LOCK_EX | fcntl.LOCK_NB)


def _identity(pid: int) -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": pid, "started": psutil.Process(pid).create_time()}


def _owner(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        fields = json.loads((folder / LOCK).read_bytes())
        return {"host": str(fields["host"]), "pid": int(fields["pid"]), "started": float(fields["started"])}
    return None


def _is_running_here(owner: dict[str, Any] | None) -> bool:
    with suppress(psutil.Error, ValueError):
        if owner is not None and psutil.Process(owner["pid"]).status() != psutil.STATUS_ZOMBIE:
            return _identity(owner["pid"]) == owner
    return False


def _name(owner: dict[str, Any]) -> str:
    return f"process {owner['pid']} on {owner['host']}"
