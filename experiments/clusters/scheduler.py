"""A Dask scheduler inside the driver, with a pool of workers around it."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import psutil
from distributed import Client, Scheduler, SpecCluster
from distributed.security import Security

from .node import LOOPBACK, NO_DASHBOARD, QUIET
from .pool import Launcher, Load, Pool
from .watch import OwnClient, Terms, close_in_time, patience

DASHBOARD = {"dashboard": True, "dashboard_address": f"{LOOPBACK}:8787"}
FILES_PER_WORKER, SPARE_FILES = 5, 40


@contextmanager
def open_scheduler(
    make_launcher: Callable[[str], Launcher],
    terms: Terms,
    *,
    workers: int,
    dashboard: bool,
    security: Security | None = None,
    **address: str | None,
) -> Iterator[Client]:
    """Listen on ``address``, which is a host or an interface. ``make_launcher`` gets the scheduler's full address."""
    make_room_for(workers)
    options: dict[str, Any] = {"protocol": "tls" if security else "tcp", "port": 0, "security": security, **address}
    options |= DASHBOARD if dashboard else NO_DASHBOARD
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(QUIET))
        cluster = _start(options, security)
        stack.callback(close_in_time, cluster.close)
        if dashboard:
            port = cluster.scheduler.services["dashboard"].port
            print(f"Dashboard: http://{LOOPBACK}:{port}/status", file=sys.stderr, flush=True)
        client = OwnClient(cluster, terms, timeout=patience())
        stack.callback(close_in_time, client.close)

        async def load() -> Load:
            states = cluster.scheduler.workers.values()
            return Load(len(cluster.scheduler.tasks), {s.name: bool(s.processing or s.has_what) for s in states})

        terms.pool = stack.enter_context(Pool(make_launcher(cluster.scheduler_address), lambda: cluster.sync(load)))
        yield client


def _start(options: dict[str, Any], security: Security | None) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"Port \d+ is already in use")  # The dashboard takes another.
            return SpecCluster(
                scheduler={"cls": Scheduler, "options": options},
                security=security,
                silence_logs=logging.CRITICAL,
                shutdown_on_close=False,
            )
    except RuntimeError as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise ConnectionError(
            f"the scheduler could not start: {cause}. On a queue, see cluster.host and cluster.interface"
        ) from None


def make_room_for(workers: int) -> None:
    """Raise the limit on open files to what the workers' connections need. A Mac's is 256."""
    if sys.platform == "win32":
        return
    import resource

    taken = psutil.Process().num_fds() + SPARE_FILES
    needed = taken + FILES_PER_WORKER * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= 4 * needed:
        return
    for limit in (4 * needed, hard, needed):
        if limit >= max(needed, soft):
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
                return
    if soft < needed:
        fitting = (hard - taken) // FILES_PER_WORKER
        other = f"set cluster.workers={fitting}" if 0 < fitting < workers else "use cluster=serial"
        raise OSError(
            f"cluster.workers={workers} needs about {needed} open files, and the limit is {hard}. "
            f"Have it raised (ulimit -n), or {other}"
        )
