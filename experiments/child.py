"""The process in which a worker's fits run, so that a method that hangs or crashes takes nothing else with it.

It reads pickled batches from its parent on standard input, and answers each fit as it finishes.
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")
PR_SET_PDEATHSIG = 1
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


def keep_freed_memory() -> None:
    """Left alone, glibc returns each large temporary array to the kernel, and page faults take a quarter of a fit.

    This is a call, not an environment variable, because Dask sets that variable the other way for its workers.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(M_MMAP_THRESHOLD, 32 << 20)
        mallopt(M_TRIM_THRESHOLD, 128 << 20)


def peak_bytes() -> int:
    """Return the largest resident memory that this process has had."""
    with suppress(OSError, IndexError):
        # Unlike getrusage's figure, this one does not start from the parent's.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    import psutil

    memory = psutil.Process().memory_info()
    return int(getattr(memory, "peak_wset", memory.rss))


def send(pipe: IO[bytes], *message: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        # The kernel does it, so it works even while compiled code holds the interpreter lock.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, where a method's prints and reads would corrupt them."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, answers


def _check_installed(expected: dict[str, str]) -> None:
    from fusedbench.experiments.errors import StudyError
    from fusedbench.experiments.identity import checksum
    from fusedbench.experiments.sources import find_installed

    for name, wanted in expected.items():
        source = find_installed(name)
        if source is None or checksum(source.text) != wanted:
            raise StudyError(
                f"a worker's copy of {name} is {'missing' if source is None else 'not the one this run started with'}. "
                "Install the same version everywhere, and run again in a new Python process."
            )


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    from fusedbench.experiments.fitting import Fitter

    @contextmanager
    def announce(limit: float) -> Iterator[None]:
        send(answers, "started", limit)
        yield

    (bundle,) = pickle.load(requests)
    _check_installed(bundle.installed)
    with Fitter(bundle, announce).opened() as fitter:
        send(answers, "ready", None)
        while True:
            jobs, budget = pickle.load(requests)
            start = time.perf_counter()
            for job in jobs:
                before = time.perf_counter()
                record = fitter.fit(job)
                now = time.perf_counter()
                send(answers, "record", (record, now - before))
                if now - start > budget:
                    break
            sys.stdout.flush()
            send(answers, "done", peak_bytes())


def main() -> None:
    _die_with(int(sys.argv[1]))
    keep_freed_memory()
    requests, answers = _take_pipes()
    (sys.path[:],) = pickle.load(requests)
    try:
        _serve(requests, answers)
    except (EOFError, BrokenPipeError):
        pass
    except (ValueError, ImportError) as error:
        send(answers, "error", str(error))


if __name__ == "__main__":
    main()
