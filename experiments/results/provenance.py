"""The package versions and the machine that stored results name."""

import json
import os
import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil

PACKAGES = ("fusedbench", "numpy", "scipy", "igraph", "numba", "scikit-learn", "dask", "distributed", "xarray")


def provenance() -> dict[str, str]:
    """Name this process's package versions, as JSON, and its machine."""
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return {"versions": json.dumps(versions), "hardware": _hardware()}


def _hardware() -> str:
    """Describe the driver's machine."""
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{processor}, {cores} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}"
