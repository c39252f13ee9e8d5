"""Turn queue settings into a job script, through dask-jobqueue."""

import math
import shlex
import sys
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue

from ..process import ONE_THREAD
from ..study.cluster import Queue
from . import node

KEYS = "FUSEDBENCH_KEYS"
SITE_RESOURCES = ("job-cpu", "job-mem", "resource-spec", "ncpus", "mem")
"""Keys of a site's jobqueue.yaml that would take the place of the cores and the memory."""


def interface_of(settings: Queue) -> str | None:
    """Return the user's interface, or else the site's, unless the user has named a host."""
    return settings.interface or (None if settings.host else dask.config.get(f"jobqueue.{settings.kind}.interface"))


def make_job(settings: Queue, address: str, name: str) -> Any:
    """One job is one worker with a thread for each core. Each thread runs its fits in a process of its own."""
    # The clock of a job starts before its worker does, and workers that started together should not leave together.
    margin = max(20, min(settings.walltime // 10, 300))
    arguments = {
        "job_name": "fusedbench",
        "cores": settings.cores,
        "processes": 1,
        "memory": f"{settings.memory}B",
        "walltime": _walltime(settings),
        "queue": settings.queue,
        "project" if settings.kind in ("sge", "lsf") else "account": settings.account,
        "job_extra_directives": list(settings.directives),
        "job_script_prologue": [*settings.prologue, *(f"export {key}={value}" for key, value in ONE_THREAD.items())],
        "worker_command": node.__name__,
        "worker_extra_args": ["--lifetime", f"{settings.walltime - margin}s", "--lifetime-stagger", f"{margin // 4}s"],
        # -P keeps a file of the working folder from shadowing an installed package.
        "python": f"{shlex.quote(settings.python or sys.executable)} -P",
        "log_directory": settings.log_directory and str(Path(settings.log_directory).expanduser()),
    }
    if settings.kind == "sge":
        # Grid Engine ignores the first line of a script, and its queues' own shell is often csh.
        arguments["job_extra_directives"] = ["-S /bin/bash", *settings.directives]
        arguments["resource_spec"] = f"mem_free={math.ceil(settings.memory / settings.cores / 2**20)}M"
    site = dict.fromkeys(SITE_RESOURCES) | {"interface": interface_of(settings)}
    with dask.config.set({f"jobqueue.{settings.kind}.{key}": value for key, value in site.items()}):
        return getattr(dask_jobqueue, f"{settings.kind.upper()}Cluster").job_cls(address, name=name, **arguments)


def script_of(job: Any, keys: str | None) -> tuple[str, dict[str, str]]:
    """Return a script and its environment. The keys travel with the job, since nodes may share no files with us."""
    script = job.job_script().rstrip()
    if keys is None:
        return f"{script}\n", {}
    # LSF may show other users a job's script, and PBS and Grid Engine its environment.
    word, environment = (f"${KEYS}", {KEYS: keys}) if job.config_name == "lsf" else (keys, {})
    return f"{script} <<END\n{word}\nEND\n", environment


def _walltime(settings: Queue) -> str:
    if settings.kind == "lsf":
        return "{}:{:02d}".format(*divmod(math.ceil(settings.walltime / 60), 60))
    minutes, seconds = divmod(settings.walltime, 60)
    return "{:02d}:{:02d}:{:02d}".format(*divmod(minutes, 60), seconds)
