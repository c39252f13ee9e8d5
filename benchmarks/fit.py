"""The whole default ``fusedbench fit`` command on wide data: two classes of 100 samples, standardized.

Usage: python benchmarks/fit.py P [--baseline CHECKOUT] [KEY=VALUE ...]

The truth is a chain of P variables, of which the second class lacks 5 edges. The baseline is the same command from
another checkout, such as one of release 1. Memory is the peak of the sum over all of the command's processes.
"""

import argparse
import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from fusedbench import simulate

SIZE = 100


def write_table(p: int, path: Path) -> None:
    truth = np.stack([simulate.planted(p, absent=absent) for absent in (0, 5)])
    rows = np.vstack(simulate.draw_samples(truth, [SIZE, SIZE], np.random.default_rng(0)))
    pd.DataFrame(rows).add_prefix("gene").assign(kind=np.repeat(["a", "b"], SIZE)).to_csv(path, index=False)


def measure(checkout: Path, table: Path, folder: Path, overrides: list[str]) -> np.ndarray:
    """Run a checkout's command, print what it took, and return its wall and CPU seconds."""
    folder.mkdir()
    (folder / "fusedbench").symlink_to(checkout.resolve())
    keys = [f"data.path={table}", "data.group=kind", "data.standardize=true", "output=fit", *overrides]
    command = [sys.executable, "-m", "fusedbench.experiments", "fit", *keys]
    start, before, peak = time.perf_counter(), _cpu_of_children(), 0
    with psutil.Popen(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(folder)}) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    wall, cpu = time.perf_counter() - start, _cpu_of_children() - before
    page, stored = ((folder / "fit" / name).stat().st_size / 1e6 for name in ("report.html", "fit.nc"))
    print(f"{checkout}: {wall:.0f} s of wall time, {cpu:.0f} CPU-seconds, {peak / 1e6:.0f} MB of memory;", end=" ")
    print(f"report.html {page:.1f} MB, fit.nc {stored:.0f} MB", flush=True)
    return np.array([wall, cpu])


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("p", type=int)
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("overrides", nargs="*")
    arguments = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as name:
        table = Path(name, "table.csv")
        write_table(arguments.p, table)
        ours = measure(Path(__file__).resolve().parents[1], table, Path(name, "ours"), arguments.overrides)
        if arguments.baseline:
            wall, cpu = measure(arguments.baseline, table, Path(name, "baseline"), arguments.overrides) / ours
            print(f"The baseline takes {wall:.1f} times the wall time, and {cpu:.1f} times the CPU time.")


if __name__ == "__main__":
    main()
