"""The paper's integrative design on simulated data: 11 data sets by 3 subtypes, p = 84, three penalties.

Usage: python benchmarks/integrative.py FOLDER [KEY=VALUE ...]

It times the whole ``fusedbench fit`` command, with any overrides, such as ``cluster=serial``. The baseline is a single
LOOCV score that refits from scratch without each sample, extrapolated from one fit at the chosen penalties.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from common import cpu_seconds

from fusedbench.estimators.ridge.fused import fused_ridge

P = 84
SUBTYPES = ("ABC", "III", "GCB")
SIZES = (
    (31, 13, 45), (51, 30, 96), (40, 18, 78), (31, 21, 49), (146, 97, 224), (64, 28, 89),
    (75, 42, 116), (23, 15, 52), (18, 17, 43), (86, 43, 142), (73, 20, 128),
)  # fmt: skip
PILOT_SIZES = (74, 71, 27)
GENES = [f"SIM{number:02d}" for number in range(1, P + 1)]


def simulate(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return data, pilot data and a directed graph, which lists the edges that all subtypes share."""

    def coefficients(edges: int) -> np.ndarray:
        present = np.tril(rng.random((P, P)) < 2 * edges / P**2, -1)
        return present * rng.choice([-1, 1], (P, P)) * rng.uniform(0.3, 0.6, (P, P))

    common, abc, gcb = coefficients(110), coefficients(15), coefficients(15)
    subtypes = dict(zip(SUBTYPES, [common + abc, common + (abc + gcb) / 2, common + gcb], strict=True))

    def data_set(sizes: tuple[int, ...]) -> pd.DataFrame:
        classes = []
        for subtype, size in zip(SUBTYPES, sizes, strict=True):
            system = np.eye(P) - subtypes[subtype] * rng.normal(1, 0.3, (P, P))
            rows = np.linalg.solve(system, rng.standard_normal((P, size))).T
            classes.append(pd.DataFrame(rows, columns=GENES).assign(subtype=subtype))
        return pd.concat(classes)

    data = pd.concat(data_set(sizes).assign(dataset=f"sim{number}") for number, sizes in enumerate(SIZES, 1))
    graph = pd.DataFrame(np.array(GENES)[np.argwhere(common)], columns=["child", "parent"])
    return data, data_set(PILOT_SIZES), graph


def write_analysis(folder: Path) -> Path:
    """Save the simulated tables, and the settings that name them."""
    for name, table in zip(("data", "pilot", "graph"), simulate(np.random.default_rng(0)), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)
    settings = {
        "title": "Simulated integrative design: 11 data sets by 3 subtypes",
        "data": {"path": "data.csv", "group": ["dataset", "subtype"]},
        "penalty": {"ordered": {"subtype": list(SUBTYPES)}},
        "target": {"graph": "graph.csv", "pilot": {"path": "pilot.csv"}},
        "network": {"cutoff": 0.999, "compare": ["ABC", "GCB"]},
    }
    (folder / "analysis.yaml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    return folder / "analysis.yaml"


def main(folder: Path, overrides: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    command = ["fit", f"analysis={write_analysis(folder)}", f"output={folder / 'fit'}", *overrides]
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "fusedbench.experiments", *command], check=True)
    wall, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = usage.ru_utime + usage.ru_stime

    result = xr.load_dataset(folder / "fit" / "fit.nc")
    arrays = [result[name].to_numpy() for name in ("covariance", "size", "penalty", "target")]
    refit, _ = cpu_seconds(lambda: fused_ridge(*arrays, tol=1e-6))
    samples = int(result["size"].sum())
    chosen = dict(zip(result["penalty_name"].to_numpy().flat, arrays[2].flat, strict=True))
    print(f"{result.sizes['group']} classes, p = {P}, {samples} samples")
    print(", ".join(f"{name} = {value:.3g}" for name, value in chosen.items() if name))
    print(f"score {result.attrs['cv_score']:.3f}, converged: {bool(result.attrs['converged'])}")
    print(f"the command: {wall:.0f} s of wall time, {cpu:.0f} CPU-seconds; peak {usage.ru_maxrss / 1e3:.0f} MB")
    print(f"one score by refitting: {samples * refit:.0f} CPU-seconds, or {samples * refit / cpu:.1f} whole commands")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
