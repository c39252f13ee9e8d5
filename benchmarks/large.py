"""What the driver spends on a folder of many stored fits, and whether that grows faster than their number.

    python benchmarks/large.py [--fits 100000 1000000] [--cells 100]

The store is written directly, with random losses, in two parts of 500 files each: about as many as a week's run
leaves. Each size runs in a process of its own. The times are CPU seconds, after the imports.
"""

import argparse
import io
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from fusedbench.experiments import load
from fusedbench.experiments.cli import main
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.driver.request import prepare
from fusedbench.experiments.process import peak_bytes
from fusedbench.experiments.results import folder, store
from fusedbench.experiments.results.records import PENALTY, Record, Status

STUDY = """\
p: 5
cluster: serial
replicates: {replicates}
axes: {{n: {sizes}}}
defaults: [/method@methods.fused: fused_ridge, /method@methods.separate: separate_ridge]
"""
METHODS, FILES = 2, 500


def write_part(output: str, replicates: range) -> None:
    ((study, layout),) = prepare(compose(["experiment=study.yaml", f"output={output}"]))
    study.output.mkdir()
    folder.describe_study(study.output, layout)
    writer, rng = store.Writer(study.output / folder.STORE), np.random.default_rng(replicates.start)
    fits = [(series, replicate) for replicate in replicates for row in layout.series for series in row]
    for chunk in np.array_split(np.arange(len(fits)), FILES):
        for number in chunk:
            arrays = {metric.key: rng.random(2) for metric in study.metrics} | {PENALTY: rng.random((2, 2))}
            writer.add([Record(*fits[number], Status.OK, "", 0.1, 0.1, 0, arrays, {"evaluations": 20.0})])
        writer.flush()


def command(*words: str) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        if main(words):
            raise SystemExit(errors.getvalue())


def measure(fits: int, cells: int) -> tuple[dict[str, float], int]:
    steps = {
        "merge": lambda: command("merge", "--no-report", "whole", "a", "b"),
        "status": lambda: command("status", "whole"),
        "resume": lambda: command("run", "--no-report", "experiment=study.yaml", "output=whole"),
        "load": lambda: load("whole"),
    }
    seconds = {}
    for size in (2 * METHODS * cells, fits):  # The small one does the imports.
        replicates = size // (METHODS * cells)
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            Path("study.yaml").write_text(STUDY.format(replicates=replicates, sizes=list(range(10, 10 + cells))))
            write_part("a", range(0, replicates, 2))
            write_part("b", range(1, replicates, 2))
            for name, step in steps.items():
                start = time.process_time()
                step()
                seconds[name] = time.process_time() - start
    return seconds, peak_bytes()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fits", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--cells", type=int, default=100)
    arguments = parser.parse_args()
    for fits in arguments.fits:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, peak = process.submit(measure, fits, arguments.cells).result()
        times = ", ".join(
            f"{name} {value:.1f} s ({1e6 * value / fits:.0f} us a fit)" for name, value in seconds.items()
        )
        print(f"{fits:,} fits: {times}; at most {peak / 1e6:,.0f} MB", flush=True)
