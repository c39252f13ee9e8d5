"""A fit by a method that the user chose."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fusedbench import simulate
from fusedbench.estimators import Estimate, edge_tests, methods, tune
from fusedbench.experiments.application import fit, prepared_samples, run_fit
from fusedbench.reports import style, write_fit_report

TRUTH = np.stack([simulate.planted(6, absent=absent) for absent in (0, 2)])
GRAPH = TRUTH < 0
GRID = {"sparsity": [0.02, 0.1, 0.5], "fusion": [0.01, 0.1]}


@pytest.fixture(scope="module")
def frame():
    rows = np.vstack(simulate.draw_samples(TRUTH, [200, 200], np.random.default_rng(0)))
    return pd.DataFrame(rows).add_prefix("v").assign(kind=np.repeat(["a", "b"], 200))


@pytest.fixture
def page(tmp_path, monkeypatch):
    """Write a report through fit.nc. Saving the figures would take most of the time."""
    monkeypatch.setattr(style, "finish", lambda _, *texts: style.Picture(*texts, b"", b""))

    def write(result):
        result.to_netcdf(tmp_path / "fit.nc")
        return write_fit_report(xr.load_dataset(tmp_path / "fit.nc"), tmp_path).read_text().replace("&#39;", "'")

    return write


@pytest.mark.filterwarnings("ignore:Tuning chose an end")
def test_a_tuned_method_gives_the_numbers_of_python_and_shows_both_kinds_of_edges(frame, page, tmp_path):
    samples = prepared_samples(frame, "kind", standardize="pooled")
    expected = tune(methods.fused_lasso, samples, GRID, seed=3)
    entry = {"_target_": "fused_lasso", "grid": GRID, "tune": {"by": "cv"}}
    result = fit(frame, "kind", standardize="pooled", seed=3, method=entry)
    assert np.allclose(result["precision"], expected.precision, rtol=1e-9, atol=0)
    assert json.loads(result.attrs["chosen"]) == expected.chosen
    assert np.array_equal(result["edge"] != 0, expected.graph)
    assert np.array_equal(result["tested_edge"] != 0, edge_tests(samples).edges)
    text = page(result)
    assert "Tuning by cv chose" in text and "They have no error rate" in text and "Fused ridge fit</h1>" not in text
    assert len(pd.read_csv(tmp_path / "tables/edges.csv")) == expected.graph.sum() / 2
    assert pd.read_csv(tmp_path / "tables/tested_edges.csv").adjusted_p_value.max() <= 0.1


def test_the_command_fits_a_users_function_and_counts_a_failed_point(frame, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame.to_csv("table.csv", index=False)
    (tmp_path / "own_shrinkage.py").write_text(
        "import numpy as np\n"
        "def shrink(samples, penalty):\n"
        "    return np.linalg.inv([np.cov(y.T) + np.eye(6) / (1 / penalty) for y in samples])\n"
    )
    method = ["+method._target_=own_shrinkage.shrink", "+method.grid.penalty=[0,0.01,9]", "+method.tune.by=cv"]
    result, _ = run_fit(["data.path=table.csv", "data.group=kind", "output=out", *method])
    assert json.loads(result.attrs["chosen"]) == {"penalty": 0.01}
    assert (result["edge"] != 0).sum() == 2 * 2 * 6
    assert "Grid points that failed: 1." in page(result)
    xr.testing.assert_equal(run_fit(["analysis=out", "output=again"])[0], result)


@pytest.mark.parametrize(
    ("answer", "edges", "words"),
    [
        (GRAPH, GRAPH, "the edges that the method selected"),
        (Estimate(edge_score=2.0 * GRAPH), GRAPH, "strongest edges"),
        (Estimate(p_value=np.where(GRAPH, 1e-4, 0.9)), GRAPH, "only if the method's p-values are valid"),
        (Estimate(edges=GRAPH, p_value=np.where(GRAPH, 0.04, 0.9)), GRAPH, "the method's own tests"),
        (Estimate(difference=TRUTH[1] - TRUTH[0]), None, "2 for a against b"),
        (SimpleNamespace(differences=TRUTH[1] != TRUTH[0]), None, "2 for a against b"),
        (Estimate(TRUTH, converged=False, diagnostics={"p_value": 0.25}), GRAPH, "classes is 0.25"),
        (Estimate(difference_p_value=np.where(TRUTH[1] != TRUTH[0], 1e-4, 0.9)), None, "p-values are valid"),
        (Estimate(difference_score=1.0 * (TRUTH[1] != TRUTH[0])), None, "strongest differences"),
        (Estimate(partial_difference=TRUTH[0] - TRUTH[1]), None, "2 for a against b"),
    ],
)
@pytest.mark.filterwarnings("ignore:The method did not converge")
def test_each_kind_of_answer_is_shown(frame, page, answer, edges, words):
    result = fit(frame, "kind", method=lambda samples: answer)
    if edges is None:
        assert np.array_equal(result["method_differential"][0], TRUTH[1] != TRUTH[0])
    else:
        assert np.array_equal(result["edge"] != 0, edges)
    text = page(result)
    assert words in text and "Tested edges" in text
    assert ("did not converge" in text) == (not getattr(answer, "converged", True))


def test_a_global_test_alone_is_shown_beside_the_tested_edges(frame, page):
    text = page(fit(frame, "kind", method=lambda samples: Estimate(global_p_value=0.03)))
    assert "classes is 0.03" in text and "no network of its own" in text and "Its edges" not in text


def test_a_level_has_the_edges_of_any_of_its_classes(frame):
    graphs = np.zeros((4, 6, 6), dtype=bool)
    graphs[0, 0, 1] = graphs[2, 2, 3] = True
    result = fit(frame.assign(site=[*"xy"] * 200), ["site", "kind"], method=lambda samples: graphs)
    assert np.argwhere(np.triu(result["level_edge"])).tolist() == [[0, 0, 1], [0, 2, 3]]


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"penalty": {"ridge": "per_class"}}, "penalty.ridge"),
        ({"target": {"pilot": {"path": "pilot.csv"}}}, "target.pilot"),
        ({"test": {"permutations": 99}}, "test.permutations"),
        ({"network": {"rule": "fdr"}}, "network.rule"),
        ({"method": lambda samples: np.eye(3)}, "method"),
        ({"method": lambda samples: 0 * TRUTH}, "method"),
    ],
)
def test_what_a_method_cannot_use_is_refused(frame, settings, key):
    with pytest.raises(ValueError) as refusal:
        fit(frame, "kind", **{"method": "fused_lasso"} | settings)
    assert refusal.value.key == key
