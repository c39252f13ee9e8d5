import importlib.util
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fusedbench.estimators.tuning.informed_targets import graph_target
from fusedbench.estimators.tuning.validation import cv_score
from fusedbench.experiments import run
from fusedbench.experiments.application import fit, run_fit, workers

EXAMPLE = Path(__file__).parents[3] / "examples" / "dlbcl_simulated"
NAMES = list("abcdefgh")
QUICK = {"test": {"permutations": 0}, "network": {"rule": "top", "cutoff": 7}}
FIXED = {**QUICK, "penalty": {"fixed": {"ridge": 2, "fusion": 1}}}


def draw(sizes, seed=0):
    rng = np.random.default_rng(seed)
    mixing = np.eye(8) + 0.7 * np.eye(8, k=1)
    parts = [
        pd.DataFrame(3 * g + rng.standard_normal((n, 8)) @ mixing, columns=NAMES).assign(kind=kind)
        for g, (kind, n) in enumerate(sizes.items())
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.fixture
def frame():
    return draw({"k10": 12, "k2": 15, "k1": 9})


@pytest.fixture
def command(frame, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame.to_csv("my täble, (1).csv", index=False)
    lines = ["data.path=my täble, (1).csv", "data.group=kind", "output=out", "cluster=serial"]
    return lambda *more: run_fit([*lines, "network.rule=top", "network.cutoff=7", *more])[0]


def of_kind(frame, kind):
    return frame.loc[frame["kind"] == kind, NAMES].to_numpy()


def test_the_saved_fit_is_optimal_for_its_own_covariance_penalty_and_target(command, frame):
    command()
    saved = xr.load_dataset("out/fit.nc")
    assert saved["group"].values.tolist() == ["k1", "k2", "k10"]
    assert saved["variable"].values.tolist() == NAMES
    samples = [of_kind(frame, kind) for kind in saved["group"].values]
    precision, covariance, target, penalty, size = (
        saved[name].values for name in ("precision", "covariance", "target", "penalty", "size")
    )
    assert size.tolist() == [9, 15, 12]
    assert np.allclose(covariance, [np.cov(rows.T, bias=True) for rows in samples])
    offsets = precision - target
    for g in range(3):
        pull = penalty[g, g] * offsets[g] + sum(penalty[g, h] * (offsets[g] - offsets[h]) for h in range(3))
        assert np.allclose(size[g] * (np.linalg.inv(precision[g]) - covariance[g]), pull, atol=1e-4)
    assert saved.attrs["cv_score"] == pytest.approx(cv_score(samples, penalty, target, center=True), abs=1e-4)
    assert (saved["edge"] != 0).sum(["variable", "other_variable"]).values.tolist() == [14, 14, 14]
    assert np.array_equal(saved["edge"], -np.sign(precision) * (saved["edge"] != 0))


def test_the_saved_config_repeats_the_fit(command):
    first = command("penalty.ordered.kind=k1,k10,k2", "test.permutations=20")
    again, _ = run_fit(["analysis=out/config.yaml", "output=again"])
    xr.testing.assert_equal(first, again)
    assert first["penalty_name"].sel(group="k1").values.tolist() == ["ridge", "fusion", ""]


def test_the_cluster_changes_no_number(command, monkeypatch, capsys):
    options = ["test.permutations=80", "data.standardize=true"]
    serial = command(*options)
    assert "LOOCV score" not in capsys.readouterr().err
    monkeypatch.setattr(workers, "MIN_SCORE_WORK", 0)
    monkeypatch.setattr(workers, "MIN_TEST_WORK", 0)
    spread = command(*options, "cluster=local", "cluster.workers=2")
    assert f": {serial.attrs['cv_score']:.2f}" in capsys.readouterr().err
    xr.testing.assert_equal(serial, spread)
    assert serial.attrs["cv_score"] == spread.attrs["cv_score"]
    assert not np.array_equal(serial["score_null"], command(*options, "seed=1")["score_null"])


def test_a_small_fit_starts_no_cluster(command):
    assert command("cluster=existing", "cluster.scheduler_file=absent.json").attrs["converged"]


def test_standardizing(frame):
    within = fit(frame, "kind", standardize=True, **FIXED)
    assert np.allclose(within["covariance"].sel(group="k2"), np.corrcoef(of_kind(frame, "k2").T))
    pooled = fit(frame, "kind", standardize="pooled", **FIXED)
    variances = pooled["covariance"].values.diagonal(axis1=1, axis2=2)
    assert np.allclose(np.average(variances, axis=0, weights=pooled["size"]), 1)
    assert not np.allclose(variances, 1)


def test_a_penalty_matrix_of_names_and_numbers(frame):
    matrix = np.array([["r", "f", 0], ["f", "r", 0.5], [0, 0.5, 3]], dtype=object)
    penalty = fit(frame, "kind", penalty={"matrix": matrix}, **QUICK)["penalty"].values
    assert (penalty[0, 0], penalty[2].tolist()) == (penalty[1, 1], [0, 0.5, 3])


def test_graph_targets_follow_the_pilots_names_and_classes(frame):
    pilot = draw({"k1": 20, "k2": 20, "k10": 20}, seed=1)
    graph = pd.DataFrame({"to": ["b", "c", "z"], "from": ["a", "b", "a"]})
    with pytest.warns(UserWarning, match="1 of 3 edges are left out, since the data have no 'z'"):
        result = fit(frame, "kind", target={"graph": graph, "pilot": {"path": pilot.iloc[:, ::-1]}}, **FIXED)
    assert np.allclose(result["target"].sel(group="k2"), graph_target(of_kind(pilot, "k2"), [(0, 1), (1, 2)]))
    assert "left out" in json.loads(result.attrs["warnings"])[0]


def test_pilot_data_without_classes_give_one_target(frame):
    pilot = draw({"k": 30}, seed=1)[NAMES]
    target = fit(frame, "kind", target={"name": "class_diagonal", "pilot": {"path": pilot}}, **FIXED)["target"]
    assert np.allclose(target, np.diag(1 / pilot.var(ddof=0)))


def test_given_targets_are_matched_by_name(frame):
    table = pd.DataFrame(np.diag(np.arange(1.0, 9)), NAMES, NAMES)
    given = {"k1": table.iloc[::-1], "k2": np.eye(8), "k10": table.iloc[:, ::-1]}
    target = fit(frame, "kind", target={"matrix": given, "scale": 2}, **FIXED)["target"]
    assert np.array_equal(target, 2 * np.stack([table, np.eye(8), table]))


def test_faulty_classes_are_refused_by_name(frame):
    with pytest.raises(ValueError, match=r"class 'k1' is too small.*row 28 and row 29"):
        fit(frame[:29], "kind")
    with pytest.raises(ValueError, match=r"column 3: the variable 'c' is constant\."):
        fit(frame.assign(c=0.1), "kind")
    with pytest.raises(ValueError, match="'c' is constant in the class 'k2'"):
        fit(frame.assign(c=frame["c"].where(frame["kind"] != "k2", 0)), "kind")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.standardise=true", "data.standardise: unknown key. Did you mean 'data.standardize'"),
        ("transpose=true", "Did you mean 'data.transpose'"),
        ("data.group=knd", "Did you mean 'kind'"),
        ("data.path=absent.csv", "data.path: 'absent.csv' is not found"),
        ("seed=1,2", "seed: a fit takes one value"),
        ("penalty.fixed.ridge=-1", "penalty.fixed.ridge: must be"),
        ("penalty.fixed.ridge=0", "penalty.fixed: .* must be positive"),
        ("penalty.fixed.fuson=0", "Did you mean 'fusion'"),
        ("penalty.ordered.kind=k1,k2", "also list 'k10'"),
        ("penalty.matrix=[[a,b],[b,a]]", "penalty.matrix: has shape .* 'k1', 'k2', 'k10'"),
        ("penalty.folds=3", "no effect"),
        ("target.name=graph", "target.graph: name the table"),
        ("network.compare=k1,k3", "'k3' is no level"),
        ("network.fdr=10", "network.fdr: must lie between 0 and 1"),
        ("network.rule=fdr", "network.cutoff: has no effect under the rule 'fdr'"),
        ("paths.pairs=[a,zz]", "'zz' is not a variable"),
        ("cluster=locl", "Did you mean 'local'"),
    ],
)
def test_a_bad_setting_is_refused_before_anything_is_written(command, override, message):
    with pytest.raises(ValueError, match=message):
        command(override)
    assert not Path("out").exists()


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    output = tmp_path_factory.mktemp("example")
    return run_fit([f"analysis={EXAMPLE / 'analysis.yaml'}", f"output={output}", "cluster=serial"])


