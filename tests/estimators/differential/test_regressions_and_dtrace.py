"""D-trace, neighbourhood selection and the tests of Xia, Liu and Fisher, against peers and independent answers."""

import pickle

import numpy as np
import pytest
from scipy import linalg, optimize, stats

from fusedbench.estimators import InputError, methods, tune
from fusedbench.estimators.differential import xia
from fusedbench.estimators.differential.dtrace_solver import UnboundedError
from fusedbench.estimators.differential.nodewise import regressions


@pytest.fixture
def cases(reference):
    return lambda name: [case for case in reference("difference_tests") if case["method"] == name]


def noise(sizes, p, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.standard_normal((n, p)) for n in sizes]


def covariances(samples):
    return np.stack([np.cov(np.transpose(rows), bias=True) for rows in samples])


def test_dtrace_is_the_peers(cases):
    for case in cases("dtrace"):
        samples = case["samples"] if case["input"] == "covariance" else list(map(stats.zscore, case["samples"]))
        for sparsity, expected in zip(case["penalties"], case["differences"], strict=True):
            fit = methods.dtrace(samples, sparsity, tol=1e-9)
            np.testing.assert_allclose(fit.difference, expected, atol=1e-6)
            standardized = methods.dtrace(case["samples"], sparsity, standardize=case["input"] == "correlation")
            assert fit.converged and (standardized.differences == fit.differences).all()


def test_dtrace_without_a_penalty_is_the_difference_of_the_inverses():
    samples = [rows * [1, 10, 0.01, 300] for rows in noise((30, 40), 4)]
    first, second = np.linalg.inv(covariances(samples))
    np.testing.assert_allclose(methods.dtrace(samples, 0, tol=1e-10).difference, second - first, rtol=1e-6)


@pytest.mark.parametrize("sizes", [(6, 5), (30, 6), (3, 3)])
def test_dtrace_is_refused_just_where_a_linear_program_finds_no_minimum(sizes):
    """There is a minimum if some D has a gradient within the penalty."""
    first, second = covariances(samples := noise(sizes, 8))
    span = linalg.orth(np.kron(first, second) + np.kron(second, first), 1e-10)
    gap, ones = (first - second).ravel(), np.ones((64, 1))
    cost = np.append(np.zeros(span.shape[1]), 1)
    least = optimize.linprog(cost, np.block([[span, -ones], [-span, -ones]]), [*gap, *-gap], bounds=(None, None)).fun
    assert methods.dtrace(samples, 1.05 * least, max_iterations=50_000).converged
    with pytest.raises(UnboundedError, match=r"sparsity: .*no minimum") as refusal:
        methods.dtrace(samples, 0.95 * least)
    assert 0.95 * least < pickle.loads(pickle.dumps(refusal.value)).bound <= least * (1 + 1e-6)


@pytest.mark.filterwarnings("ignore:tuning chose an end")
def test_dtrace_is_tuned_by_its_authors_bic_past_unbounded_points():
    first, second = covariances(samples := noise((14, 12), 16))
    with pytest.warns(RuntimeWarning, match="no minimum"):
        fit = tune(methods.dtrace, samples, by="authors", norm="maximum")
    gradient = (first @ fit.difference @ second + second @ fit.difference @ first) / 2 - first + second
    bic = 26 * np.abs(gradient).max() + np.count_nonzero(np.triu(fit.difference)) * np.log(26)
    assert fit.diagnostics["bic"] == pytest.approx(bic) and fit.diagnostics["failed_points"] > 0
    assert fit.differences.shape == (16, 16) and fit.chosen["sparsity"] > 0


def test_cross_validation_of_dtrace_finds_a_planted_difference():
    samples = noise((300, 300), 8)
    samples[1][:, 1] += 0.7 * samples[1][:, 0]
    fit = tune(methods.dtrace, samples, {"sparsity": [0, 0.15, 5]})
    assert fit.chosen == {"sparsity": 0.15} and fit.difference[0, 1] < -0.3


def test_neighbourhoods_are_the_peers(cases):
    for case in cases("neighbourhood"):
        coefficients, _ = regressions(np.corrcoef(np.transpose(case["samples"][0])), [case["penalty"]])
        np.testing.assert_allclose(coefficients[0].T, case["coefficients"], atol=1e-4)
        for combine in ("and", "or"):
            fit = methods.neighbourhood(case["samples"], case["penalty"], combine)
            assert (fit.edges[0] == np.array(case[f"graph_{combine}"], dtype=bool)).all()


