"""The program of a worker, on this machine or in a queue's job."""

import argparse
import asyncio
import base64
import json
import logging
import os
import sys
import warnings

import dask
from distributed import Worker
from distributed.comm import get_address_host
from distributed.security import Security
from distributed.utils import get_ip

from ..worker.supervisor import start_ahead
from .spares import FOR_STUDY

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


def pack_keys(security: Security) -> str:
    """Put a run's certificate and key in one word, which a job gives its worker on standard input."""
    keys = security.get_tls_config_for_role("worker")
    return base64.b64encode(json.dumps([keys["cert"], keys["key"]]).encode()).decode()


def _unpack_keys(word: str) -> Security:
    if not word.strip():
        sys.exit("fusedbench: the run's key did not reach this job. The queue must pass on the driver's environment.")
    cert, key = json.loads(base64.b64decode(word))
    return Security(require_encryption=True, tls_ca_file=cert, tls_worker_cert=cert, tls_worker_key=key)


def _await_arguments() -> list[str]:
    """A local worker may start before its scheduler does, so it gets its arguments on standard input."""
    if not (line := sys.stdin.readline()):
        sys.exit()  # The driver has ended.
    return list(json.loads(line))


async def _serve(scheduler: str, interface: str | None, **options: object) -> None:
    worker = Worker(
        scheduler,
        interface=interface,
        host=None if interface else get_ip(get_address_host(scheduler)),
        security=_unpack_keys(sys.stdin.readline()) if scheduler.startswith("tls") else None,
        # The fits' memory is the child's. A limit here could only pause the worker, which would never resume.
        memory_limit=0,
        **NO_DASHBOARD,  # type: ignore[arg-type]
        **options,  # type: ignore[arg-type]
    )
    try:
        await worker
    except TimeoutError:
        sys.exit(f"fusedbench: the driver did not answer at {scheduler}. See cluster.interface and cluster.host.")
    await worker.finished()
    os._exit(0)  # An ordinary exit would wait for a task that is still running.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scheduler")
    parser.add_argument("--nthreads", type=int, default=1)
    parser.add_argument("--silence-logs", action="store_const", const=logging.CRITICAL)
    for name in ("name", "interface", "lifetime", "lifetime-stagger", "death-timeout", "local-directory"):
        parser.add_argument(f"--{name}")
    arguments = sys.argv[1:]
    if arguments == [FOR_STUDY]:
        start_ahead()
    if arguments in ([], [FOR_STUDY]):
        arguments = _await_arguments()
    options = vars(parser.parse_known_args(arguments)[0])  # dask-jobqueue adds a memory limit.
    if level := options.pop("silence_logs"):
        logging.disable(level)
        warnings.filterwarnings("ignore", "Creating scratch directories")  # On a busy machine, it blames the disk.
    with dask.config.set(QUIET), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_serve(**options))


if __name__ == "__main__":
    main()
