"""What a study costs beyond its methods, on 10,000 and 100,000 tiny fits, and how it scales to two workers.

    python benchmarks/overhead.py [--fits 10000 100000] [--speedup REPLICATES]

Each size runs in a process of its own. The baseline is a bare loop that draws the same data and calls the same method.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import cpu_seconds

from fusedbench import simulate
from fusedbench.experiments import run
from fusedbench.experiments.driver import dispatch
from fusedbench.experiments.process import peak_bytes

STUDY = """\
p: 5
axes: {n: [10, 11, 12, 13, 14]}
methods: {tiny: {_target_: tiny.method}}
"""
METHOD = """\
import numpy as np

def method(samples):
    return np.stack([np.diag(1 / (y * y).mean(axis=0)) for y in samples])
"""


def bare_loop(fits: int) -> None:
    namespace: dict = {}
    exec(METHOD, namespace)
    rng = np.random.default_rng(0)
    for _ in range(fits):
        truth = simulate.draw_truth(simulate.banded, 5, 2, rng, params={"bands": 2})
        namespace["method"](simulate.draw_samples(truth.precision, [12, 12], rng))


def family_seconds() -> float:
    """CPU time of this process and all its descendants, the ended ones too."""
    me = psutil.Process()
    return sum(sum(process.cpu_times()[:4]) for process in (me, *me.children(recursive=True)))


def measure(fits: int) -> dict[str, float]:
    """Run one study on the default cluster, with the scheduler inside this process."""
    flying, tasks, collect = [], [], dispatch.Dispatcher._collect

    def counting(dispatcher: dispatch.Dispatcher, *arguments: object) -> None:
        flying.append(len(dispatcher.flying))
        tasks.append(time.process_time())
        collect(dispatcher, *arguments)

    dispatch.Dispatcher._collect = counting
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(STUDY)
        Path(folder, "tiny.py").write_text(METHOD)
        overrides = [f"replicates={fits // 5}", f"output={folder}/out", "cluster.workers=2"]
        wall, cpu = time.perf_counter(), family_seconds()
        results = run(Path(folder, "study.yaml"), overrides, progress=False)
        wall, cpu = time.perf_counter() - wall, family_seconds() - cpu
        assert (results.status == 0).all()
        return {
            "wall": wall,
            "cpu": cpu,
            "driver": tasks[-1] - tasks[0],
            "tasks": len(tasks),
            "flying": max(flying),
            "files": len(list(Path(folder, "out").rglob("*"))),
            "memory": peak_bytes(),
            "resume": cpu_seconds(lambda: run(Path(folder, "study.yaml"), overrides, progress=False))[0],
        }


def report_overhead(sizes: list[int]) -> None:
    bare = cpu_seconds(lambda: bare_loop(2000))[0] / 2000
    print(f"A bare loop takes {1e3 * bare:.2f} ms a fit. CPU times below cover all processes, with their start.")
    print("   fits  wall s  CPU s  overhead ms/fit  driver ms/fit  driver MB  tasks  in flight  files  resume s")
    for fits in sizes:
        output = subprocess.run([sys.executable, __file__, "--one", str(fits)], stdout=subprocess.PIPE, check=True)
        row = json.loads(output.stdout)
        print(
            f"{fits:7,} {row['wall']:7.1f} {row['cpu']:6.1f} {1e3 * (row['cpu'] / fits - bare):16.2f} "
            f"{1e3 * row['driver'] / fits:14.3f} {row['memory'] / 1e6:10.0f} {row['tasks']:6} {row['flying']:10} "
            f"{row['files']:6} {row['resume']:9.1f}"
        )


def report_speedup(replicates: int) -> None:
    """This needs two idle cores."""
    seconds = {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            run("scenario4", [f"replicates={replicates}", f"output={folder}", f"cluster.workers={workers}"])
            seconds[workers] = time.perf_counter() - start
    print(f"Scenario 4: {seconds[1]:.1f} s on one worker, {seconds[2]:.1f} s on two: {seconds[1] / seconds[2]:.2f} x")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fits", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--speedup", type=int, metavar="REPLICATES", help="also time scenario 4 on one and two workers")
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(json.dumps(measure(arguments.one)))
    elif arguments.fits:
        report_overhead(arguments.fits)
    if arguments.speedup:
        report_speedup(arguments.speedup)
