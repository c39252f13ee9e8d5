import shutil
from pathlib import Path

import pandas as pd
import pytest

from fusedbench.experiments import load

METHODS = """\
import warnings
from types import SimpleNamespace
import numpy as np
import mine

warnings.filterwarnings("ignore", "silenced")

def warns(samples):
    warnings.warn("silenced")
    for _ in range(3):
        warnings.warn(f"the step fell to {samples[0].var():.3f}", RuntimeWarning)
    return mine.constant(samples)

def lower_edges(samples, truth):
    return SimpleNamespace(precision=truth, edges=np.tril(truth != 0))
"""
SCRIPT = """\
cat <- function(...) NULL
fit <- function(samples) lapply(samples, function(y) diag(ncol(y)))
warns <- function(samples) { warning("no\nluck"); fit(samples) }
closes <- function(samples) { closeAllConnections(); fit(samples) }
silenced <- function(samples) { sink(tempfile()); warning("first"); stop("the solver failed") }
"""


def test_warnings_are_stored_by_fit_and_counted_by_text(project):
    Path("odd.py").write_text(METHODS)
    status, output = project.command(
        "run", "experiment=study.yaml", "cluster=local", "cluster.workers=1", "+methods.m._target_=odd.warns"
    )
    texts = load("out").warnings
    assert status == 0 and "6 fits warned" in output and (texts.sel({"method": "shrink"}) == "").all()
    assert texts.sel({"method": "m"}).str.match(r"RuntimeWarning: the step fell to [\d.]+$").all()
    assert pd.read_csv("out/tables/warnings.csv").fits.tolist() == [6]
    assert "m warned in 6 fits" in Path("out/report.html").read_text()


def test_edges_in_one_triangle_count(project):
    Path("odd.py").write_text(METHODS)
    assert (project.run("+methods.m._target_=odd.lower_edges", "~methods.shrink", "metrics=[recall]").recall == 1).all()


def test_a_choice_on_the_edge_of_its_grid_is_shown(project):
    tuned = "+methods.{}={{_target_:mine.constant,grid:{{a:{}}},tune:{{by:truth,metric:kullback_leibler}}}}"
    lines = tuned.format("narrow", "[1e-5,1e-4,1e-3]"), tuned.format("wide", "[1e-5,1,1e5]")
    project.command("run", "experiment=study.yaml", *lines)
    assert load("out").grid_edge.sel(n=8, replicate=0).values.tolist() == ["", "a highest", ""]
    assert "narrow chose the edge of its grid (a highest) in 100%" in Path("out/report.html").read_text()


def test_each_entry_of_a_surface_names_its_point(project):
    project.command(
        "run",
        "experiment=study.yaml",
        "n=8",
        "metrics=[frobenius,kullback_leibler]",
        "+methods.shrink.grid.penalty=[1e-3,0.1,9]",
    )
    points = pd.read_csv("out/tables/risk.csv").point.tolist()
    assert points == [f"penalty {value:g}" for value in pd.read_csv("out/tables/minima.csv").best_penalty]
    assert f"at {points[0]}" in Path("out/report.html").read_text()


@pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")
def test_r_warnings_are_kept_and_its_connections_are_its_own(project):
    Path("odd.R").write_text(SCRIPT)
    lines = "+methods.r=r_function", "methods.r.script=odd.R", "methods.r.function=warns,closes,silenced"
    results = project.run("n=8", "~methods.shrink", *lines).squeeze()
    assert (
        results.status.values.tolist() == [[0] * 3, [0] * 3, [2] * 3]
        and "the solver failed" in results.reason.values[2, 2]
    )
    assert results.warnings.values[:, 2].tolist() == [
        "RuntimeWarning: in R: no luck",
        "",
        "RuntimeWarning: in R: first",
    ]
