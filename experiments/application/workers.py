"""The costly parts of a fit, spread over a Dask cluster: the classes of each LOOCV score, and the permutations.

The parts are put together in a fixed order, so the cluster changes no number.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import cached_property, partial
from itertools import count
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from ...estimators.arrays import Array
from ...estimators.networks.homogeneity import ScoreProblem, ScoreTest
from ...estimators.tuning.classes import Classes
from ...estimators.tuning.leave_one_out import Score, Spread
from ..process import keep_freed_memory
from .progress import Advance, Progress

if TYPE_CHECKING:
    from distributed import Client, Future

    from ..clusters.watch import Watch

T = TypeVar("T")
ClientOpener = Callable[[], AbstractContextManager["Client | None"]]

MAX_ENTRIES = 20_000_000
"""The precision entries of the largest fit."""
MAX_TASKS = 200
MIN_PERMUTATIONS = 25
MIN_SCORE_WORK = 2e6
"""A score with fewer samples times precision entries takes a fraction of a second, and is not worth sending."""
MIN_TEST_WORK = 3e9
"""A test with fewer multiplications, at one matrix product for each permutation, ends before a cluster has started."""


def _ignore(steps: int) -> None:
    pass


class Workers(ExitStack):
    """A cluster that starts when it is first needed, and is shut down on leaving."""

    def __init__(self, open_client: ClientOpener) -> None:
        super().__init__()
        self._open_client = open_client

    @cached_property
    def _watch(self) -> Watch | None:
        if (client := self.enter_context(self._open_client())) is None:
            return None
        from ..clusters.watch import Watch

        return self.enter_context(Watch(client))

    def map(
        self, function: Callable[[int], T], items: Sequence[int], tasks: int, advance: Advance = _ignore
    ) -> list[T]:
        """Apply ``function`` to the items in at most ``tasks`` tasks. A single task runs in this process."""
        tasks = min(tasks, len(items), MAX_TASKS)
        if tasks < 2 or (watch := self._watch) is None:
            return _apply(function, items, advance)
        client = watch.client
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, unlike scattered data, needs no worker yet, and is computed again if its worker is lost.
            shared = client.submit(_same, function, pure=False)
        futures = [client.submit(_on_worker, shared, items[first::tasks], pure=False) for first in range(tasks)]
        parts = _gather(watch, futures, lambda task: advance(len(items[task::tasks])))
        return [parts[index % tasks][index // tasks] for index in range(len(items))]


def _gather(watch: Watch, futures: list[Future], note: Callable[[int], None]) -> list[Any]:
    """Wait for the results, and ``note`` the number of each task as it ends."""
    from distributed import KilledWorker

    pending = dict(enumerate(futures))

    def is_busy() -> bool:
        for task in [task for task, future in pending.items() if future.done()]:
            del pending[task]
            note(task)
            watch.advance()
        return bool(watch.threads)

    try:
        parts = watch.wait(lambda: watch.client.gather(futures), is_busy)
    except KilledWorker:
        raise ChildProcessError(
            "workers keep dying, perhaps for lack of memory. Lower cluster.workers, or use cluster=serial"
        ) from None
    watch.advance()
    return list(parts)


def spread_scores(classes: Classes, workers: Workers, say: Callable[[str], None]) -> Spread:
    """Return the ``map`` for the LOOCV scores of these classes. Costly scores go to the cluster, and are printed."""
    if classes.sizes.sum() * classes.targets.size < MIN_SCORE_WORK:
        return map
    numbers = count(1)

    def spread(score_class: Callable[[int], Score], groups: range) -> list[Score]:
        # Each task holds all classes, so together they may take no more memory than the largest fit does alone.
        shares = workers.map(score_class, groups, MAX_ENTRIES // classes.targets.size)
        say(f"  LOOCV score {next(numbers)}: {sum(share.value for share in shares):.2f}")
        return shares

    return spread


def run_score_test(
    problem: ScoreProblem, permutations: int, seed: int, workers: Workers, progress: Progress
) -> ScoreTest:
    """Run the test. A permutation depends on its number alone."""
    n, p = problem.rows.shape
    work = permutations * p * (n**2 if isinstance(problem.target, float) else p * max(n, p))
    tasks = permutations // MIN_PERMUTATIONS if work >= MIN_TEST_WORK else 1
    with progress.stage("Permutations", permutations) as advance:
        null = workers.map(partial(_permute, problem, seed), range(permutations), tasks, advance)
    return problem.conclude(np.concatenate(null))


def _permute(problem: ScoreProblem, seed: int, number: int) -> Array:
    return problem.permuted(seed, [number])


def _same(value: T) -> T:
    return value


def _apply(function: Callable[[int], T], items: Sequence[int], advance: Advance = _ignore) -> list[T]:
    results = []
    with threadpool_limits(1):
        for item in items:
            results.append(function(item))
            advance(1)
    return results


def _on_worker(function: Callable[[int], T], items: Sequence[int]) -> list[T]:
    keep_freed_memory()
    return _apply(function, items)
