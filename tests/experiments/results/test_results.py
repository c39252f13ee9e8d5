from pathlib import Path

import numpy as np
import pytest
import xarray

from fusedbench.experiments import load, run
from fusedbench.experiments.results.records import Status

LOSSES = ["frobenius", "quadratic", "kullback_leibler"]
GRID = "{_target_:mine.%s,grid:{b:[0.5,0],a:{linear:[1,4,4]}}%s}"


def save_truth(precision, sizes):
    variables = {"precision": (("group", "row", "column"), precision), "size": ("group", sizes)}
    xarray.Dataset(variables).to_netcdf("fit.nc", engine="h5netcdf")


@pytest.fixture
def diagonal(project):
    """Overrides for a truth of 3 I in both classes, so that a fit of c I loses 4 (c - 3)^2."""
    save_truth(np.stack([3 * np.eye(4)] * 2), [9, 11])
    return "truth_file=fit.nc", "~axes.n", "n=null", "~methods.shrink"


def test_results_open_with_plain_xarray(project):
    returned = project.run("+methods.rich._target_=mine.rich", "+methods.oracle._target_=mine.oracle", "seed=5")
    saved = xarray.load_dataset("out/results.nc")
    xarray.testing.assert_identical(saved, returned)
    assert saved.frobenius.dims == ("n", "method", "replicate", "group")
    assert saved.frobenius.dtype == np.float64
    assert (saved.format_version, saved.seed, saved.oracle.values.tolist()) == (1, 5, [0, 0, 1])
    assert saved.peak_worker_bytes > 1e7 and saved.wall_seconds > 0
    np.testing.assert_allclose(saved[LOSSES].sel({"method": "oracle"}).to_array(), 0, atol=1e-12)
    rich = saved.sel({"method": "rich", "n": 8, "replicate": 0})
    assert (rich.status, rich.steps, rich.diagnostic_status) == (Status.NOT_CONVERGED, 7, 3)
    assert rich.penalty.values.tolist() == [[1, 2], [2, 3]] and rich.frobenius.notnull().all()


def test_numbers_depend_on_nothing_but_seed_data_and_replicate(project):
    noisy = "+methods.noisy._target_=mine.noisy"
    first = project.run(noisy, "topology._target_=mine.chain")
    others = "~methods.shrink", "+methods.vandal._target_=mine.vandal", noisy, "+methods.again._target_=mine.shrink"
    second = project.run(*others, "+methods.again.penalty=0.5", "topology._target_=mine.chain", "n=20,12", "output=b")
    for name, twin in ("shrink", "again"), ("noisy", "noisy"):
        np.testing.assert_array_equal(
            first.quadratic.sel({"n": 12, "method": name}), second.quadratic.sel({"n": 12, "method": twin})
        )
    assert len(np.unique(first.quadratic.sel({"method": "shrink"}))) == 12
    assert (project.run("seed=1").frobenius != project.run().frobenius).all()


def test_a_fixed_truth_is_the_same_in_every_replicate(project):
    lines = "topology._target_=mine.chain", "+methods.c._target_=mine.constant", "fixed_truth=true,false"
    spread = project.run(*lines).frobenius.sel({"method": "c"}).std("replicate")
    assert (spread.sel(fixed_truth="true") < 1e-12).all() and (spread.sel(fixed_truth="false") > 1e-4).all()


def test_excluded_cells_and_missing_classes_are_nan(project):
    results = project.run("groups=2,3", "exclude=[{n:8,groups:3}]").sel({"method": "shrink"})
    assert (results.status.sel(n=8, groups=3) == Status.EXCLUDED).all()
    assert results.frobenius.notnull().sum(["replicate", "group"]).values.tolist() == [[6, 0], [6, 9]]


@pytest.mark.parametrize("function", ["constant", "walking"])
def test_a_surface_holds_every_point(project, diagonal, function):
    results = project.run(*diagonal, "+methods.m=" + GRID % (function, "")).sel({"method": "m"})
    assert results.parameter.values.tolist() == ["b", "a"]
    assert results.grid_value.values.tolist() == [[b, a] for b in (0, 0.5) for a in (1, 2, 3, 4)]
    expected = 4 * (results.grid_value.sum("parameter") - 3) ** 2
    np.testing.assert_allclose(results.surface_frobenius - expected, 0, atol=1e-12)
    assert (results.frobenius == 0).all() and (results.surface_converged == 1).all() and results.oracle


