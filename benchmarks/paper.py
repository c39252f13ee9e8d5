"""The CPU time of the whole paper, from a few replicates of every cell of its six scenarios.

Usage: python benchmarks/paper.py [--baseline CHECKOUT] [--replicates N] [--scenarios N ...] [--methods NAME ...]

A fit is timed with its scoring, on one thread, and scaled to the paper's replicates. BMGGM's chains are cut to a tenth,
and scaled too. Losses are compared with the baseline's fit by fit, by the median and the largest relative difference,
and then by the largest difference of a cell's mean.
"""

import argparse
import time
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from sides import Sides, checkout, open_sides

LOSSES = ("frobenius", "quadratic", "kullback_leibler")
CHAIN, CHAIN_CUT = {"iterations": 30_000, "burn_in": 10_000}, 10


@dataclass(frozen=True)
class Row:
    seconds: np.ndarray
    """Of each side."""
    fits: list[float]
    """The largest relative difference among each fit's losses."""
    cells: list[float]


@cache
def load(scenario: int) -> tuple[Any, Any]:
    from fusedbench.experiments.config.compose import compose
    from fusedbench.experiments.study.build import build_studies
    from fusedbench.experiments.worker.fitting import Fitter

    chain = [f"methods.bmggm.{key}={count // CHAIN_CUT}" for key, count in CHAIN.items() if scenario == 6]
    (study,) = build_studies(compose([f"experiment=scenario{scenario}", *chain]))
    return study, Fitter(study.bundle)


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


def relative_differences(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    # The spot-on target's loss can be zero but for rounding.
    return np.abs(ours - theirs) / np.maximum(theirs, 1e-6)


def measure(sides: Sides, scenario: int, method: int, count: int) -> Row:
    """Time all of a method's fits in a scenario, and compare their losses."""
    cells, names, replicates = sides.ours(describe, scenario)
    sides.each(fit, scenario, 0, method, 0)  # The first fit imports and compiles.
    seconds, fits, means = [], [], []
    for cell in range(cells):
        runs = [sides.each(fit, scenario, cell, method, replicate) for replicate in range(count)]
        seconds += [[side[0] for side in run] for run in runs]
        ours, theirs = (np.array([run[side][1] for run in runs]) for side in (0, -1))
        fits += [differences.max() for differences in relative_differences(ours, theirs)]
        means.append(relative_differences(ours.mean(axis=0), theirs.mean(axis=0)).max())
    scale = replicates / count * (CHAIN_CUT if names[method] == "bmggm" else 1)
    return Row(np.sum(seconds, axis=0) * scale, fits, means)


def show(label: str, rows: list[Row]) -> None:
    seconds = np.sum([row.seconds for row in rows], axis=0)
    line = f"{label:36}{seconds[0]:8.0f}"
    if len(seconds) > 1:
        fits, cells = np.concatenate([row.fits for row in rows]), np.concatenate([row.cells for row in rows])
        line += f"{seconds[1]:13.0f}{seconds[0] / seconds[1]:7.2f}"
        line += f"{np.median(fits):16.0e}{fits.max():9.0e}{cells.max():11.0e}"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=checkout)
    parser.add_argument("--replicates", type=int, default=1)
    parser.add_argument("--scenarios", type=int, nargs="+", choices=range(1, 7), default=range(1, 7))
    parser.add_argument("--methods", nargs="+")
    arguments = parser.parse_args()
    if arguments.replicates < 1:
        parser.error("--replicates must be 1 or more")
    against = "  Baseline, s  Ratio  Losses: median  largest  of a cell" if arguments.baseline else ""
    print(f"{'':36}{'CPU, s':>8}{against}")
    rows = defaultdict(list)
    with open_sides(arguments.baseline) as sides:
        for scenario in arguments.scenarios:
            for method, name in enumerate(sides.ours(describe, scenario)[1]):
                if name in (arguments.methods or [name]):
                    rows[scenario].append(measure(sides, scenario, method, arguments.replicates))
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
