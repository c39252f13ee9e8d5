"""A study's ``cluster`` settings as the head of a SLURM script, for parts that are submitted as a job array."""

import math

from ..errors import warn
from ..study.cluster import Cluster, Queue


def slurm_header(settings: Cluster) -> str:
    """Return the ``#SBATCH`` lines and then the prologue, and warn of the settings that have no place in them."""
    if not isinstance(settings, Queue):
        return ""
    if settings.kind != "slurm":
        warn(f"the study's cluster is {settings.kind}, so none of its settings is passed on to SLURM.")
        return ""
    for key in ("python", "log_directory"):
        if getattr(settings, key):
            warn(f"cluster.{key} is not passed on to the jobs of an array.")
    options = {
        "partition": settings.queue,
        "account": settings.account,
        "cpus-per-task": settings.cores,
        "mem": f"{math.ceil(settings.memory / 2**20)}M",
        "time": math.ceil(settings.walltime / 60),
    }
    directives = [f"--{name}={value}" for name, value in options.items() if value is not None]
    lines = [f"#SBATCH {directive}" for directive in (*directives, *settings.directives)]
    return "".join(f"{line}\n" for line in (*lines, *settings.prologue))
