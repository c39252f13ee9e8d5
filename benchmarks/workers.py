"""How busy one driver keeps many real workers on loopback, with a method that sleeps.

    python benchmarks/workers.py [--workers 64] [--seconds 1] [--fits-each 120]

A worker takes about 90 MB. All start on this machine's few cores, as they would not on a cluster, so the share that
tells of the driver is counted from when the last worker begins its first fit, until the last fit ends. A fit counts
for the time that it asks to sleep: its data, its metrics and any delay in waking count as lost.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from fusedbench.experiments import run

STUDY = """\
p: 5
n: 10
methods: {{sleep: {{_target_: sleeper.method, duration: {seconds}}}}}
"""
METHOD = """\
import os, time, types
import numpy as np

def method(samples, duration):
    diagnostics = {"began": time.time(), "pid": os.getpid()}
    time.sleep(duration)
    return types.SimpleNamespace(precision=[np.eye(5)] * len(samples), diagnostics=diagnostics)
"""


def main(workers: int, seconds: float, fits_each: int) -> None:
    fits = workers * fits_each
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(STUDY.format(seconds=seconds))
        Path(folder, "sleeper.py").write_text(METHOD)
        overrides = [f"replicates={fits}", f"output={folder}/out", f"cluster.workers={workers}"]
        start, cpu = time.time(), time.process_time()
        results = run(Path(folder, "study.yaml"), overrides, progress=False)
        wall, cpu = time.time() - start, time.process_time() - cpu
    began, pids = (results[name].to_numpy().ravel() for name in ("began", "pid"))
    if (results.status != 0).any() or len(set(pids)) != workers:
        raise SystemExit(f"Fits failed, or {len(set(pids))} processes took part and not {workers}. Raise --fits-each.")
    first, last = max(began[pids == pid].min() for pid in set(pids)), began.max() + seconds
    share = np.clip(began + seconds - first, 0, seconds).sum() / (workers * (last - first))
    print(f"{workers} workers ran {fits:,} fits of {seconds:g} s in {wall:.0f} s.")
    print(f"All had begun after {first - start:.0f} s. From then on, {share:.1%} of their time was in fits.")
    print(f"Over the whole run, with its start and its writing, it was {fits * seconds / workers / wall:.1%}.")
    print(f"The driver, with its scheduler, used {cpu / wall:.0%} of a core, or {1e3 * cpu / fits:.1f} ms a fit.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=1.0, help="of a fit")
    parser.add_argument("--fits-each", type=int, default=120)
    main(**vars(parser.parse_args()))
