"""Find a user's files, and write ours so that a reader, a crash or a full disk never meets half of one."""

from __future__ import annotations

import codecs
import io
import os
import sys
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray

PARTIAL = ".partial"
COMPRESSED: dict[str, Any] = {"zlib": True, "complevel": 1}
BUSY_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.6)
"""Windows cannot replace a file that is open, and a virus scanner or a sync client opens each new one for a moment."""
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def find_file(name: str, folders: Iterable[Path]) -> Path | None:
    """Look in each folder in turn. Any text may be given, also one that cannot be a path."""
    for folder in folders:
        with suppress(OSError, ValueError, RuntimeError):
            if (path := folder / Path(name).expanduser()).is_file():
                return path
    return None


def evident_encoding(content: bytes) -> str | None:
    """Name the encoding of a text that has a byte-order mark, or that is UTF-16 to judge by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if content[:200].count(0) > len(content[:200]) / 3:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return None


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    """Write beside ``path`` and move into place. Whoever has the old file open goes on reading that."""
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL}")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(temporary, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def _replace(source: Path, target: Path) -> None:
    for pause in BUSY_PAUSES if sys.platform == "win32" else ():
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def write_netcdf(dataset: xarray.Dataset, path: Path) -> None:
    """Save a Dataset, compressed. HDF5 builds it in memory, since that library does not recover from a full disk."""
    import dask

    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in dataset.data_vars.items():
        if variable.size > 999 and variable.dtype.kind in "fi":
            encoding[name] = dict(COMPRESSED)
        elif variable.size > 999 and variable.dtype.kind == "O" and "shard" in dataset.attrs:
            # Every part of a study has a place for each of its fits. As a netCDF string, which cannot be compressed,
            # an empty text takes 32 bytes, so a thousand parts of a million fits would take 32 GB.
            encoding[name] = COMPRESSED | {"dtype": "S1"}
    buffer = io.BytesIO()
    with dask.config.set(scheduler="synchronous"):  # Beside a user's Client, xarray would ask the cluster for a lock.
        dataset.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    write_atomically(path, buffer.getbuffer())
