"""Worker processes on this machine."""

import logging
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec

import dask
from distributed import Client, LocalCluster

from ..process import ONE_THREAD
from ..study.cluster import Local

LOOPBACK = "127.0.0.1"
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
"""Dask serves HTTP even without a dashboard, so that server is held to loopback too."""
QUIET = {
    # Fits run in a child process, so there is nothing to profile, and the watchers would only take its core.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextmanager
def open_local(settings: Local) -> Iterator[Client]:
    with (
        dask.config.set(QUIET),
        _main_left_alone(),
        LocalCluster(
            n_workers=settings.workers,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs=dict(NO_DASHBOARD),
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=ONE_THREAD,
            preload=[__name__],
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def dask_setup(_: object) -> None:
    """Run in each worker. Ctrl-C reaches all processes of a terminal, but it is the driver that shuts them down."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _main_left_alone() -> Iterator[None]:
    """Keep new processes from running the user's script again, so that it needs no ``__main__`` guard."""
    main = sys.modules["__main__"]
    before, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before
