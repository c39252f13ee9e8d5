"""Compare the workers' packages with the driver's, before they compute anything."""

from __future__ import annotations

import json
import platform
import sys
from collections.abc import Collection
from contextlib import suppress
from importlib.metadata import version
from typing import TYPE_CHECKING

from ..errors import StudyError
from ..results.provenance import PACKAGES, provenance

if TYPE_CHECKING:
    from distributed import Client

ESSENTIAL = ("python", "fusedbench", "dask", "distributed")
"""A worker cannot take tasks without these. Other differences may change the last digits, or the random draws."""


def check_versions(client: Client, workers: Collection[str] | None = None) -> None:
    """Refuse an essential mismatch, and print any other. Only the standard library runs on the workers here."""
    addresses = list(client.nthreads() if workers is None else workers)
    if not addresses:
        return
    ours = json.loads(provenance()["versions"])
    for name in ("python", *PACKAGES):
        call = (platform.python_version,) if name == "python" else (version, name)
        with suppress(OSError):  # A worker that has just left needs no check.
            answers = client.run(*call, workers=addresses, on_error="return")
            theirs = {
                found if isinstance(found, str) else "none": address
                for address, found in answers.items()
                if not isinstance(found, OSError)
            }
            for found, address in theirs.items():
                _compare(name, ours.get(name, "none"), found, address)


def _compare(name: str, ours: str, theirs: str, address: str) -> None:
    parts = 2 if name == "python" else None
    if ours.split(".")[:parts] == theirs.split(".")[:parts]:
        return
    message = f"version mismatch: {name} is {ours} here, but {theirs} on the worker {address}"
    if name in ESSENTIAL:
        raise StudyError(f"{message}. Install the same version there.")
    print(f"Warning: {message}. Its numbers may differ.", file=sys.stderr, flush=True)
