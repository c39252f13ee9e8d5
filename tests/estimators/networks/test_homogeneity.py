from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from fusedbench.estimators.methods import homogeneity as method
from fusedbench.estimators.networks.homogeneity import ScoreProblem, score_test
from fusedbench.estimators.networks.tails import heavy_tailed


def draw(sizes, p, rng, means=0.0):
    mixing = np.eye(p) + 0.4 * np.eye(p, k=1)
    return [rng.standard_normal((n, p)) @ mixing + means * g for g, n in enumerate(sizes)]


def identities(groups, p):
    return np.tile(np.eye(p), (groups, 1, 1))


@pytest.mark.parametrize(("center", "standardize"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("p", [4, 22])
def test_the_statistic_is_the_papers_kronecker_form(center, standardize, p):
    samples = draw([6, 9, 5], p, np.random.default_rng(0), means=1.0)
    penalty = np.array([[2, 9, 9], [9, 3, 9], [9, 9, 5.0]])
    test = score_test(samples, penalty, identities(3, p), permutations=1, center=center, standardize=standardize)

    covariances = [np.cov(y.T, bias=True) if center else y.T @ y / len(y) for y in samples]
    covariances = [np.corrcoef(y.T) for y in samples] if standardize else covariances
    ridge = 10 / 20
    shifted = sum(len(y) * s for y, s in zip(samples, covariances, strict=True)) / 20 - ridge * np.eye(p)
    sigma = linalg.sqrtm(ridge * np.eye(p) + shifted @ shifted / 4) + shifted / 2
    expected = 0
    for y, s in zip(samples, covariances, strict=True):
        x = (len(y) * (2 * (sigma - s) - (sigma - s) * np.eye(p))).ravel()
        expected += x @ np.linalg.solve(np.kron(sigma, sigma), x)
    assert test.statistic == pytest.approx(expected)
    assert np.allclose(test.precision, np.linalg.inv(sigma))


@pytest.mark.parametrize("standardize", [False, True])
def test_permutations_in_the_span_of_wide_data_equal_the_plain_ones(standardize):
    samples = [rows * np.geomspace(0.1, 30, 25) for rows in draw([6, 9, 5], 25, np.random.default_rng(4))]
    samples[0][1] = samples[0][0]
    targets = identities(3, 25) * np.array([1, 2, 0.5])[:, None, None]
    wide = ScoreProblem.prepare(samples, 3 * np.eye(3), targets, center=True, standardize=standardize)
    plain = replace(wide, target=wide.target * np.eye(25))
    assert isinstance(wide.target, float)
    np.testing.assert_allclose(wide.permuted(0, range(5)), plain.permuted(0, range(5)), rtol=1e-9)


def test_skew_and_single_wild_variables_are_noticed_but_normal_data_are_not():
    rng = np.random.default_rng(5)
    for sizes, p in ([8, 8], 3), ([15, 60], 30), ([200, 200], 200):
        assert sum(heavy_tailed(draw(sizes, p, rng, means=9)).size > 0 for _ in range(40)) <= 2
    assert all(heavy_tailed([np.exp(rows / 2) for rows in draw([30, 30], 20, rng)]).size for _ in range(40))
    samples = draw([60, 60], 200, rng)
    samples[1][3, 7] = 40
    assert heavy_tailed(samples).tolist() == [7]


@pytest.mark.parametrize("center", [False, True])
def test_p_values_are_uniform_under_the_null_even_in_tiny_classes(center):
    rng = np.random.default_rng(1)
    p_values = [
        score_test(
            draw([4, 9], 12, rng, 5.0 * center), np.eye(2), identities(2, 12), permutations=9, seed=k, center=center
        ).p_value
        for k in range(400)
    ]
    counts = np.bincount(np.rint(np.array(p_values) * 10).astype(int), minlength=11)[1:]
    assert stats.chisquare(counts).pvalue > 0.001


def test_different_classes_are_rejected():
    rng = np.random.default_rng(2)
    samples = [draw([60], 6, rng)[0], draw([60], 6, rng)[0] * (-1) ** np.arange(6)]
    estimate = method.score_test(samples, permutations=99)
    assert estimate.diagnostics == {"p_value": 0.01, "rejected": 1.0}
    assert np.array_equal(*estimate.precision)


def test_more_permutations_extend_the_same_sequence():
    arguments = (draw([8, 8], 3, np.random.default_rng(3)), np.eye(2), identities(2, 3))
    short, long = (score_test(*arguments, permutations=count, seed=7).null for count in (5, 20))
    assert np.array_equal(short, long[:5])
    assert not np.array_equal(short, score_test(*arguments, permutations=5, seed=8).null)


def test_a_study_is_told_when_the_test_could_never_reject():
    params = {"ridge": 1, "target": "identity", "level": 0.05, "center": False, "standardize": False}
    method.score_test.check([5, 5], 3, permutations=19, **params)
    with pytest.raises(ValueError, match="permutations: at least 19"):
        method.score_test.check([5, 5], 3, permutations=18, **params)