@pytest.mark.parametrize("n", [4, 12, 60])
@pytest.mark.parametrize("kind", ["plain", "copies", "coarse"])
def test_regressions_meet_the_conditions_for_a_minimum(n, kind):
    (rows,) = noise([n], 25, seed=n)
    rows += rows[:, :1]
    if kind == "copies":
        rows[:, 3], rows[:, 4], rows[:, 5] = rows[:, 2], -rows[:, 2], rows[:, 6] + rows[:, 7]
    if kind == "coarse":
        rows = np.vstack([rows > 0, np.zeros(25), np.ones(25)])
    correlation, penalties = np.corrcoef(rows.T), np.array([0.02, 2, 0.3, 0.001])
    coefficients, is_reached = regressions(correlation, penalties)
    left = (correlation - coefficients @ correlation) * (1 - np.eye(25)) / penalties[:, None, None]
    is_set = np.abs(coefficients) > 1e-10
    assert is_reached and np.abs(left).max() < 1 + 1e-6
    np.testing.assert_allclose(left[is_set], np.sign(coefficients[is_set]), atol=1e-6)


@pytest.mark.parametrize("variant", ["xia", "liu"])
def test_xias_and_lius_tests_are_the_peers(cases, variant):
    (case,) = cases("xia_liu")
    expected, fit = case[variant], methods.xia_test(case["samples"], case["alpha"], variant)
    found = xia.statistics(covariances(case["samples"]), np.array([90, 70]), variant)
    np.testing.assert_allclose(found.scores, np.array(expected["statistics"])[np.triu_indices(10, 1)], atol=1e-5)
    assert fit.diagnostics["threshold"] == pytest.approx(expected["threshold"])
    assert (fit.differences == np.array(expected["graph"], dtype=bool)).all()


def test_xias_differences_are_the_second_class_less_the_first():
    samples = noise((4000, 4000), 3)
    samples[1][:, 1] += samples[1][:, 0]
    np.testing.assert_allclose(methods.xia_test(samples).difference, [[1, -1, 0], [-1, 0, 0], [0, 0, 0]], atol=0.15)
    for fit in methods.xia_test(samples, variant="liu"), methods.fisher_z(samples):
        assert fit.partial_difference[0, 1] == pytest.approx(0.5**0.5, abs=0.05)
    assert methods.xia_test(samples).global_p_value < 1e-6 and methods.fisher_z(samples).global_p_value < 1e-6


def test_the_global_p_value_is_that_of_the_largest_of_many_normal_scores():
    p = 500
    for level in (0.01, 0.05, 0.5):
        largest = stats.norm.isf(-np.expm1(np.log1p(-level) / (p * (p - 1) / 2)) / 2)
        assert xia.global_p_value(np.array([largest]), p) == pytest.approx(level, rel=0.15)


def test_fishers_test_is_that_of_the_residuals_and_keeps_its_level():
    samples = noise((40, 50), 6)
    residuals = [y[:, :2] - (x := np.c_[y[:, 2:], np.ones(len(y))]) @ np.linalg.lstsq(x, y[:, :2])[0] for y in samples]
    first, second = (np.arctanh(np.corrcoef(it.T)[0, 1]) for it in residuals)
    fit = methods.fisher_z(samples, scale="z")
    assert fit.partial_difference[0, 1] == pytest.approx(second - first)
    assert fit.difference_p_value[0, 1] == pytest.approx(
        2 * stats.norm.sf(abs(second - first) / (1 / 33 + 1 / 43) ** 0.5)
    )
    called = [methods.fisher_z(noise((40, 50), 20, seed)).differences.sum() / 380 for seed in range(60)]
    assert np.mean(called) == pytest.approx(0.05, abs=0.01)


def test_fishers_corrections_call_ever_fewer_pairs():
    samples = noise((200, 200), 12)
    samples[1][:, 1:] += 0.3 * samples[1][:, :-1]
    plain, fdr, holm = (methods.fisher_z(samples, correction=it) for it in ("none", "fdr", "holm"))
    upper = np.triu_indices(12, 1)
    assert (fdr.differences[upper] == (stats.false_discovery_control(fdr.difference_p_value[upper]) <= 0.05)).all()
    assert plain.differences.sum() > fdr.differences.sum() > holm.differences.sum() > 0


@pytest.mark.parametrize("name", ["dtrace", "fisher_z", "xia_test"])
def test_unsuitable_classes_are_refused(name):
    constant = noise((20, 20), 4)
    constant[1][:, 2] = 0.1
    for samples, reason in (constant, "column 3 is constant"), (noise([20] * 3, 4), "exactly 2 classes"):
        with pytest.raises(InputError, match=reason):
            getattr(methods, name)(samples)


@pytest.mark.parametrize("name", ["fisher_z", "xia_test"])
def test_a_test_warns_of_correlations_that_its_variance_does_not_fit(name):
    with pytest.warns(UserWarning, match="reject too often"):
        getattr(methods, name)(noise((30, 30), 4), correlation="kendall")
