"""Compare a worker's packages with the driver's."""

import json
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version

from distributed import Client

from ..errors import StudyError
from ..results.provenance import PACKAGES, provenance

ESSENTIAL = ("python", "fusedbench", "dask", "distributed")
"""A worker cannot take tasks without these. Other differences may change the last digits, or the random draws."""


def own_versions() -> dict[str, str]:
    return dict(json.loads(provenance()["versions"]))


async def ask_versions(client: Client, address: str) -> dict[str, str]:
    """Raise OSError if the worker cannot be reached. Only the standard library runs there."""
    found = {}
    for name in ("python", *PACKAGES):
        call = (platform.python_version,) if name == "python" else (version, name)
        answer = (await client.run(*call, workers=[address], on_error="return"))[address]
        if isinstance(answer, OSError):
            raise answer
        found[name] = answer if isinstance(answer, str) else "none"
    return found


def differences(ours: Mapping[str, str], theirs: Mapping[str, str], address: str) -> Iterator[str]:
    """Refuse an essential mismatch, and yield any other."""
    for name, found in theirs.items():
        own = ours.get(name, "none")
        parts = 2 if name == "python" else None
        if own.split(".")[:parts] != found.split(".")[:parts]:
            message = f"version mismatch: {name} is {own} here, but {found}"
            if name in ESSENTIAL:
                raise StudyError(f"{message} on the worker {address}. Install the same version there.")
            yield message
