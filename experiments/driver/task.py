"""What a Dask worker runs for a study: the plugin that holds its bundle, and the task that fits a batch."""

import pickle
import time
import uuid

import psutil
from distributed import Worker, WorkerPlugin, get_worker

from ..study.bundle import Bundle
from ..worker.supervisor import Caller, Outcome, run_batch, stop_children


class BundlePlugin(WorkerPlugin):
    """Brings a run's bundle to every worker, also those that join later, and ends its child processes afterwards."""

    def __init__(self, bundle: Bundle, patience: float) -> None:
        self.bundle, self.patience = bundle, patience
        self.name = f"fusedbench-{uuid.uuid4().hex}"
        self.has_answered = False
        """Whether this worker has come to the end of a batch."""

    def teardown(self, worker: Worker) -> None:
        stop_children(self.bundle.token)


def fit_batch(name: str, jobs: bytes, budget: float) -> Outcome:
    """The task. Its jobs come pickled, because Dask would otherwise search through each for dependencies."""
    worker = get_worker()
    plugin, key = worker.plugins[name], worker.get_current_task()
    assert isinstance(plugin, BundlePlugin)
    is_first = not plugin.has_answered

    def announce() -> None:
        """Tell the driver, which Dask leaves in the dark when it runs a task again."""
        life = worker.lifetime and worker.lifetime - (time.time() - psutil.Process().create_time())
        worker.log_event(name, [key, worker.address, is_first, life])

    def is_wanted() -> bool:
        """Dask lets a cancelled task run on."""
        return getattr(worker.state.tasks.get(key), "state", "cancelled") != "cancelled"

    outcome = run_batch(plugin.bundle, pickle.loads(jobs), budget, Caller(announce, is_wanted, plugin.patience))
    plugin.has_answered |= outcome.began and is_wanted()
    return outcome
