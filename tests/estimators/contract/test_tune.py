"""``tune`` from Python, and a declaration of one's own."""

from functools import partial
from typing import Annotated

import numpy as np
import pytest

from fusedbench import simulate
from fusedbench.estimators import Estimate, Estimator, InputError, Method, check_method, joint_lasso, methods, tune
from fusedbench.estimators.parameters import Center, Number, Standardize

pytestmark = pytest.mark.filterwarnings("ignore:tuning chose an end")

TRUTH = simulate.draw_truth(simulate.banded, 6, 2, simulate.stream(0), params={"bands": 1}).precision
SAMPLES = list(simulate.draw_samples(TRUTH, [25, 35], simulate.stream(1)))
GRID = {"sparsity": [0.01, 0.04, 0.15, 0.5], "fusion": [0, 0.05, 1]}


class Shrunk(Estimator):
    """Invert each covariance plus a ridge."""

    grid = {"penalty": [0.001, 0.01, 0.1, 1]}  # noqa: RUF012

    penalty: Annotated[float, Number("What is added to the diagonal.", above=0)] = 0.1
    center: Center = False
    standardize: Standardize = False

    def fit(self, data):
        return Estimate(np.linalg.inv(data.covariances + self.penalty * np.eye(data.covariances.shape[1])))

    def grid_units(self, data):
        return {"penalty": data.variance}


shrunk = Method(Shrunk)


def covariances(samples):
    return np.stack([y.T @ y / len(y) for y in samples])


def test_cross_validation_against_a_naive_twin():
    rng = simulate.stream(7, "folds")
    labels = [rng.permutation(len(y)) % 3 for y in SAMPLES]

    def score(point):
        total = 0
        for fold in range(3):
            fit = joint_lasso(covariances([y[it != fold] for y, it in zip(SAMPLES, labels, strict=True)]), *point)
            for y, it, precision in zip(SAMPLES, labels, fit.precision, strict=True):
                total += sum(row @ precision @ row - np.log(np.linalg.det(precision)) for row in y[it == fold])
        return total / 60

    best = min(((a, b) for a in GRID["sparsity"] for b in GRID["fusion"]), key=score)
    fit = tune(methods.fused_lasso, SAMPLES, GRID, seed=7, folds=3)
    assert (fit.chosen["sparsity"], fit.chosen["fusion"]) == best
    assert fit.diagnostics["cv_score"] == pytest.approx(score(best), rel=1e-4)
    np.testing.assert_allclose(fit.precision, joint_lasso(covariances(SAMPLES), *best).precision, atol=2e-3)
    np.testing.assert_array_equal(fit.difference, fit.precision[1] - fit.precision[0])


@pytest.mark.parametrize("method", [methods.fused_lasso, methods.fixed_ridge, shrunk])
def test_the_default_grid_follows_the_scale(method):
    fit, large = tune(method, SAMPLES), tune(method, [1000 * y for y in SAMPLES])
    np.testing.assert_allclose(1e6 * large.precision, fit.precision, atol=2e-3)


def test_a_fixed_parameter_leaves_the_default_grid():
    for fit in tune(methods.fused_lasso, SAMPLES, fusion=0), tune(partial(methods.fused_lasso, fusion=0), SAMPLES):
        assert list(fit.chosen) == ["sparsity"]
        expected = joint_lasso(covariances(SAMPLES), fit.chosen["sparsity"], 0).precision
        np.testing.assert_allclose(fit.precision, expected, atol=2e-3)


def test_a_method_that_centres_is_tuned_alike_whatever_the_means():
    fit, moved = (tune(shrunk, [y + shift for y in SAMPLES], center=True) for shift in (0, 50))
    assert moved.diagnostics["cv_score"] == pytest.approx(fit.diagnostics["cv_score"])
    with pytest.warns(UserWarning, match="set center to true"):
        shrunk([y + 50 for y in SAMPLES])


def test_the_authors_rule_and_methods_that_tune_themselves():
    assert "aic" in tune(methods.fused_lasso, SAMPLES, GRID, "authors").diagnostics
    assert tune(methods.fused_ridge, SAMPLES).chosen == methods.fused_ridge(SAMPLES).chosen != {}
    net = methods.fused_elastic_net(SAMPLES, ridge=3, fusion=2)
    assert list(net.chosen) == ["sparsity"] and "cv_score" in net.diagnostics


def fragile(samples, penalty):
    if penalty == 0 or (penalty == 0.01 and len(samples[0]) == 25):
        raise np.linalg.LinAlgError("singular")
    return shrunk(samples, penalty)


def test_a_failed_point_costs_only_that_point_also_in_the_last_fit():
    with pytest.warns(RuntimeWarning, match=r"singular \(at penalty=0\)"):
        fit = tune(fragile, SAMPLES, {"penalty": [0, 0.01, 50]})
    assert fit.chosen == {"penalty": 50} and fit.diagnostics["failed_points"] == 2
    with pytest.raises(np.linalg.LinAlgError):
        tune(fragile, SAMPLES, {"penalty": [0]})


def test_a_walk_that_breaks_off_leaves_the_other_points():
    few = [y[:3] for y in SAMPLES]
    with pytest.warns(Warning) as caught:
        fit = tune(methods.fused_lasso, few, {"sparsity": [0, 0.3], "fusion": [0]}, "bic")
    assert fit.chosen["sparsity"] == 0.3 and fit.diagnostics["failed_points"] == 1
    assert any("sparsity=0" in str(it.message) for it in caught)


@pytest.mark.parametrize("by", ["cv", "stars"])
def test_no_fold_leaves_a_rare_item_constant(by):
    samples = [np.column_stack([y, np.arange(len(y)) == 3]) for y in SAMPLES]
    with pytest.warns(UserWarning, match="variable 7 constant in class"):
        fit = tune(methods.fused_lasso, samples, {"sparsity": [0.1, 0.3]}, by, center=True, fusion=0)
    assert "failed_points" not in fit.diagnostics


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"by": "aicc"}, "by"),
        ({"by": "truth"}, "by"),
        ({"by": "validation"}, "validation"),
        ({"folds": 30}, "folds"),
        ({"grid": {"penalty": []}}, "penalty"),
        ({"grid": {"penalty": {"log": [0, 1, 3]}}}, "penalty.log"),
        ({"grid": {"penalty": [-1]}}, "penalty"),
        ({"scaling": "both"}, "scaling"),
    ],
)
def test_a_refusal_names_its_setting(arguments, key):
    with pytest.raises(InputError) as caught:
        tune(shrunk, SAMPLES, **arguments)
    assert caught.value.key == key


def test_a_declaration_of_ones_own_is_scaled_checked_and_described():
    deviations = np.stack([y.std(axis=0, ddof=1) for y in SAMPLES])
    correlations = np.stack([np.corrcoef(y.T) * (len(y) - 1) / len(y) for y in SAMPLES])
    expected = np.linalg.inv(correlations + np.eye(6)) / deviations[:, :, None] / deviations[:, None, :]
    np.testing.assert_allclose(shrunk(SAMPLES, 1, center=True, standardize="sample").precision, expected)
    assert "walk" in check_method(shrunk) and "It must be a number above 0" in shrunk.__doc__
