import shutil
from pathlib import Path

import numpy as np
import pytest
from sklearn.covariance import oas

from fusedbench.estimators import joint_lasso
from fusedbench.estimators.methods.baselines import graphical_lasso, ledoit_wolf, scikit_learn
from fusedbench.estimators.methods.r import r_function

GLASSO = str(Path(__file__).parents[3] / "examples" / "comparison" / "glasso.R")
SAMPLES = [np.random.default_rng(n).standard_normal((n, 5)) @ (np.eye(5) + np.eye(5, k=1)) for n in (20, 30)]
COVARIANCES = np.stack([y.T @ y / len(y) for y in SAMPLES])
needs_r = pytest.mark.skipif(shutil.which("Rscript") is None, reason="needs R")


def test_the_graphical_lasso_is_the_joint_one_without_fusion():
    fit = graphical_lasso(SAMPLES, alpha=0.2)
    assert fit.converged and graphical_lasso(SAMPLES).precision.shape == (2, 5, 5)
    np.testing.assert_allclose(fit.precision, joint_lasso(COVARIANCES, 0.2, 0).precision, atol=1e-3)


def test_ledoit_wolf_by_its_formula():
    rows, covariance = SAMPLES[0], COVARIANCES[0]
    target = np.trace(covariance) / 5 * np.eye(5)
    noise = sum(((np.outer(y, y) - covariance) ** 2).sum() for y in rows) / 20**2
    weight = noise / ((covariance - target) ** 2).sum()
    np.testing.assert_allclose(
        np.linalg.inv(ledoit_wolf(SAMPLES).precision[0]), covariance + weight * (target - covariance)
    )


def test_any_estimator_gets_its_parameters_and_reports_its_warning():
    for params, centred in ({}, True), ({"assume_centered": False}, False):
        fit = scikit_learn(SAMPLES, estimator="sklearn.covariance.OAS", **params)
        np.testing.assert_allclose(np.linalg.inv(fit.precision[1]), oas(SAMPLES[1], assume_centered=centred)[0])
    with pytest.warns(UserWarning, match="did not converge"):
        assert not scikit_learn(SAMPLES, estimator="sklearn.covariance.GraphicalLasso", max_iter=1, tol=1e-12).converged
    with pytest.raises(ValueError, match=r"estimator: .*alpa"):
        scikit_learn.check([9], 5, estimator="sklearn.covariance.GraphicalLasso", alpa=1)


def test_r_glasso_agrees_with_ours(has_r_glasso):
    if not has_r_glasso:
        pytest.skip("needs R, with the package glasso")
    fit = r_function(SAMPLES, script=GLASSO, function="separate_glasso", rho=0.2)
    np.testing.assert_allclose(fit.precision, joint_lasso(COVARIANCES, 0.2, 0).precision, atol=1e-4)


@needs_r
def test_settings_reach_r_as_values_and_faults_come_back(tmp_path):
    script = tmp_path / "my méthod.R"
    script.write_text("""
        echo <- function(samples, text, values, flag, nothing) {
          cat("chatter")
          stopifnot(flag, is.null(nothing), values == c(1, 0.1))
          list(precision = array(c(nchar(text), runif(1), samples[[2]][3, 4], 1:47), c(5, 5, 2)), converged = FALSE)
        }
        raises <- function(samples) stop("no luck")
        quits <- function(samples) quit(status = 7)
        short <- function(samples) list(diag(5))
    """)
    text = '"); quit(); ("\\ é\n'
    settings = {
        "script": str(script),
        "function": "echo",
        "text": text,
        "values": [1, 0.1],
        "flag": True,
        "nothing": None,
    }
    first, again = r_function(SAMPLES, **settings), r_function(SAMPLES, **settings)
    assert first.precision[0, [0, 2], 0].tolist() == [len(text), SAMPLES[1][2, 3]] and not first.converged
    assert np.array_equal(first.precision, again.precision)
    for name, message in [
        ("raises", "no luck"),
        ("quits", "status 7"),
        ("short", "2 matrices"),
        ("absent::f", "absent"),
    ] * 2:
        with pytest.raises(ValueError if "::" in name else RuntimeError, match=message):
            r_function(SAMPLES, script=str(script), function=name)


def test_without_r_it_says_what_is_missing(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FileNotFoundError, match="no Rscript"):
        r_function.check([9], 5, function="anything", script=None)


@needs_r
def test_an_r_function_can_return_all_that_a_python_method_can():
    script, path = str(Path(__file__).with_name("methods.R")), np.eye(5, k=1) + np.eye(5, k=-1) > 0
    fit, plain = (r_function(SAMPLES, script=script, function=name) for name in ("everything", "shrink"))
    np.testing.assert_allclose(fit.precision, np.linalg.inv(COVARIANCES + 0.1 * np.eye(5)))
    np.testing.assert_allclose(fit.edge_score, abs(plain.precision))
    assert (fit.edges == np.tril(path)).all() and ((fit.p_value < 0.05) == path).all()
    assert (fit.differences[0, 1] == path).all() and fit.differences.sum() == path.sum()
    assert fit.diagnostics == {"steps": 3, "is odd": 1}
    graph, difference = (r_function(SAMPLES, script=script, function=it) for it in ("graph_only", "difference_only"))
    assert graph.precision is None and (graph.edges == np.tril(path)).all()
    np.testing.assert_allclose(difference.difference, plain.difference)
    assert (difference.differences == path).all() and ((difference.difference_p_value < 0.05) == path).all()
    assert difference.global_p_value == 0.25
