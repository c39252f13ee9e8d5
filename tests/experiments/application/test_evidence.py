import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fusedbench import simulate
from fusedbench.estimators import edge_tests, select_edges
from fusedbench.experiments import run
from fusedbench.experiments.application import fit, progress
from fusedbench.experiments.files import write_netcdf

QUICK = {"test": {"permutations": 0}, "penalty": {"fixed": {"ridge": 1, "fusion": 1}}}
TRUTH = np.stack([simulate.planted(10, absent=absent) for absent in (0, 2)])


def table(samples, names="ab"):
    return pd.concat(pd.DataFrame(y).add_prefix("v").assign(kind=k) for y, k in zip(samples, names, strict=True))


def draw(truth, n, seed=0):
    return simulate.draw_samples(truth, [n] * len(truth), np.random.default_rng(seed))


def test_the_default_tests_edges_and_differences_whatever_the_scaling():
    samples = draw(TRUTH, 600)
    tests = edge_tests(samples, 0.01)
    for standardize in False, True:
        result = fit(
            table(samples).reset_index(drop=True), "kind", standardize=standardize, network={"fdr": 0.01}, **QUICK
        )
        assert np.array_equal(result["edge"], TRUTH < 0) and result.attrs["edge_rule"] == "fdr"
        assert np.array_equal(result["differential_network"][0], TRUTH[0] != TRUTH[1])
        assert np.allclose(result["difference_interval"], tests.differences.interval)
        assert np.allclose(result["adjusted_p_value"], tests.adjusted_p_value)


def test_equal_classes_have_no_differential_edge_and_no_rewired_path(tmp_path):
    result = fit(table(draw(TRUTH[[0, 0]], 45)), "kind", **QUICK)
    assert (result["edge"][0] != result["edge"][1]).any()
    assert not result["differential_network"].any() and not result["path_rewired"].any()
    write_netcdf(result, tmp_path / "fit.nc")
    assert xr.load_dataset(tmp_path / "fit.nc")["difference_ends"].shape == (0, 2)


@pytest.mark.parametrize(("network", "cutoff"), [({"cutoff": 0.5}, 0.5), ({"rule": "lfdr"}, 0.99)])
def test_a_cutoff_or_the_name_gives_local_fdr_and_its_set_differences(network, cutoff):
    truth = np.stack([simulate.planted(30, absent=absent) for absent in (0, 5)])
    result = fit(table(draw(truth, 300)), "kind", network=network, **QUICK)
    edges = select_edges(result["precision"].values, "lfdr", cutoff).astype(int)
    assert edges.any() and np.array_equal(result["edge"] != 0, edges)
    assert np.array_equal(result["differential_network"][0], edges[0] - edges[1])
    assert result.sizes["difference"] >= 5


def test_a_level_pools_classes_that_have_their_own_means_and_units():
    samples = [(rows + 50 * g) * 3**g for g, rows in enumerate(draw(TRUTH[[0, 1, 0, 1]], 300))]
    frame = table(samples, "abab").assign(site=np.repeat([*"xy"], 600))
    penalty = {"fixed": {"ridge": 1, "fusion_site": 1, "fusion_kind": 1}}
    result = fit(frame, ["site", "kind"], network={"fdr": 0.001}, **QUICK | {"penalty": penalty})
    assert np.array_equal(result["level_edge"], TRUTH < 0) and np.array_equal(result["edge"][2:], TRUTH < 0)
    assert np.array_equal(result["differential_network"][0], TRUTH[0] != TRUTH[1])
    assert np.allclose(result["difference_correlation"], [0.4, 0], atol=0.12)


def test_skewed_data_get_a_warning_whose_transform_ends_it():
    frame = table([np.exp(rows) for rows in draw(TRUTH[[0, 0]], 60)])
    settings = QUICK | {"standardize": True, "test": {"permutations": 19}}
    with pytest.warns(UserWarning, match="score test then rejects too often.*data.transform=rank_normal"):
        fit(frame, "kind", **settings)
    assert "skewed" not in fit(frame, "kind", transform="rank_normal", **settings).attrs["warnings"]


@pytest.mark.filterwarnings("ignore")
def test_a_class_too_small_for_its_network_and_a_total_are_named():
    samples = draw(TRUTH, 300)
    frame = table([samples[0], samples[1][:6]])
    notes = json.loads(fit(frame.assign(total=frame["v1"] + frame["v2"]), "kind", **QUICK).attrs["warnings"])
    assert any("so dense a network" in note and "'b'" in note for note in notes)
    assert any(note.startswith("In 'a', some variables are linear combinations") for note in notes)


@pytest.mark.parametrize(("terminal", "expected"), [("1", "━"), ("0", "  Permutations: 2/3, ")])
def test_a_long_stage_shows_a_bar_or_lines(monkeypatch, capsys, terminal, expected):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("TERM", "xterm")
    assert list(progress.Progress().track(range(3), "Permutations")) == [0, 1, 2] and not capsys.readouterr().err
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 0)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0)
    list(progress.Progress().track(range(3), "Permutations"))
    assert expected in capsys.readouterr().err


def test_the_calibration_study_scores_what_the_tests_find(tmp_path):
    cells = ["graph=chain", "size=p30_n200", "classes=differ,three"]
    results = run("calibration", overrides=[*cells, "replicates=5", "cluster=serial", f"output={tmp_path}"])
    assert (results["status"] == 0).all() and not results["warned"].any()
    assert results["recall"].mean() > 0.95 and results["differential_recall"].mean() > 0.6
    assert 0 < results["false_share"].mean() < 0.2 and results["differential_false_share"].mean() < 0.3
