"""Wait on a cluster without ever blocking in Dask, and end the wait when it has become hopeless.

No call has a timeout, which a slow link or a busy machine would outlast. The calls run on Dask's own thread, and the
waiting thread looks for signs that nothing will come.
"""

import asyncio
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, TypeVar

import dask
from dask.utils import parse_timedelta
from distributed import Client

from ..errors import StudyError, describe
from ..process import AwakeClock
from .pool import Pool, Warnings
from .versions import ask_versions, differences, own_versions

T = TypeVar("T")

TICK_SECONDS = 0.5
COURTESY_SECONDS = 10.0
"""The wait for what is good to have but not needed: the first workers' versions, and tidying up."""
SETBACKS, SETBACKS_PER_WORKER = 12, 3
LOST = "the connection to the Dask scheduler was lost"
UNREACHABLE = "A firewall may be in the way, or cluster.interface may have to name the network that they share"


def patience() -> float:
    """Return the seconds after which a silent process counts as lost: Dask's own setting for its workers."""
    return float(parse_timedelta(dask.config.get("distributed.scheduler.worker-ttl") or "5 minutes"))


@dataclass
class Terms:
    """What is known of a cluster. The defaults are for a user's own client."""

    max_wait: float = 7 * 86400
    is_local: bool = False
    pool: Pool | None = None
    checked: set[str] = field(default_factory=set)
    """The workers whose versions are known."""
    warnings: Warnings = field(default_factory=Warnings)


class OwnClient(Client):
    """A client that this program has opened."""

    def __init__(self, address: Any, terms: Terms, timeout: float) -> None:
        self.terms = terms
        super().__init__(address, timeout=timeout, set_as_default=False)


def close_in_time(close: Callable[[], object]) -> None:
    """Call ``close``, whose hang or failure must not cost a run its results, nor hide why it ended."""

    def attempt() -> None:
        with suppress(Exception):
            close()

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(COURTESY_SECONDS)


