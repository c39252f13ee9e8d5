"""Start or reach the cluster that the settings describe. Dask loads only when one is needed."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from fusedbench.experiments.clusters.settings import Cluster, Existing, Local, Queue

if TYPE_CHECKING:
    from distributed import Client


def open_client(cluster: Cluster) -> AbstractContextManager[Client | None]:
    """Give a client, or None for ``serial``. What was started here is shut down on leaving."""
    if isinstance(cluster, Local):
        from fusedbench.experiments.clusters.local import open_local

        return open_local(cluster)
    if isinstance(cluster, Existing):
        from fusedbench.experiments.clusters.existing import open_existing

        return open_existing(cluster)
    if isinstance(cluster, Queue):
        from fusedbench.experiments.clusters.queues import open_queue

        return open_queue(cluster)
    return nullcontext()
