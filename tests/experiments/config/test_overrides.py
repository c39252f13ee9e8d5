"""``run`` and ``fit`` read an override alike, and a fit's method is an entry like a study's."""

from pathlib import Path

import pytest

from fusedbench.experiments.application.config import compose_fit, merge, method_folders
from fusedbench.experiments.config import declared, tree
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.config.overrides import parse_override
from fusedbench.experiments.errors import StudyError


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("data.classes=A,B", ["A", "B"]),
        ("data.classes=[A,B]", ["A", "B"]),
        ("data.classes='A, late','B'", ["A, late", "B"]),
        ("data.classes.site=Zürich, New York", ["Zürich", "New York"]),
        ("data.classes=null", None),
        ("data.group=sub type", "sub type"),
        ("+data.group=a,b", ["a", "b"]),
        ("data.variables=x[1],x[2]:x[9]", ["x[1]", "x[2]:x[9]"]),
        ("data.missing_codes=-99,n.d.", ["-99", "n.d."]),
        ("data.covariates=age,sex", ["age", "sex"]),
        ("data.decimal=,", ","),
        ("data.sheet=Tabelle (1)", "Tabelle (1)"),
        ("data.path=my données.csv", "my données.csv"),
        ("data.path.A=a (1).csv", "a (1).csv"),
        ("data.path={A:a.csv,B:b.csv}", {"A": "a.csv", "B": "b.csv"}),
        ("data.most_variable=20", 20),
    ],
)
def test_a_study_and_a_fit_read_the_data_keys_alike(line, value):
    for is_study in (True, False):
        override = parse_override(line, is_study=is_study)
        assert (override.values, override.is_sweep) == ((value,), False)


def test_a_list_of_classes_is_one_cell_and_two_lists_are_an_axis():
    lines = ["data.classes=A,B", "data.path.A=a.csv", "data.path.B=b.csv"]
    study, fit = compose(["experiment=real_data", *lines]).studies[0].config, compose_fit(lines)
    for config in (study, fit):
        assert (config["data"]["classes"], config["data"]["path"]) == (["A", "B"], {"A": "a.csv", "B": "b.csv"})
    assert study["axes"] == {}
    study = compose(["experiment=real_data", "data.classes=[A,B],[A,C]", "data.path=a.csv,b.csv"]).studies[0].config
    assert study["axes"] == {"data.classes": [["A", "B"], ["A", "C"]], "data.path": ["a.csv", "b.csv"]}


def test_a_fits_method_is_the_entry_that_a_study_would_have():
    changes = ["sparsity=0.2", "tune.by=bic", "grid.fusion={log:[1,9,3]}"]
    study = compose(["+methods.m=fused_lasso", *(f"+methods.m.{change}" for change in changes)]).studies[0].config
    method = compose_fit([*(f"method.{change}" for change in changes), "method=fused_lasso"])["method"]
    assert method == study["methods"]["m"] and (method["sparsity"], method["tune"]) == (0.2, {"by": "bic"})
    config = compose_fit([])
    assert config["method"] is None
    merge(config, {"method": "guo"})
    assert config["method"] == declared.method_entry("guo")


@pytest.mark.parametrize(
    ("text", "lines", "expected"),
    [
        ("own", [], {"_target_": "my.own", "a": 1}),
        ("own", ["~method.a"], {"_target_": "my.own"}),
        ("{_target_: own, a: 2}", [], {"_target_": "my.own", "a": 2}),
        ("{_target_: my.f, b: '${seed}'}", ["method.c=3"], {"_target_": "my.f", "b": 0, "c": 3}),
        ("guo", ["method.c=3", "+method._target_=my.f"], {"_target_": "my.f", "c": 3}),
        ("guo", ["method=null"], None),
    ],
)
def test_a_file_names_or_spells_out_its_method(tmp_path, text, lines, expected):
    (tmp_path / "method").mkdir()
    (tmp_path / "method/own.yaml").write_text("{_target_: my.own, a: 1}")
    (tmp_path / "analysis.yaml").write_text(f"method: {text}")
    lines = [f"analysis={tmp_path / 'analysis.yaml'}", *lines]
    assert compose_fit(lines)["method"] == expected and method_folders(lines) == (Path.cwd(), tmp_path)


@pytest.mark.parametrize(
    ("lines", "key", "reason"),
    [
        ("data.clases=âge,sex", "data.clases", "unknown key. Did you mean 'data.classes'"),
        ("standardize=true", "standardize", "Did you mean 'data.standardize'"),
        ("seed.first=1", "seed.first", "not a mapping"),
        ("method=fused_laso", "method", "Did you mean 'fused_lasso'"),
        ("method.sparsity=0.2", "method.sparsity", "name the method"),
        ("method=guo method.sparsity=1,2", "method.sparsity", "one value"),
        ("method=guo method.grid.sparsity=[1,2] method.sparsity=3", "method.sparsity", "no effect"),
        ("method=r_function", "method.function", "[Mm]issing"),
        ("~seed", "seed", "cannot be removed"),
    ],
)
def test_a_fits_mistakes_are_refused_by_key(lines, key, reason):
    with pytest.raises(StudyError, match=reason) as caught:
        compose_fit(lines.split())
    assert caught.value.key == key


def test_a_users_method_file_builds_on_a_built_in_one(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method/sparse.yaml").write_text("defaults: [guo, _self_]\nsparsity: 9")
    config = compose(["+methods.m=sparse"], tmp_path).studies[0].config
    assert tree.get(config, "methods.m") == declared.method_entry("guo") | {"sparsity": 9}


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("distribution.a=1 distribution=one", {"name": "one", "a": 1}),
        ("distribution.a=1 distribution._target_=my.f", {"_target_": "my.f", "a": 1}),
        ("distribution={name:one,a:1} distribution={name:two}", {"name": "two"}),
    ],
)
def test_a_data_model_takes_parameters(lines, expected):
    assert compose(lines.split()).studies[0].config["distribution"] == expected
