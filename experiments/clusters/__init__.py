"""Where fits run: in this process, on local workers, on a scheduler that exists, or in a batch queue.

Dask loads only when a cluster is needed.
"""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from ..study.cluster import Cluster, Existing, Local, Queue

if TYPE_CHECKING:
    from distributed import Client


def open_client(cluster: Cluster) -> AbstractContextManager[Client | None]:
    """Give a client, or None for ``serial``. What was started here is shut down on leaving."""
    if isinstance(cluster, Local):
        from .local import open_local

        return open_local(cluster)
    if isinstance(cluster, Existing):
        from .existing import open_existing

        return open_existing(cluster)
    if isinstance(cluster, Queue):
        from .queues import open_queue

        return open_queue(cluster)
    return nullcontext()
