"""The paper's integrative design on simulated data: 11 data sets by 3 subtypes, p = 84, three penalties.

Usage: python benchmarks/integrative.py [SCHEME] [OUTPUT]

It times the whole of ``fusedbench fit`` in one process on one thread, and sets that against one fit by the paper's
algorithm 1 at the chosen penalties. Refitting by it, one LOOCV score would take as many such fits as there are samples.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import cpu_seconds

from fusedbench.estimators.ridge import fused_ridge
from fusedbench.experiments.application import fit
from fusedbench.reports import write_fit_report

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


def main(scheme: str = "loocv", output: str | None = None) -> None:
    data, pilot, graph = simulate(np.random.default_rng(0))
    settings = {
        "title": "Simulated integrative design: 11 data sets by 3 subtypes",
        "penalty": {"ordered": {"subtype": SUBTYPES}, "scheme": scheme},
        "target": {"graph": graph, "pilot": {"path": pilot}},
        "network": {"cutoff": 0.999, "compare": ["ABC", "GCB"]},
    }
    seconds, result = cpu_seconds(lambda: fit(data, ["dataset", "subtype"], **settings))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(output or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        result.to_netcdf(folder / "fit.nc")
        drawing, _ = cpu_seconds(lambda: write_fit_report(result, folder))
    arrays = [result[name].to_numpy() for name in ("covariance", "size", "penalty", "target")]
    baseline, plain = cpu_seconds(lambda: fused_ridge(*arrays, solver="algorithm1"))
    chosen = dict(zip(result["penalty_name"].to_numpy().flat, arrays[2].flat, strict=True))
    print(f"{result.sizes['group']} classes, p = {P}, {len(data)} samples, scheme {scheme}")
    print(", ".join(f"{name} = {value:.3g}" for name, value in chosen.items() if name))
    print(f"score {result.attrs['cv_score']:.4f}, converged: {bool(result.attrs['converged'])}")
    print(f"search, score, networks and 999 permutations: {seconds:.0f} CPU-seconds; report: {drawing:.0f}")
    print(f"one fit by algorithm 1: {baseline:.1f} CPU-seconds (converged: {plain.converged})")
    print(
        f"the whole analysis costs {seconds / baseline:.0f} such fits; one LOOCV score by refitting costs {len(data)}"
    )


if __name__ == "__main__":
    main(*sys.argv[1:3])
