"""Covariates, subjects, times and matrices, in the tests of edges and in the score test."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from fusedbench import simulate
from fusedbench.estimators import RateWarning, edge_tests, score_test
from fusedbench.estimators.errors import InputError
from fusedbench.estimators.networks.doubts import signs_of_dependence
from fusedbench.estimators.networks.rows import independent_rows

P = 12
TRUTH = simulate.planted(P)
ROOT = np.linalg.cholesky(np.linalg.inv(TRUTH)).T


def normal(n, rng):
    return rng.standard_normal((n, P)) @ ROOT


def serial(n, rng):
    return signal.lfilter([1], [1, -0.8], normal(n + 20, rng), axis=0)[20:]


def in_time(rng):
    return [serial(100, rng), serial(100, rng)], {"time": [range(100)] * 2}


def repeated(rng):
    who = np.tile(np.arange(60), 3)
    return [2 * normal(60, rng)[who] + normal(180, rng) for _ in "ab"], {"subjects": [who, who + 60]}


def paired(rng):
    shared = 2 * normal(100, rng)
    return [shared + normal(100, rng) for _ in "ab"], {"subjects": [range(100)] * 2}


def series_of_subjects(rng):
    """Each subject has units of its own, so that rows are not exchangeable even when they are white."""
    who = np.repeat(np.arange(8), 40)
    samples = [np.vstack([serial(40, rng) * rng.uniform(1, 3, P) + 9 * s for s in range(8)]) for _ in "ab"]
    return samples, {"subjects": [who, who + 8], "time": [np.tile(np.arange(40), 8)] * 2}


def score(samples, **about):
    return score_test(samples, np.eye(2), [np.eye(P)] * 2, permutations=9, standardize=True, **about)


@pytest.mark.parametrize("design", [in_time, repeated, paired, series_of_subjects])
def test_dependent_rows_keep_the_rate_with_their_keys_and_are_noticed_without(design):
    outcomes = []
    for seed in range(30):
        samples, about = design(np.random.default_rng(seed))
        tests = edge_tests(samples, **about)
        false = tests.edges[:, TRUTH == 0].sum() / max(tests.edges.sum(), 1)
        rejected = score(samples, seed=seed, **about).p_value <= 0.1
        outcomes.append([false, tests.edges[:, TRUTH < 0].mean(), len(tests.differences.size) > 0, rejected])
    false, power, *rejections = np.mean(outcomes, axis=0)
    assert false <= 0.15 and power >= 0.7 and max(rejections) <= 0.25
    with pytest.warns(RateWarning, match="Give subjects"):
        kinds = [doubt.kind for doubt in edge_tests(samples).doubts]
    assert kinds[0] == ("paired_rows" if design is paired else "similar_rows")


def test_the_score_test_warns_too():
    with pytest.warns(RateWarning, match="time"):
        score(in_time(np.random.default_rng(0))[0])


def test_near_copies_are_noticed_in_any_order():
    rng = np.random.default_rng(0)
    rows = rng.permutation(np.repeat(rng.standard_normal((30, 40)), 3, axis=0) + 0.5 * rng.standard_normal((90, 40)))
    assert [(doubt.kind, doubt.classes) for doubt in signs_of_dependence([rows])] == [("similar_rows", (0,))]


@pytest.mark.parametrize("shape", [np.exp, np.round, lambda z: 1.0 * (z > 1.5), lambda z: np.exp(z) @ ROOT])
def test_independent_rows_are_seldom_doubted(shape):
    rng = np.random.default_rng(0)
    assert sum(bool(signs_of_dependence([shape(normal(40, rng)) for _ in "ab"])) for _ in range(60)) <= 3


def test_lost_values_are_named():
    rng = np.random.default_rng(0)
    samples = [normal(200, rng) + 3, normal(200, rng) + 3]
    samples[1][rng.choice(200, 30), 4] = 0
    with pytest.warns(RateWarning, match=r"column 5\), the shares of zeros"):
        edge_tests(samples)


def test_covariates_give_the_partial_correlation_of_a_regression():
    rng = np.random.default_rng(1)
    sheet = pd.DataFrame({"age": rng.normal(50, 9, 60), "site": pd.Categorical(rng.integers(0, 3, 60)), "all": "x"})
    design = np.column_stack([sheet.age, np.eye(3)[sheet.site]])
    rows = normal(60, rng) + design @ rng.standard_normal((4, P))
    (prepared,) = independent_rows([rows], covariates=[sheet])
    assert prepared.freedom == 56 and prepared.contrasts.shape == (56, P)
    assert np.allclose(prepared.contrasts.T @ prepared.contrasts, prepared.residuals.T @ prepared.residuals)
    given = np.column_stack([design, rows[:, 2:]])
    left = rows[:, :2] - given @ np.linalg.lstsq(given, rows[:, :2])[0]
    assert edge_tests([rows], covariates=[sheet]).partial_correlation[0, 0, 1] == pytest.approx(
        np.corrcoef(left.T)[0, 1]
    )


def test_a_subject_counts_as_the_mean_of_its_rows():
    samples, about = repeated(np.random.default_rng(2))
    means = [rows.reshape(3, 60, P).mean(axis=0) for rows in samples]
    assert np.allclose(edge_tests(samples, **about).adjusted_p_value, edge_tests(means).adjusted_p_value)


def test_rows_may_come_in_any_order_with_their_dates():
    rng = np.random.default_rng(3)
    (rows, _), _ = in_time(rng)
    order, days = rng.permutation(100), pd.date_range("2020-01-01", periods=100)
    assert np.allclose(edge_tests([rows[order]], time=[days[order]]).p_value, edge_tests([rows], time=[days]).p_value)


def test_pairing_finds_a_difference_that_independent_classes_could_not_show():
    rng = np.random.default_rng(4)
    first = normal(80, rng)
    second = first + 0.2 * normal(80, rng)
    second[:, 0] += 0.4 * second[:, 1]
    order = rng.permutation(80)
    found = edge_tests([first, second[order]], subjects=[range(80), order]).differences
    assert [0, 1] in found.variables.tolist() and (found.interval.prod(axis=1) > 0).all()
    assert not len(edge_tests([first, second], subjects=[range(80), range(80, 160)]).differences.size)


@pytest.mark.filterwarnings("ignore::fusedbench.estimators.RateWarning")
@pytest.mark.parametrize("n", [10, 60])
def test_matrices_give_the_correlations_of_their_rows_and_the_t_test_of_normal_theory(n):
    samples = [normal(n, np.random.default_rng(seed)) for seed in (0, 1)]
    tests = edge_tests(covariances=[np.cov(samples[0].T), np.corrcoef(samples[1].T)], sizes=[n, n])
    assert np.allclose(tests.partial_correlation, edge_tests(samples).partial_correlation)
    if tests.exact.all():
        r = tests.partial_correlation[0, 0, 1]
        assert tests.p_value[0, 0, 1] == pytest.approx(2 * stats.t.sf(abs(r) * np.sqrt((n - P) / (1 - r**2)), n - P))


def test_pooled_classes_keep_their_own_means_and_units():
    first, second = (normal(40, np.random.default_rng(seed)) for seed in (0, 1))
    pooled = edge_tests([first, 100 * second + 7], pool=[[0, 1]])
    stacked = edge_tests([np.vstack([stats.zscore(first), stats.zscore(second)])], covariates=[["a"] * 40 + ["b"] * 40])
    assert np.allclose(pooled.p_value, stacked.p_value)


ROWS = normal(9, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("about", "key", "reason"),
    [
        ({"subjects": range(9)}, "subjects", "one entry for each"),
        ({"subjects": [range(8)]}, "subjects[0]", "has 9 samples"),
        ({"subjects": [[1, 2] * 4 + [1]]}, "samples[0]", "too few independent rows"),
        ({"covariates": [[np.nan] * 9]}, "covariates[0]", "missing"),
        ({"covariates": [pd.array([pd.NA] * 9)]}, "covariates[0]", "missing"),
        ({"covariates": [2 * ROWS[:, 3]]}, "samples[0]", "column 4 is constant, or is explained"),
        ({"time": [[1, 2, 3] * 3]}, "time[0]", "same time"),
        ({"time": [list("abcdefghi")]}, "time", "numbers or dates"),
        ({"time": [range(9)], "subjects": [range(9)]}, "time[0]", "more than one row"),
        ({"pool": [[0, 0]]}, "pool", "at most once"),
        ({"sizes": [9]}, None, "either samples"),
    ],
)
def test_bad_arguments_are_named(about, key, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        edge_tests([ROWS], **about)
    assert refusal.value.key == key
