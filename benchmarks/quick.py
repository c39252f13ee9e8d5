"""The wall time of ``fusedbench run``, which is the quick study with its report, from the shell.

Usage: python benchmarks/quick.py [--baseline CHECKOUT] [--repeats N]

This needs two idle cores. Each checkout's first run compiles its kernels, and is shown apart. Then the checkouts take
turns, each time in an empty folder, and the medians are compared. One more run finds the peak of the memory of all
processes together, in which a shared library counts once.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import xarray


@contextmanager
def started(checkout: Path, links: Path) -> Iterator[tuple[psutil.Popen, Path]]:
    """Start a run, and give its process and output. ``links`` gets the checkout under its installed name."""
    if not links.exists():
        links.mkdir()
        (links / "fusedbench").symlink_to(checkout.resolve())
    command = [sys.executable, "-m", "fusedbench.experiments", "run", "cluster.workers=2"]
    # An installed package has its byte code, so a shell that forbids writing it would time the compiler.
    settings = {"PYTHONPATH": str(links), "PYTHONDONTWRITEBYTECODE": "", "NUMBA_CACHE_DIR": str(links / "kernels")}
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        with psutil.Popen(command, cwd=folder, env=os.environ | settings, stdout=log, stderr=log) as process:
            yield process, Path(folder, "results/quick")
        if process.returncode or not Path(folder, "results/quick/report.html").is_file():
            raise SystemExit(f"The run of {checkout} failed:\n{Path(folder, 'log').read_text()}")


def run_quick(checkout: Path, links: Path) -> tuple[float, xarray.Dataset]:
    """Return the wall time and the results of one run."""
    start = time.perf_counter()
    with started(checkout, links) as (process, output):
        process.communicate()
        seconds = time.perf_counter() - start
        results = xarray.Dataset() if process.returncode else xarray.load_dataset(output / "results.nc")
    return seconds, results


def peak_megabytes(checkout: Path, links: Path) -> float:
    peak = 0
    with started(checkout, links) as (process, _):
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_full_info().pss for each in family))
            time.sleep(0.2)
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be 1 or more")
    checkouts = {"This checkout": Path(__file__).resolve().parents[1]}
    if arguments.baseline:
        if not (arguments.baseline / "experiments").is_dir():
            parser.error(f"--baseline: {arguments.baseline} is not a checkout of fusedbench")
        checkouts["Baseline"] = arguments.baseline
    runs: dict[str, list[tuple[float, xarray.Dataset]]] = {name: [] for name in checkouts}
    with tempfile.TemporaryDirectory() as scratch:
        first = {name: run_quick(checkout, Path(scratch, name))[0] for name, checkout in checkouts.items()}
        for _ in range(arguments.repeats):
            for name, checkout in checkouts.items():
                runs[name].append(run_quick(checkout, Path(scratch, name)))
        memory = {name: peak_megabytes(checkout, Path(scratch, name)) for name, checkout in checkouts.items()}
    print(f"{'':14}{'Wall, s':>8}{'Least':>8}{'Most':>8}{'CPU of the methods, s':>23}{'First run':>11}{'MB':>6}")
    walls = {name: [seconds for seconds, _ in runs[name]] for name in runs}
    for name, wall in walls.items():
        methods = median(float(results.cpu_seconds.sum()) for _, results in runs[name])
        row = f"{name:14}{median(wall):8.1f}{min(wall):8.1f}{max(wall):8.1f}{methods:23.1f}"
        print(f"{row}{first[name]:11.1f}{memory[name]:6.0f}")
    if arguments.baseline:
        ours, theirs = (runs[name][0][1].frobenius for name in checkouts)
        ratio = median(walls["Baseline"]) / median(walls["This checkout"])
        print(f"{ratio:.2f} times as fast. Frobenius losses differ by at most {np.abs(ours / theirs - 1).max():.1e}.")


if __name__ == "__main__":
    main()
