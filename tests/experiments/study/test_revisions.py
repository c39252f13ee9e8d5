import json
import runpy
from dataclasses import field, replace
from pathlib import Path

import numpy as np
import pytest
import xarray

from fusedbench import estimators, simulate
from fusedbench.estimators.methods import ridge
from fusedbench.experiments import load
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.config.groups import BUILT_IN
from fusedbench.experiments.config.yaml_files import read_yaml
from fusedbench.experiments.metrics.scores import METRICS
from fusedbench.experiments.study import revisions
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.study.model import Call
from fusedbench.experiments.tracking.built_in_keys import STORED_NAMES

PINS = runpy.run_path(str(Path(__file__).with_name("pins.py")))
PINNED = json.loads(PINS["FILE"].read_text())
UNPINNED = {
    *(
        f"estimators.{name}"
        for name in ("Estimate", "Estimator", "Method", "InputError", "RateWarning", "check_method")
    ),
    *("estimators.methods", "estimators.parameters", "estimators.methods.r.r_function"),
    *("simulate.Truth", "simulate.check_design"),
}
"""These compute no number of their own."""
RUN = "run", "--no-report", "experiment=study.yaml"
BUILT_INS = "+methods.fixed=fixed_ridge", "+methods.wolf=ledoit_wolf"


@pytest.mark.parametrize("name", PINS["PROBES"])
def test_numbers_change_only_with_a_revision(name):
    advice = "If that is meant, add a Change to experiments/study/revisions.py, and run pins.py."
    assert PINNED[name]["revision"] == revisions.revision_of(name), "Run pins.py."
    found, pinned = np.array(PINS["sketch"](name)), np.array(PINNED[name]["values"])
    assert (abs(found - pinned) <= PINS["PROBES"][name][0] * pinned[:, :1]).all(), f"{name} has changed. {advice}"


def test_every_built_in_is_pinned_and_every_change_names_one():
    targets = [read_yaml(path)["_target_"] for path in BUILT_IN.glob("topology/*.yaml")]
    targets += [f"fusedbench.estimators.methods.{name}" for name in estimators.methods.__all__]
    names = {STORED_NAMES.get(target, target).removeprefix("fusedbench.") for target in targets}
    names |= {f"estimators.{name}" for name in estimators.__all__} | {f"simulate.{name}" for name in simulate.__all__}
    names |= {f"metrics.{name}" for name in METRICS}
    assert names - UNPINNED == set(PINS["PROBES"]) == set(PINNED)
    assert {name for change in revisions.CHANGES for name in change.names} <= names


@pytest.fixture
def upgrade():
    """Pretend that a later release has changed some numbers."""
    count = len(revisions.CHANGES)
    yield lambda *names, **options: revisions.CHANGES.append(revisions.Change(names, "it was wrong", **options))
    del revisions.CHANGES[count:]


@pytest.mark.parametrize(
    ("name", "which"),
    [
        ("estimators.methods.ridge.fixed", "6 of fixed"),
        ("simulate.banded", "6 of shrink, 6 of fixed, 6 of wolf"),
        ("simulate.draw_samples", "6 of shrink, 6 of fixed, 6 of wolf"),
        ("metrics.quadratic", "6 of shrink, 6 of fixed, 6 of wolf"),
        ("estimators.methods.ridge.fused", ""),
        ("simulate.star", ""),
        ("metrics.recall", ""),
    ],
)
def test_a_revision_recomputes_what_uses_it_and_keeps_the_earlier_results(project, upgrade, name, which):
    project.run(*BUILT_INS)
    earlier, todo = Path("out/results.nc").read_bytes(), f": {6 * which.count('of')} fits to do"
    upgrade(name)
    assert (load("out").status == 0).all()
    for command in ("plan", "--no-pilot", RUN[2]), RUN:
        output = project.command(*command, *BUILT_INS)[1]
        assert todo in output and (f"recomputed ({which}), because it was wrong." in output) == bool(which)
    assert [path.read_bytes() for path in Path("out").glob("results_before_*.nc")] == [earlier] * bool(which)
    output = project.command(*RUN, *BUILT_INS)[1]
    assert ": 0 fits to do" in output and "recomputed" not in output


@pytest.mark.parametrize(
    ("line", "is_touched"),
    [
        ("from fusedbench.estimators import fused_ridge", True),
        ("from fusedbench import estimators", True),
        ("import fusedbench", True),
        ("from fusedbench.estimators.ridge import newton", True),
        ("from fusedbench.estimators import joint_lasso", False),
        ("from fusedbench.estimators.methods import lasso", False),
        ("from fusedbench import simulate", False),
    ],
)
def test_a_revision_reaches_a_users_method_through_its_imports(project, upgrade, line, is_touched):
    Path("mine.py").write_text(f"{Path('mine.py').read_text()}\n{line}\n")
    project.run()
    project.calls()
    upgrade("estimators.fused_ridge")
    project.run()
    assert project.calls() == 6 * is_touched


def test_a_change_may_spare_some_fits_and_an_unfinished_run_keeps_its_results(project, upgrade):
    earlier = project.run()
    project.calls()
    Path("out/results.nc").unlink()
    upgrade("simulate.banded", affects=lambda data, method: data.sizes[0] == 8)
    project.run()
    assert project.calls() == 3
    xarray.testing.assert_equal(xarray.load_dataset(next(Path("out").glob("results_before_*.nc"))), earlier)


@pytest.mark.parametrize(
    ("changes", "tuned", "fixed"),
    [
        ({}, [], []),
        ({"nu": 200}, [], []),
        ({"nu": 110}, [2], []),
        ({"sd_ratio": 4}, [2], []),
        ({"sd_ratio": 1e4}, [2], [3]),
        ({"topology": Call("mine.chain", {}, "")}, [2], []),
        ({"topology": None, "saved_truth": "digest"}, [2], [3]),
    ],
)
def test_the_changes_for_uneven_units_spare_even_ones(changes, tuned, fixed):
    (study,) = build_studies(compose(["experiment=scenario4", "+methods.fixed=fixed_ridge"]))
    data, methods = replace(study.cells[0].data, **changes), study.cells[0].methods
    assert [revisions.changes_touching(data, method, []) for method in methods] == [tuned, fixed]


def test_a_new_optional_parameter_at_its_default_changes_no_key_and_no_draw(project, monkeypatch):
    lines = "topology=star", "+methods.fixed=fixed_ridge"
    earlier, star = project.run(*lines), simulate.star

    class Later(ridge.fixed.declaration):
        new: int = field(default=0, kw_only=True)

    Later.__module__ = ridge.__name__
    monkeypatch.setattr(ridge, "fixed", estimators.Method(Later))
    monkeypatch.setattr(estimators.methods, "fixed_ridge", ridge.fixed)
    monkeypatch.setattr(simulate, "star", lambda p, new=0: star(p))
    for extra, todo in ((), 0), (("+methods.fixed.new=0", "+topology.new=0"), 0), (("+methods.fixed.new=1",), 6):
        assert f": {todo} fits to do" in project.command("plan", "--no-pilot", RUN[2], *lines, *extra)[1]
    xarray.testing.assert_equal(project.run(*lines, "output=fresh").frobenius, earlier.frobenius)