class Watch:
    def __init__(self, client: Client) -> None:
        self.client = client
        self.terms = client.terms if isinstance(client, OwnClient) else Terms()
        self.threads: dict[str, int] = {}
        """By the address of each worker."""
        self._clock, self._patience = AwakeClock(), 2 * patience()  # Dask removes a silent worker first.
        self._census: futures.Future[dict[str, int]] | None = None
        self._probes: dict[str, tuple[futures.Future[dict[str, str]], float]] = {}
        self._versions = {} if self.terms.is_local else own_versions()
        self._heard_at = self._active_at = 0.0
        self._setbacks = self._most_workers = 0

    def __enter__(self) -> "Watch":
        self._count(self.wait(self.client.nthreads))
        deadline = self._clock() + COURTESY_SECONDS
        while self._probes and self._clock() < deadline:
            futures.wait([probe for probe, _ in self._probes.values()], TICK_SECONDS)
            self.check()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: object) -> None:
        for probe, _ in self._probes.values():
            probe.cancel()
        # Dask has many ways to say that its client has closed. One that has reconnected has its tasks cancelled.
        is_unexplained = isinstance(error, Exception) and not isinstance(error, OSError | StudyError)
        if isinstance(error, futures.CancelledError) or (is_unexplained and not self.is_connected):
            raise ConnectionError(LOST) from error

    @property
    def is_connected(self) -> bool:
        return bool(self.client.status == "running")

    def start(self, call: Callable[[], Awaitable[T]]) -> futures.Future[T]:
        """Make a call on Dask's thread, where each of the client's methods returns an awaitable."""

        async def run() -> T:
            return await call()

        if not self.is_connected:
            raise ConnectionError(LOST)
        loop: Any = self.client.loop
        return asyncio.run_coroutine_threadsafe(run(), loop.asyncio_loop)

    def wait(self, call: Callable[[], Awaitable[T]], is_busy: Callable[[], bool] = lambda: False) -> T:
        """Return a call's result, however long it takes. ``is_busy`` is asked meanwhile whether work is going on."""
        return self._outlast(self.start(call), is_busy).result()

    def broadcast(self, call: Callable[[], Awaitable[object]]) -> None:
        """Make a call that goes to all workers, and again for as long as a worker's death may have broken it off."""
        deadline = self._clock() + self._patience
        while isinstance(error := (future := self._outlast(self.start(call), lambda: False)).exception(), OSError):
            if self._clock() > deadline:
                raise ConnectionError(f"a worker does not answer: {describe(error)}. {UNREACHABLE}")
            time.sleep(TICK_SECONDS)
        future.result()

    def _outlast(self, future: futures.Future[T], is_busy: Callable[[], bool]) -> futures.Future[T]:
        while not future.done():
            self.check(is_busy())
            futures.wait([future], TICK_SECONDS)
        return future

    def tidy(self, call: Callable[[], Awaitable[object]]) -> None:
        """Make a call that may fail or go unanswered."""
        with suppress(Exception):
            self.start(call).result(COURTESY_SECONDS)

    def check(self, is_busy: bool = False) -> set[str]:
        """Raise if there is no point in waiting on. Call it every second. It returns the workers that have left."""
        now, pool, before = self._clock(), self.terms.pool, set(self.threads)
        if pool is not None and pool.failure is not None:
            raise pool.failure
        if not self.is_connected:
            raise ConnectionError(LOST)
        if self._census is not None and self._census.done():
            census, self._census = self._census, None
            with suppress(OSError, futures.CancelledError):
                self._count(census.result())
        if self._census is None and now - self._heard_at > TICK_SECONDS:
            self._census = self.start(self.client.nthreads)
        if now - self._heard_at > self._patience:
            raise ConnectionError(f"the Dask scheduler has not answered for {_span(self._patience)}. See its log")
        self._read_probes(now)
        if is_busy:
            self._active_at = now
        if now - self._active_at > self.terms.max_wait:
            cause = "the workers have begun no fit" if self.threads else "there has been no worker"
            key = "" if self.terms.is_local else " (cluster.max_wait)"
            raise TimeoutError(f"{cause} for {_span(self.terms.max_wait)}{key}. {self._account()}")
        left = before - self.threads.keys()
        for _ in left:
            self.setback()
        return left

    def advance(self) -> None:
        """Note that work has begun or finished."""
        self._setbacks, self._active_at = 0, self._clock()

    def setback(self) -> None:
        """Note that a process was lost."""
        self._setbacks += 1
        if self._setbacks > SETBACKS + SETBACKS_PER_WORKER * self._most_workers:
            raise ChildProcessError(
                f"{self._setbacks} workers or their processes have ended in a row with nothing done, perhaps for lack "
                f"of memory or time. {self._account()}"
            )

    def _account(self) -> str:
        return self.terms.pool.account() if self.terms.pool else "See the logs of the scheduler and its workers."

    def _count(self, threads: dict[str, int]) -> None:
        self.threads, self._heard_at = threads, self._clock()
        self._most_workers = max(self._most_workers, len(threads))
        if not self.terms.is_local:
            for address in threads.keys() - self.terms.checked - self._probes.keys():
                self._probe(address, self._heard_at)

    def _probe(self, address: str, since: float) -> None:
        """Ask for a worker's versions, which also shows that its results can be fetched."""
        self._probes[address] = self.start(lambda: ask_versions(self.client, address)), since

    def _read_probes(self, now: float) -> None:
        warn_once = self.terms.warnings.once
        for address, (probe, since) in list(self._probes.items()):
            if probe.done() and not probe.cancelled() and probe.exception() is None:
                del self._probes[address]
                self.terms.checked.add(address)
                for difference in differences(self._versions, probe.result(), address):
                    warn_once(difference, f"{difference} on the worker {address}. Its numbers may differ.")
            elif address not in self.threads:
                self._probes.pop(address)[0].cancel()
            elif now - since > self._patience:
                raise ConnectionError(f"the scheduler cannot reach the worker {address}. {UNREACHABLE}")
            elif probe.done():
                if now - since > COURTESY_SECONDS:
                    warn_once(UNREACHABLE, f"the scheduler has not yet reached the worker {address}. {UNREACHABLE}.")
                self._probe(address, since)


def _span(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
