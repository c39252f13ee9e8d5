"""The CPU time of the whole paper, from a few replicates of every cell of its six scenarios.

Usage: python benchmarks/paper.py [--baseline CHECKOUT] [--replicates N] [--scenarios N ...] [--methods NAME ...]

A fit is timed with its scoring, on one thread, and scaled to the paper's replicates. BMGGM's chains are cut to a tenth,
and scaled too. The baseline is another checkout, such as one of release 1. The two take turns fit by fit, so that a
busy machine slows both alike. What replicates share, such as the set-up of a ridge grid, weighs more when they are few.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

LOSSES = ("frobenius", "quadratic", "kullback_leibler")
CHAIN, CHAIN_CUT = {"iterations": 30_000, "burn_in": 10_000}, 10
# Where each name is now, and where it was in release 1.
HOMES = {
    "compose": ("config.compose", "compose"),
    "build_studies": ("study.build", "study"),
    "Fitter": ("worker.fitting", "fitting"),
    "keep_freed_memory": ("process", "child"),
}


def find(name: str) -> Any:
    # An editable install would answer a trial import with this checkout's module.
    is_first = Path(import_module("fusedbench.experiments").__path__[0], "fitting.py").exists()
    return getattr(import_module(f"fusedbench.experiments.{HOMES[name][is_first]}"), name)


def enter(folder: str) -> None:
    """Make this process a worker of the checkout that ``folder`` links to."""
    sys.path.insert(0, folder)
    find("keep_freed_memory")()


@cache
def load(scenario: int) -> tuple[Any, Any]:
    chain = [f"methods.bmggm.{key}={count // CHAIN_CUT}" for key, count in CHAIN.items() if scenario == 6]
    (study,) = find("build_studies")(find("compose")([f"experiment=scenario{scenario}", *chain]))
    return study, find("Fitter")(study.bundle)


def describe(scenario: int) -> tuple[int, tuple[str, ...], int]:
    study, _ = load(scenario)
    return len(study.cells), study.method_names, study.replicates


def fit(scenario: int, cell: int, method: int, replicate: int) -> tuple[float, np.ndarray]:
    """Return the CPU seconds of one fit, and its losses."""
    study, fitter = load(scenario)
    job = study.job(cell, method, replicate)
    with fitter.opened():
        start = time.process_time()
        record = fitter.fit(job, catch=False)
        seconds = time.process_time() - start
    return seconds, np.array([record.arrays[metric.key] for metric in job.metrics if metric.name in LOSSES])


def measure(workers: list[ProcessPoolExecutor], scenario: int, method: int, count: int) -> tuple[np.ndarray, float]:
    """Return each checkout's CPU seconds for all of a method's fits, and the largest relative difference of a loss."""
    cells, names, replicates = workers[0].submit(describe, scenario).result()
    for worker in workers:  # The first fit imports and compiles.
        worker.submit(fit, scenario, 0, method, 0).result()
    total, difference = np.zeros(len(workers)), 0.0
    for cell, replicate in np.ndindex(cells, count):
        fits = [worker.submit(fit, scenario, cell, method, replicate).result() for worker in workers]
        seconds, losses = zip(*fits, strict=True)
        total += seconds
        # The spot-on target's loss can be zero but for rounding.
        difference = np.maximum(difference, np.max(np.abs(losses[0] - losses[-1]) / np.maximum(losses[-1], 1e-6)))
    return total * replicates / count * (CHAIN_CUT if names[method] == "bmggm" else 1), difference


def show(label: str, rows: list[tuple[np.ndarray, float]]) -> None:
    seconds, difference = sum(row[0] for row in rows), np.max([row[1] for row in rows])
    against = f"{seconds[1]:13.0f}{seconds[0] / seconds[1]:7.2f}{difference:18.1e}" if len(seconds) > 1 else ""
    print(f"{label:36}{seconds[0]:8.0f}{against}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path)
    parser.add_argument("--replicates", type=int, default=1)
    parser.add_argument("--scenarios", type=int, nargs="+", choices=range(1, 7), default=range(1, 7))
    parser.add_argument("--methods", nargs="+")
    arguments = parser.parse_args()
    if arguments.replicates < 1:
        parser.error("--replicates must be 1 or more")
    if arguments.baseline and not (arguments.baseline / "experiments").is_dir():
        parser.error(f"--baseline: {arguments.baseline} is not a checkout of fusedbench")
    print(f"{'':36}{'CPU, s':>8}" + "  Baseline, s  Ratio  Losses differ by" * bool(arguments.baseline))
    rows = defaultdict(list)
    with ExitStack() as stack:
        workers, context = [], multiprocessing.get_context("spawn")
        for checkout in filter(None, [Path(__file__).resolve().parents[1], arguments.baseline]):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            Path(folder, "fusedbench").symlink_to(checkout.resolve())
            workers.append(stack.enter_context(ProcessPoolExecutor(1, context, enter, (folder,))))
        for scenario in arguments.scenarios:
            for method, name in enumerate(workers[0].submit(describe, scenario).result()[1]):
                if name in (arguments.methods or [name]):
                    rows[scenario].append(measure(workers, scenario, method, arguments.replicates))
                    show(f"Scenario {scenario}, {name}", rows[scenario][-1:])
    if not rows:
        parser.error("--methods: these scenarios have no such method")
    print()
    for scenario, parts in rows.items():
        show(f"Scenario {scenario}", parts)
    is_whole = len(rows) == 6 and not arguments.methods
    show("The whole paper" if is_whole else "All of these", [row for parts in rows.values() for row in parts])


if __name__ == "__main__":
    main()
