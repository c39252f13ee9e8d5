"""Folders that release 1 wrote open whole, and its unfinished study is finished without repeating a fit."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from fusedbench import estimators
from fusedbench.experiments import load
from fusedbench.experiments.study.first_keys import with_first_homes

FIXTURE = Path(__file__).with_name("release_1")


@pytest.fixture
def old(project):
    shutil.copytree(FIXTURE, ".", dirs_exist_ok=True)
    return project


@pytest.mark.parametrize("experiment", ["study.yaml", "study/config.yaml"])
def test_an_unfinished_study_is_finished_without_repeating_a_fit(old, experiment):
    before, finished = load("study"), xarray.load_dataset("finished.nc")
    status, output = old.command("run", "--no-report", f"experiment={experiment}")
    assert status == 0 and "14 fits to do, 14 stored" in output and "recomputed" not in output
    after = load("study")
    xarray.testing.assert_equal(after.seconds[..., :2], before.seconds[..., :2])
    for name in ("frobenius", "recall", "largest_error", "surface_frobenius", "chosen_sparsity", "status"):
        np.testing.assert_allclose(after[name], finished[name], rtol=5e-3)
    assert set(finished.variables) <= set(after.variables)


def test_the_reports_of_a_study_and_a_fit_are_drawn(old):
    Path("alone").mkdir()
    shutil.copy("finished.nc", "alone/results.nc")
    for folder in ("study", "alone", "fit"):
        assert old.command("report", folder)[0] == 0 and Path(folder, "report.html").is_file()
    assert len(Path("fit/tables/edges.csv").read_text().splitlines()) == 1 + 2 * 3


def test_the_saved_config_of_a_fit_gives_the_same_fit(old):
    status, output = old.command("fit", "analysis=fit/config.yaml", "data.path=table.csv", "output=new")
    assert status == 0, output
    then, now = xarray.load_dataset("fit/fit.nc"), xarray.load_dataset("new/fit.nc")
    assert set(then.variables) <= set(now.variables)
    np.testing.assert_allclose(now.precision, then.precision, atol=5e-3)
    for name in ("edge", "differential_network", "score_p_value"):
        np.testing.assert_array_equal(now[name], then[name])


def test_a_fit_serves_as_a_truth(old):
    results = old.run("truth_file=fit/fit.nc", "output=again", "~methods.ridge", "graph=banded", "replicates=1")
    assert (results.status == 0).all()


def test_a_scripts_method_is_keyed_as_if_our_functions_had_not_moved():
    now = pickle.dumps([estimators.select_penalty, np.eye], 5)
    then = (
        b"\x80\x05\x95J\x00\x00\x00\x00\x00\x00\x00]\x94(\x8c\x1ffusedbench.estimators.selection\x94\x8c\x0eselect_penalty"
        b"\x94\x93\x94\x8c\x05numpy\x94\x8c\x03eye\x94\x93\x94e."
    )
    assert now != then and with_first_homes(now) == then