@pytest.mark.parametrize("function", ["constant", "walking"])
@pytest.mark.parametrize(("metric", "a", "loss"), [("frobenius", 3, 0), ("accuracy", 1, 16)])
def test_an_oracle_takes_the_best_point_and_the_first_of_a_tie(project, diagonal, function, metric, a, loss):
    results = project.run(*diagonal, "+methods.m=" + GRID % (function, f",tune:{{by:truth,metric:{metric}}}"))
    assert (results.chosen_a == a).all() and (results.chosen_b == 0).all() and (results.frobenius == loss).all()
    assert results.oracle.all() and "surface_frobenius" not in results


def test_cross_validation_matches_leaving_out_by_hand(project):
    with Path("mine.py").open("a") as file:
        file.write("\ndef spy(samples):\n    np.save('samples.npy', samples)\n    return constant(samples)\n")
    penalties = [0.01, 0.1, 0.3, 1, 10]
    tuned = f"+methods.cv={{_target_:mine.shrink,grid:{{penalty:{penalties}}},tune:{{by:cv,folds:8}}}}"
    results = (
        project.run("n=8", "replicates=1", tuned, "+methods.spy._target_=mine.spy").sel({"method": "cv"}).squeeze()
    )

    def held_out_loss(rows, i, penalty):
        kept = np.delete(rows, i, axis=0)
        precision = np.linalg.inv(kept.T @ kept / 7 + penalty * np.eye(4))
        return rows[i] @ precision @ rows[i] - np.log(np.linalg.det(precision))

    samples = np.load("samples.npy")
    scores = [np.mean([held_out_loss(rows, i, penalty) for rows in samples for i in range(8)]) for penalty in penalties]
    assert results.cv_score == pytest.approx(min(scores))
    assert results.chosen_penalty == penalties[np.argmin(scores)] and not results.oracle
    refit = project.run("n=8", "replicates=1", f"methods.shrink.penalty={results.chosen_penalty.item()}")
    np.testing.assert_array_equal(results.frobenius, refit.frobenius.squeeze())


def test_a_saved_truth_gives_the_sizes_and_is_keyed_by_content(project):
    lines = "~axes.n", "n=null", "+methods.c._target_=mine.constant"
    save_truth(np.stack([3 * np.eye(5)] * 3), [9, 11, 7])
    assert (project.run(*lines, "truth_file=fit.nc").frobenius.sel({"method": "c"}) == 20).all()
    assert project.calls() == 3
    Path("fit.nc").rename("moved, é.nc")
    project.run(*lines, "truth_file=moved, é.nc", "n=[9,11,7]")
    assert project.calls() == 0
    save_truth(np.stack([2 * np.eye(5)] * 3), [9, 11, 7])
    assert (project.run(*lines, "truth_file=fit.nc").frobenius.sel({"method": "c"}) == 5).all()
    save_truth(np.stack([-np.eye(5)] * 3), [9, 11, 7])
    with pytest.raises(ValueError, match=r"truth_file: .* not positive definite"):
        project.run(*lines, "truth_file=fit.nc")


def test_own_metrics(project, diagonal):
    metrics = "metrics=[mine.largest_error,{_target_:mine.largest_error,name:cubed,power:3,better:higher}]"
    results = project.run(*diagonal, "+methods.c._target_=mine.constant", metrics)
    assert (results.largest_error == 2).all() and (results.cubed == 8).all() and results.cubed.better == "higher"


def test_the_saved_config_runs_the_same_study(project):
    first = project.run("topology=star,small_world", "p=6", "methods.shrink.penalty=0.1,2")
    project.calls()
    xarray.testing.assert_equal(run("out/config.yaml", progress=False), first)
    assert project.calls() == 0


def test_a_truth_that_cannot_be_drawn_stops_the_study(project):
    with pytest.raises(ValueError, match="positive definite"):
        project.run("topology._target_=mine.chain", "+topology.strength=5")


def test_a_folder_of_format_1_still_opens(project):
    fixture = Path(__file__).with_name("format_1")
    saved = xarray.load_dataset(fixture / "results.nc")
    assert saved.format_version == 1 and saved.surface_frobenius.sel({"method": "grid"}).notnull().all()
    np.testing.assert_array_equal(saved.frobenius.sel({"method": "constant"}), 16)
    Path("old").mkdir()
    Path("old/store").symlink_to(fixture / "store")
    for folder in (fixture, "old"):
        xarray.testing.assert_equal(load(folder), saved)
