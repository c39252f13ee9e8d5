"""The moments of each data model, against closed forms."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from fusedbench.simulate import draw_samples, planted, stream
from fusedbench.simulate.errors import DesignError
from fusedbench.simulate.samples import run_sampler

UNITS = np.array([1, 2, 0.5, 10])
TRUTH = planted(4) / np.outer(UNITS, UNITS)
COVARIANCE = np.linalg.inv(TRUTH)
SPREAD = np.sqrt(COVARIANCE.diagonal())
CORRELATION = COVARIANCE / np.outer(SPREAD, SPREAD)
N = 40_000


def draw(name, n=N, **params):
    return draw_samples([TRUTH] * 2, [n, n], stream(0), distribution=name, **params)


def products(first, second):
    """In the truth's standard deviations."""
    return (first / SPREAD).T @ (second / SPREAD) / len(first)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("skewed", {"strength": [0, 0.5]}),
        ("skewed", {"transform": "power", "strength": 0.5}),
        ("ordinal", {"levels": [2, 7], "shift": 0.5}),
        ("counts", {"mean": 3, "dispersion": [0, 0.8], "dropout": 0.2}),
    ],
)
def test_transformed_variables_have_mean_zero_and_the_truths_variances(name, params):
    for rows in draw(name, **params):
        np.testing.assert_allclose((rows / SPREAD).mean(axis=0), 0, atol=0.02)
        np.testing.assert_allclose((rows / SPREAD).var(axis=0), 1, atol=0.05)


def test_skewed_data_are_log_normal_and_keep_the_ranks_of_the_truth():
    rows = draw("skewed", strength=0.4)[0]
    np.testing.assert_allclose(stats.skew(rows), stats.lognorm(0.4).stats("s"), rtol=0.1)
    np.testing.assert_allclose(2 * np.sin(np.pi / 6 * stats.spearmanr(rows).statistic), CORRELATION, atol=0.02)


def test_answers_have_equal_shares_and_the_tetrachoric_correlation_of_the_truth():
    binary, five = draw("ordinal", levels=[2, 5], raw=True)
    np.testing.assert_allclose(np.bincount(five.astype(int).ravel()) / five.size, [0] + [0.2] * 5, atol=0.01)
    np.testing.assert_allclose(np.sin(np.pi / 2 * np.corrcoef(binary.T)), CORRELATION, atol=0.025)


def test_counts_are_negative_binomial_with_dropout():
    whole, thinned = draw("counts", mean=4, dispersion=0.5, dropout=[0, 0.3], raw=True)
    assert (whole % 1 == 0).all() and (whole.mean(), whole.var()) == pytest.approx((4, 12), rel=0.03)
    assert np.mean(thinned == 0) == pytest.approx(0.3 + 0.7 / 9, abs=0.01)
    assert np.corrcoef(whole.T)[0, 1] == pytest.approx(CORRELATION[0, 1], abs=0.04)


@pytest.mark.parametrize(("cells", "kept"), [(False, 0.8), (True, 0.64)])
def test_contamination_mixes_in_independent_noise(cells, kept):
    rows = draw("contaminated", share=0.2, scale=2, cells=cells)[0]
    np.testing.assert_allclose(products(rows, rows), kept * CORRELATION + (1.6 - kept) * np.eye(4), atol=0.05)


def test_a_series_is_stationary_and_starts_anew_for_each_subject():
    samples = draw("autoregressive", 20_000, memory=[0.7, -0.3], subjects=10_000)
    for rows, memory in zip(samples, (0.7, -0.3), strict=True):
        np.testing.assert_allclose(products(rows, rows), CORRELATION, atol=0.04)
        np.testing.assert_allclose(products(rows[::2], rows[1::2]), memory * CORRELATION, atol=0.04)
        np.testing.assert_allclose(products(rows[2::2], rows[1:-1:2]), 0, atol=0.04)
    assert not np.intersect1d(*samples.about["subjects"]).size
    assert list(draw("autoregressive", 5).about) == ["time"]


@pytest.mark.parametrize("paired", [False, True])
def test_the_rows_of_a_subject_are_correlated(paired):
    first, second = samples = draw("repeated", visits=2, correlation=0.6, paired=paired)
    np.testing.assert_allclose(products(first, first), CORRELATION, atol=0.03)
    np.testing.assert_allclose(products(first[::2], first[1::2]), 0.6 * CORRELATION, atol=0.03)
    np.testing.assert_allclose(products(first, second), 0.6 * paired * CORRELATION, atol=0.03)
    assert np.array_equal(*samples.about["subjects"]) == paired


def test_the_truth_is_the_precision_given_the_causes():
    samples = draw("confounded", causes=2, share=0.5, strength=[0, 2])
    causes, rows = samples.about["covariates"][1], samples[1]
    slopes = np.linalg.lstsq(causes, rows)[0]
    np.testing.assert_allclose(slopes / SPREAD, [[2, 0, 2, 0], [0, 2, 0, 2]], atol=0.03)
    np.testing.assert_allclose(products(*[rows - causes @ slopes] * 2), CORRELATION, atol=0.03)
    assert draw("confounded", 5, observed=False).about == {}


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("autoregressive", {"memory": 1}, "memory: must be a number from"),
        ("autoregressive", {"memroy": 0.5}, "memroy: .*Did you mean 'memory'"),
        ("counts", {"dropout": [0.1] * 3}, "dropout: .*each of the 2 classes"),
        ("repeated", {"observed": "no"}, "observed: must be true or false"),
    ],
)
def test_bad_parameters_are_named(name, params, message):
    with pytest.raises(DesignError, match=f"^{message}"):
        draw(name, 5, **params)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "one numeric array for each class"),
        ([np.ones((3, 5))], "shapes"),
        ([np.full((3, 4), np.nan)], "NaN"),
        (SimpleNamespace(samples=[np.ones((3, 4))], time=[1, 2, 3]), "its time must be a list over the classes"),
    ],
)
def test_what_a_users_sampler_returns_is_checked(result, message):
    with pytest.raises(DesignError, match=message):
        run_sampler(lambda *_: result, TRUTH[None], [3], stream(0), {})
