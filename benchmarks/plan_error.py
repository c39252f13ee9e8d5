"""The error of `fusedbench plan`, against finished runs on this machine.

    python benchmarks/plan_error.py WORKERS DIR [DIR ...]

The actual cost is a run's computing time multiplied by its workers, so it includes their start.
"""

import sys
from pathlib import Path

import numpy as np

from fusedbench.experiments import load
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.driver.pilot import estimate_cost
from fusedbench.experiments.driver.schedule import distinct
from fusedbench.experiments.study.build import build_studies


def main(workers: str, *folders: str) -> None:
    print("           planned s  actual s  ratio  planned MB  actual MB")
    for folder in folders:
        (study,) = build_studies(compose([f"experiment={Path(folder, 'config.yaml')}"]))
        everything = np.ones((len(study.cells), len(study.method_names), study.replicates), dtype=bool)
        cost, run = estimate_cost(study, distinct(study, everything)), load(folder).attrs
        seconds = run["wall_seconds"] * int(workers)
        print(
            f"{study.name} {cost.cpu_seconds:10.0f} {seconds:9.0f} {cost.cpu_seconds / seconds:6.2f} "
            f"{cost.peak_bytes / 1e6:11.0f} {run['peak_worker_bytes'] / 1e6:10.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
