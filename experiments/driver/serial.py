"""Run fits in this process, where a debugger can reach them."""

import ctypes
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from ..process import ONE_THREAD, lending, peak_bytes
from ..results.records import Record
from ..study.bundle import Bundle
from ..study.model import Job
from ..worker.fitting import Fitter
from ..worker.stopwatch import TimeLimitExceeded

Deliver = Callable[[Sequence[Record], int, int], None]
"""Takes new records, a worker's peak memory and the number of workers."""


@contextmanager
def alarm(seconds: float) -> Iterator[None]:
    """Interrupt Python code after ``seconds``. Compiled code runs on until it returns."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        # Windows has no alarm signal, and other threads get none. This way does not break into a sleep.
        arguments = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(TimeLimitExceeded)
        timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, arguments)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()
        return

    def ring(*_: object) -> None:
        raise TimeLimitExceeded

    previous = signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def run_serially(bundle: Bundle, jobs: Iterable[Job], deliver: Deliver) -> None:
    # These reach the libraries that load later, and the programs that a method starts. But once numba has started its
    # threads, it refuses to compile if its variable changes.
    one_thread = {name: value for name, value in ONE_THREAD.items() if name != "NUMBA_NUM_THREADS"}
    with lending(os.environ, one_thread), Fitter(bundle, alarm).opened() as fitter:
        for count, job in enumerate(jobs):
            record = fitter.fit(job)
            is_worth_a_look = count % 100 == 0 or (record.seconds or 0) > 0.01
            deliver([record], peak_bytes() if is_worth_a_look else 0, 1)
