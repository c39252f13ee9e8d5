"""Turn queue settings into the arguments of a dask-jobqueue job."""

import math
import shlex
import sys
from pathlib import Path
from typing import Any

from distributed.security import Security

from ..process import ONE_THREAD
from ..study.cluster import Queue
from .local import LOOPBACK

KEYS = '"$FUSEDBENCH_KEYS"'


def job_arguments(settings: Queue, security: Security | None) -> dict[str, Any]:
    """One job is one worker with a thread for each core. Each thread runs its fits in a process of its own."""
    # The clock of a job starts before its worker does, and workers that started together should not leave together.
    margin = max(20, min(settings.walltime // 10, 300))
    worker = ["--lifetime", f"{settings.walltime - margin}s", "--lifetime-stagger", f"{margin // 4}s"]
    worker += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    prologue = [*settings.prologue, *(f"export {name}={value}" for name, value in ONE_THREAD.items())]
    if security is not None:
        prologue += _write_keys(security)
        worker += ["--tls-ca-file", f"{KEYS}/cert", "--tls-cert", f"{KEYS}/cert"]
        worker += ["--tls-key", f"{KEYS}/key"]
    arguments = {
        "job_name": "fusedbench",
        "cores": settings.cores,
        "processes": 1,
        "nanny": False,
        "memory": f"{settings.memory}B",
        "walltime": _walltime(settings),
        "queue": settings.queue,
        "project" if settings.kind in ("sge", "lsf") else "account": settings.account,
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": prologue,
        "worker_extra_args": worker,
        # -P keeps a file of the working folder from shadowing an installed package.
        "python": f"{shlex.quote(settings.python or sys.executable)} -P",
        "log_directory": settings.log_directory and str(Path(settings.log_directory).expanduser()),
    }
    if settings.kind == "sge":
        arguments["resource_spec"] = f"mem_free={math.ceil(settings.memory / settings.cores / 2**20)}M"
    return arguments


def _walltime(settings: Queue) -> str:
    if settings.kind == "lsf":
        return "{}:{:02d}".format(*divmod(math.ceil(settings.walltime / 60), 60))
    minutes, seconds = divmod(settings.walltime, 60)
    return "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), seconds)


def _write_keys(security: Security) -> list[str]:
    """Carry this run's keys inside the script, since the nodes may share no file system with the driver."""
    keys = security.get_tls_config_for_role("worker")
    lines = ["FUSEDBENCH_KEYS=$(mktemp -d) || exit 1", f"trap 'rm -rf {KEYS}' EXIT"]
    return lines + [f"cat > {KEYS}/{name} <<'END'\n{keys[name].strip()}\nEND" for name in ("cert", "key")]
