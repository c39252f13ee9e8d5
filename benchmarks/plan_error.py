"""The error of `fusedbench plan`, against a finished run of the paper on this machine.

python benchmarks/plan_error.py DIR WORKERS
"""

import sys
from pathlib import Path

import numpy as np

from fusedbench.experiments import load
from fusedbench.experiments.compose import compose
from fusedbench.experiments.pilot import estimate_cost
from fusedbench.experiments.schedule import distinct
from fusedbench.experiments.study import build_studies


def main(folder: str, workers: str) -> None:
    print("           planned s  actual s  ratio  planned MB  actual MB")
    for study in build_studies(compose(["experiment=paper"])):
        everything = np.ones((len(study.cells), len(study.method_names), study.replicates), dtype=bool)
        cost, run = estimate_cost(study, distinct(study, everything)), load(Path(folder, study.name)).attrs
        seconds = run["wall_seconds"] * int(workers)
        print(
            f"{study.name} {cost.cpu_seconds:10.0f} {seconds:9.0f} {cost.cpu_seconds / seconds:6.2f} "
            f"{cost.peak_bytes / 1e6:11.0f} {run['peak_worker_bytes'] / 1e6:10.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
