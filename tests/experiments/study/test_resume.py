import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from fusedbench.experiments import load
from fusedbench.experiments.results.records import Status

OTHER = "+methods.other={_target_:mine.shrink,penalty:2}"


@pytest.mark.parametrize(
    ("overrides", "new_fits"),
    [
        ([], 0),
        (["replicates=5"], 4),
        (["replicates=2"], 0),
        (["n=12,8"], 0),
        (["n=8,10,12"], 3),
        ([OTHER], 6),
        (["~methods.shrink", "+methods.renamed={_target_:mine.shrink,penalty:5e-1,label:New,time_limit:99}"], 0),
        (["metrics=[quadratic,frobenius]"], 0),
        (["metrics=[frobenius,accuracy]"], 6),
        (["methods.shrink.penalty=0.5,0.6"], 6),
        (["+methods.shrink.version=2"], 6),
        (["topology.bands=1"], 6),
        (["+methods.c._target_=mine.constant", "+methods.c.a=1,2"], 0),
    ],
)
def test_only_new_fits_are_computed(project, overrides, new_fits):
    project.run()
    assert project.calls() == 6
    resumed = project.run(*overrides)
    assert project.calls() == new_fits
    xarray.testing.assert_identical(resumed.frobenius, project.run(*overrides, "output=fresh").frobenius)


def test_a_fit_that_cells_share_is_computed_once(project):
    results = project.run("+methods.c._target_=mine.constant", "+methods.c.a=1,2,3")
    assert project.calls() == 6 and (results.status == Status.OK).all()


def test_an_edit_to_an_imported_file_or_an_input_is_noticed(project):
    Path("tools").mkdir()
    Path("tools/level.py").write_text("LEVEL = 1\n")
    Path("extra.csv").write_text("0")
    Path("outer.py").write_text(
        "import mine\n\ndef method(samples, table):\n    from tools.level import LEVEL\n"
        "    return mine.shrink(samples, LEVEL + int(open(table).read()))\n"
    )
    lines = "~methods.shrink", "+methods.m={_target_:outer.method,table:extra.csv}"
    first = project.run(*lines)
    Path("tools/level.py").write_text("LEVEL = 2\n")
    second = project.run(*lines)
    Path("tools/level.py").write_text("LEVEL = 1\n")
    Path("extra.csv").write_text("1")
    xarray.testing.assert_equal(project.run(*lines).frobenius, second.frobenius)
    assert (first.frobenius != second.frobenius).all() and project.calls() == 18
    Path("tools/unrelated.py").write_text("x = 1\n")
    project.run(*lines)
    assert project.calls() == 0


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b[:99] + bytes([b[99] ^ 1]) + b[100:], lambda b: b""]
)
def test_a_damaged_file_is_named_and_recomputed(project, damage):
    project.run("replicates=1")
    path = project.stored()[0]
    expected = project.run()
    project.calls()
    path.write_bytes(damage(path.read_bytes()))
    assert path.name in project.command("status", "out")[1]
    status, output = project.command("run", "--no-report", "experiment=study.yaml")
    assert status == 0 and f"{path.name} is damaged" in output and 1 <= project.calls() <= 2
    xarray.testing.assert_identical(load("out").frobenius, expected.frobenius)


def test_an_open_results_file_does_not_break_a_run(project):
    before = project.run()
    with xarray.open_dataset("out/results.nc") as held:
        project.run("replicates=4")
        np.testing.assert_array_equal(held.frobenius, before.frobenius)
    assert xarray.load_dataset("out/results.nc").sizes["replicate"] == 4


def test_a_users_own_config_is_not_overwritten(project):
    shutil.copy("study.yaml", "config.yaml")
    with pytest.raises(ValueError, match="would overwrite"):
        project.run("output=.")


def test_a_newer_format_is_refused(project):
    project.run()
    path = Path("out/store/layout.json")
    layout = json.loads(path.read_text())
    layout["attributes"]["format_version"] = 2
    path.write_text(json.dumps(layout))
    with pytest.raises(ValueError, match="format 2"):
        load("out")


def test_failures_are_kept_apart_shown_and_retried(project):
    ways = "+methods.bad.how=raise,quit,hang,shape,missing,none,skew"
    lines = "n=8", "replicates=1", "+methods.bad={_target_:mine.faulty,time_limit:0.3}", ways
    status, output = project.command("run", "--no-report", "experiment=study.yaml", *lines)
    assert status == 1 and "RuntimeError: no luck" in output and "fusedbench replay out" in output
    results = load("out").squeeze()
    bad = results.sel({"method": "bad"})
    assert bad.status.values.tolist() == [Status.FAILED] * 2 + [Status.TIMED_OUT] + [Status.INVALID] * 4
    assert bad.frobenius.isnull().all() and (bad.reason != "").all()
    assert results.frobenius.sel({"method": "shrink"}).notnull().all() and project.calls() == 1
    Path("mended").touch()
    assert (project.run(*lines[:2], "+methods.bad._target_=mine.faulty", ways).status == Status.OK).all()
    assert project.calls() == 0


def test_a_failure_on_a_grid_names_its_point(project):
    results = project.run("+methods.c={_target_:mine.faulty,grid:{how:[missing]}}").sel({"method": "c"})
    assert (results.status == Status.INVALID).all() and "how=missing" in results.reason.values[0, 0]
