"""Write files so that a reader, a crash or a full disk never meets half of one."""

from __future__ import annotations

import io
import os
import sys
import time
import uuid
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray

PARTIAL = ".partial"
COMPRESSED: dict[str, Any] = {"zlib": True, "complevel": 1}
BUSY_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.6)
"""Windows cannot replace a file that is open, and a virus scanner or a sync client opens each new one for a moment."""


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
