"""SSJGL beside its authors' recorded time, and what Guo's method and the fused elastic net cost when tuned."""

import numpy as np
from common import cpu_seconds, eigh_seconds

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.results.records import Status
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.study.model import Job
from fusedbench.experiments.worker.fitting import Fitter

AUTHORS_SECONDS, AUTHORS_EIGH_SECONDS = 69.0, 0.26e-3
"""SSJGL's R code on one replicate of Lingjærde's study, and one ``eigh`` at p = 50 on the machine where it ran."""

TREES = "experiment=lingjaerde", "share=40"
DENSE = "experiment=quick", "classes=equal", "p=50", "n=25", "groups=3", "topology.bands=15"
GUO = "standardize=true", "grid.sparsity={log:[0.02,0.5,10]}", "tune.by=bic"


def seconds(design: tuple[str, ...], method: str, *settings: str, replicates: int = 1) -> float:
    """Return the mean CPU time of a built-in method, with its tuning and scoring, in the first cell of a design."""
    overrides = [*design, f"+methods.timed={method}", *(f"++methods.timed.{setting}" for setting in settings)]
    (study,) = build_studies(compose(overrides))
    cell, fitter, times = study.cells[0], Fitter(study.bundle), []
    timed = cell.methods[study.method_names.index("timed")]
    study.bundle.function(timed.call.target).warm_up()
    for replicate in range(replicates):
        spent, record = cpu_seconds(
            lambda r=replicate: fitter.fit(Job("", r, cell.data, timed, study.metrics), catch=False)
        )
        assert record.status == Status.OK, record.reason
        times.append(spent)
    return float(np.mean(times))


def main() -> None:
    ours, theirs = seconds(TREES, "ssjgl", replicates=10), AUTHORS_SECONDS * eigh_seconds(50) / AUTHORS_EIGH_SECONDS
    print(f"SSJGL: {ours:.2f} s a fit, {theirs / ours:.0f} times as fast as its authors' code ({theirs:.0f} s, scaled)")
    for name, design in ("two trees, n = 50 and 80", TREES), ("three banded classes, n = 25", DENSE):
        print(f"At p = 50, {name}")
        print(f"  Guo's method, 10 penalties by BIC: {seconds(design, 'guo', *GUO):.1f} s")
        for kind in "lasso", "ridge":
            spent = seconds(design, "fused_elastic_net", f"kind={kind}")
            print(f"  Fused elastic net with {kind} fusion, as built in: {spent:.1f} s")


if __name__ == "__main__":
    main()