@pytest.fixture(scope="module")
def generator():
    spec = importlib.util.spec_from_file_location("generate", EXAMPLE / "generate.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_the_examples_tables_come_from_its_script(generator, tmp_path):
    generator.main(tmp_path)
    for path in EXAMPLE.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(tmp_path / path.name), atol=0.011)


def test_the_example_recovers_the_simulated_rewiring(example, generator):
    result, _ = example
    assert result.attrs["converged"] and result["score_p_value"] < 0.01
    assert set(result["penalty_name"].values.flat) == {"ridge", "fusion_dataset", "fusion_subtype", ""}
    assert result["penalty"].sel(group="sim1 / ABC", other_group=["sim1 / GCB", "sim2 / III"]).values.tolist() == [0, 0]
    abc = result.sel(group=result["group_level"].sel(factor="subtype", drop=True) == "ABC")
    assert np.allclose(result["level_precision"].sel(level="ABC"), abc["precision"].weighted(abc["size"]).mean("group"))
    assert np.array_equal(result["level_signed_total_network"].sel(level="ABC"), abc["edge"].sum("group"))

    pathway, _ = generator.draw_pathway(np.random.default_rng(2020))
    first, second = ((np.eye(24) - pathway[name]).T @ (np.eye(24) - pathway[name]) for name in ("ABC", "GCB"))
    stable = np.abs(result["signed_total_difference"].values[0]) > 2
    assert stable.any() and np.mean(first[stable] != second[stable]) > 5 * np.mean(first != second)
    parts = result["path_common"] + result["path_rewired"] + result["path_remainder"]
    assert np.allclose(parts, result["path_covariance"])


def test_a_fit_is_the_truth_of_a_study(command):
    saved = command("test.permutations=0")
    overrides = ["truth_file=out/fit.nc", "replicates=1", "cluster=serial", "output=study"]
    results = run("from_fit", overrides=overrides)
    assert results.sizes["group"] == saved.sizes["group"]
    assert (results["status"] <= 1).all() and np.isfinite(results["frobenius"]).all()


def test_the_score_test_study(tmp_path):
    overrides = ["replicates=3", "n=50", "classes=different", "cluster=serial", f"output={tmp_path}"]
    results = run("score_test", overrides=overrides)
    assert (results["status"] == 0).all()
    assert np.array_equal(results["rejected"], results["p_value"] <= 0.05)
