"""Workers in a SLURM, PBS, Grid Engine or LSF queue, through dask-jobqueue."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue
from distributed import Adaptive, Client, Status
from distributed.security import Security

from ..errors import StudyError
from ..study.cluster import Queue
from .job_script import job_arguments
from .local import NO_DASHBOARD, QUIET


class _PrivateJob:
    """A job whose script, which holds a key, is never readable by the machine's other users."""

    job_script: Any

    async def close(self) -> None:
        await super().close()  # type: ignore[misc]
        self.status = Status.closed  # Dask insists on this, also of a job that the queue refused.

    @contextmanager
    def job_file(self) -> Iterator[str]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "job.sh").write_text(self.job_script(), encoding="utf-8")
            yield str(Path(folder, "job.sh"))


class _KeysInScript:
    """A cluster that writes no keys to a shared folder, as dask-jobqueue would."""

    def _get_worker_security(self, security: Security | None) -> None:
        return None


class _Replacing(Adaptive):
    """Dask keeps counting a job whose worker has left, and so would never replace one that retired or expired."""

    cluster: Any
    _seen: frozenset[str] = frozenset()

    async def adapt(self) -> None:
        if self.cluster is not None:
            gone, self._seen = self._seen - self.observed, frozenset(self.observed)
            if gone:
                await self.cluster.scale_down(gone)
        await super().adapt()


def make_cluster(settings: Queue) -> Any:
    """Start the scheduler in this process, with no job yet."""
    kind = getattr(dask_jobqueue, f"{settings.kind.upper()}Cluster")
    security = Security.temporary() if settings.tls else None
    return type(kind.__name__, (_KeysInScript, kind), {})(
        job_cls=type(kind.job_cls.__name__, (_PrivateJob, kind.job_cls), {}),
        security=security,
        interface=settings.interface,
        scheduler_options=NO_DASHBOARD | ({"host": settings.host} if settings.host else {}),
        silence_logs=logging.ERROR,
        **job_arguments(settings, security),
    )


@contextmanager
def open_queue(settings: Queue) -> Iterator[Client]:
    command = getattr(dask_jobqueue, f"{settings.kind.upper()}Cluster").job_cls.submit_command
    if shutil.which(command) is None:
        raise StudyError(f"cluster={settings.kind}: there is no {command} here. Run on a node that can submit jobs.")
    with dask.config.set(QUIET), make_cluster(settings) as cluster:
        _submit_first(cluster, command)
        cluster.adapt(_Replacing, minimum=1, maximum=settings.workers, target_duration="100ms", wait_count=10)
        with Client(cluster, set_as_default=False) as client:
            yield client


def _submit_first(cluster: Any, command: str) -> None:
    """Submit one job and wait for the queue's answer, which adaptive scaling would only log."""

    async def submit() -> None:
        cluster.worker_spec.update(cluster.new_worker_spec())
        await cluster

    try:
        cluster.sync(submit)
    except RuntimeError as error:
        answer = " ".join(str(error).rpartition("stderr:")[2].split())
        raise StudyError(f"cluster: {command} refused the job: {answer}") from None
