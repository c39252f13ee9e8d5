"""The shipped studies, cut down, from the command line to the page."""

import csv
from pathlib import Path

import numpy as np
import pytest

from fusedbench.experiments import load

SHORT_CHAIN = "methods.bmggm.iterations=2000", "methods.bmggm.burn_in=500"
COARSE = "methods.ridge.grid.ridge={log:[1,100,4]}", "methods.lasso.grid.sparsity={log:[0.1,1,3]}"


@pytest.mark.parametrize(
    "lines",
    [
        ("quick", "n=10"),
        ("scenario1", "p=20", "n=25"),
        ("scenario2", "p=30", "n=25"),
        ("scenario3", "p=10", "n=25"),
        ("scenario4", "p=12"),
        ("scenario5", "p=8", "graph=scale_free_1,scale_free_unequal", "n=25", *COARSE),
        ("scenario6", "p=6", *SHORT_CHAIN),
    ],
    ids=lambda lines: lines[0],
)
def test_a_built_in_study_runs_and_every_claim_finds_its_comparisons(project, lines):
    status, output = project.command(
        "run", "cluster=serial", "replicates=1", "output=out", f"experiment={lines[0]}", *lines[1:]
    )
    assert status == 0, output
    results = load("out")
    assert np.array_equal(results.frobenius.notnull().all("group"), results.status <= 1)
    assert list(Path("out/figures").glob("*.pdf")) and "data:image/png" in Path("out/report.html").read_text()
    claims = csv.DictReader(Path("out/tables/claims.csv").read_text().splitlines())
    idle = [row["claim"] for row in claims if "none" in row["comparisons"]]
    assert all(name.startswith("denser") for name in idle)


def test_the_example_comparison(project, has_r_glasso):
    study = Path(__file__).parents[3] / "examples" / "comparison" / "study.yaml"
    lines = ["replicates=1", "n=15", "p=6", *([] if has_r_glasso else ["~methods.r_glasso"])]
    status, output = project.command("run", f"experiment={study}", "cluster=serial", "output=out", *lines)
    assert status == 0, output
    results = load("out")
    assert (results.status == 0).all() and (results.spectral**2 <= results.frobenius).all() and not results.oracle.any()


def test_the_pilot_measures_each_shape_and_scales_to_the_rest(project, monkeypatch):
    from fusedbench.experiments.driver import pilot
    from fusedbench.experiments.results.records import Record
    from fusedbench.experiments.worker.supervisor import Outcome

    def run_batch(bundle, jobs, budget):
        seconds = 9 * jobs[0].data.sizes[0]
        return Outcome([Record("", 0, 0, seconds=seconds)], [seconds], peak_bytes=2 * 10**8)

    monkeypatch.setattr(pilot, "run_batch", run_batch)
    for budget in (20, 0):
        monkeypatch.setattr(pilot, "BUDGET_SECONDS", budget)
        assert (
            "about 5.0 CPU-hours (18,000 s), and 200 MB"
            in project.command("plan", "experiment=study.yaml", "replicates=100")[1]
        )
