from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from fusedbench import simulate
from fusedbench.estimators import edge_tests, methods, partial_correlations
from fusedbench.estimators.networks.pairs.conditioning import Conditioner, Residuals
from fusedbench.estimators.networks.pairs.discoveries import adjust_families, favour, favour_gradually

pytestmark = pytest.mark.filterwarnings("ignore::fusedbench.estimators.RateWarning")


def chains(p, sizes, seed, absent=5, **options):
    truth = np.stack([simulate.planted(p, absent=absent * g) for g in range(len(sizes))])
    return truth, simulate.draw_samples(truth, sizes, np.random.default_rng(seed), **options)


def residuals(rows, pair, given):
    design = np.column_stack([np.ones(len(rows)), rows[:, given]])
    left = rows[:, pair] - design @ np.linalg.lstsq(design, rows[:, pair])[0]
    return (left / left.std(axis=0)).T


def naive_test(rows, pair, given):
    u, v = residuals(rows, pair, given)
    r = np.mean(u * v)
    excess = [
        np.mean((a * b) ** 2) / (1 + 2 * np.mean(a * b) ** 2)
        for a, b in [(u, v), *combinations(stats.zscore(rows).T, 2)]
    ]
    freedom = (len(rows) - len(given) - 2) / max(1, excess[0], np.mean(excess[1:]))
    return r, 2 * stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r**2)), freedom)


def naive_predictors(samples, j, barred, count):
    chosen = []
    while len(chosen) < count:

        def evidence(k):
            shares = [np.mean(np.prod(residuals(rows, [j, k], chosen), axis=0)) ** 2 for rows in samples]
            return sum((len(y) - 1 - len(chosen)) * s / (1 - s / 2) for y, s in zip(samples, shares, strict=True))

        chosen.append(max(set(range(samples[0].shape[1])) - {j, barred, *chosen}, key=evidence))
    return chosen


def test_ample_samples_give_the_t_test_of_regression_residuals():
    _, samples = chains(5, [30, 40], 0, distribution="t")
    tests = edge_tests(samples)
    assert tests.exact.all()
    for g, rows in enumerate(samples):
        for pair in combinations(range(5), 2):
            expected = naive_test(rows, list(pair), [k for k in range(5) if k not in pair])
            assert (tests.partial_correlation[g][pair], tests.p_value[g][pair]) == pytest.approx(expected)


def test_few_samples_condition_on_the_predictors_that_plain_regressions_choose():
    _, samples = chains(12, [20, 22], 1, absent=2)
    samples = [rows - rows.mean(axis=0) for rows in samples]
    tests, lists = edge_tests(samples), Conditioner([Residuals(rows, len(rows) - 1) for rows in samples]).lists
    assert not tests.exact.any() and (lists[:, 1:] >= 0).any()
    for j, k in combinations(range(12), 2):
        given = set()
        for own, other in (j, k), (k, j):
            run = 1 + lists[own, 0].tolist().index(other) if other in lists[own, 0] else 0
            chosen = [each for each in lists[own, run] if each >= 0]
            assert chosen == naive_predictors(samples, own, other, len(chosen))
            given |= set(chosen)
        expected = naive_test(samples[1], [j, k], sorted(given))
        assert (tests.partial_correlation[1, j, k], tests.p_value[1, j, k]) == pytest.approx(expected)


@pytest.mark.parametrize("n", [40, 200])
def test_means_units_and_the_order_of_variables_change_nothing(n):
    _, samples = chains(20, [n, n], 2)
    rng = np.random.default_rng(0)
    order = rng.permutation(20)
    moved = edge_tests([((rows + rng.normal(0, 9, 20)) * 10 ** rng.uniform(-6, 6, 20))[:, order] for rows in samples])
    tests = edge_tests(samples)
    np.testing.assert_allclose(moved.adjusted_p_value, tests.adjusted_p_value[:, order][:, :, order], rtol=1e-6)
    np.testing.assert_allclose(moved.differences.interval, tests.differences.interval, rtol=1e-6)


@pytest.mark.parametrize(
    ("p", "sizes", "distribution", "edges", "changes"),
    [(30, [200, 200], "gaussian", 0.95, 0.7), (30, [30, 90], "gaussian", 0.4, 0), (12, [150, 150], "t", 0.6, 0.1)],
)
def test_the_false_shares_and_missed_intervals_keep_the_rate(p, sizes, distribution, edges, changes):
    outcomes = []
    for seed in range(150):
        truth, samples = chains(p, sizes, seed, distribution=distribution)
        tests, true = edge_tests(samples), (truth != 0) & ~np.eye(p, dtype=bool)
        found = tests.differences
        size, (lower, upper) = np.subtract(*partial_correlations(truth))[*found.variables.T], found.interval.T
        assert ((lower * upper > 0) & (lower < found.size) & (found.size < upper)).all()
        assert (np.diff(found.adjusted_p_value) >= 0).all()
        errors = [*((~true[g])[tests.edges[g]] for g in (0, 1)), size == 0, (size < lower) | (size > upper)]
        shares = [each.sum() / max(len(each), 1) for each in errors]
        outcomes.append([*shares, tests.edges[true].mean(), np.count_nonzero(size) / 5])
    *false, edge_power, change_power = np.mean(outcomes, axis=0)
    assert max(false) <= 0.15 and edge_power >= edges and change_power >= changes


def test_equal_classes_of_skewed_data_seldom_differ():
    mixing = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(range(25), range(25)))).T
    draws = np.exp(1.5 * np.random.default_rng(7).standard_normal((100, 2, 50, 25)) @ mixing)
    assert np.mean([len(edge_tests(samples).differences.size) > 0 for samples in draws]) <= 0.1


def test_noise_in_uneven_units_almost_never_has_an_edge():
    rng = np.random.default_rng(3)
    found = [edge_tests(rng.standard_normal((2, 50, 100)) * np.linspace(1, 10, 100)) for _ in range(20)]
    assert sum(tests.edges.sum() // 2 + len(tests.differences.size) for tests in found) <= 6
    assert not any(tests.crowded.any() for tests in found if not tests.edges.any())


def test_many_samples_find_the_whole_chain_from_three_variables_up():
    for p in 3, 4, 30:
        truth, samples = chains(p, [1000, 1000], p)
        tests = edge_tests(samples, 0.001)
        assert np.array_equal(tests.edges, truth < 0)
        assert sorted(tests.differences.variables.tolist()) == np.argwhere(np.triu(truth[0] != truth[1])).tolist()


def test_many_strong_neighbours_are_flagged():
    truth = np.stack([simulate.planted(80, graph="drivers")] * 2)
    assert edge_tests(simulate.draw_samples(truth, [90, 90], np.random.default_rng(0))).crowded.all()


def test_copies_and_constant_sums_are_flagged_and_spoil_no_other_edge():
    truth, (rows,) = chains(12, [300], 4)
    copied = edge_tests([np.column_stack([rows, 2 * rows[:, 0]])], 0.001)
    assert copied.dependent.all() and copied.edges[0, 0, 12]
    assert np.array_equal(copied.edges[0, :12, :12], truth[0] < 0)
    ratios = rows - rows.mean(axis=1, keepdims=True)
    closed = edge_tests([ratios * np.arange(1, 13)])
    assert closed.dependent.all()
    assert np.allclose(closed.partial_correlation, partial_correlations(np.linalg.pinv(np.cov(ratios.T), 1e-10)))


def test_the_smallest_classes_and_tied_values_give_numbers():
    rng = np.random.default_rng(5)
    samples = [np.vstack([np.zeros(30), np.ones(30), rng.integers(0, 2, (n - 2, 30))]) for n in (3, 5, 12)]
    tests = edge_tests(samples)
    assert ((tests.p_value >= 0) & (tests.p_value <= 1)).all() and tests.crowded[0]


def test_families_are_adjusted_as_benjamini_and_bogomolov_select_them():
    p_values = np.random.default_rng(6).uniform(size=(4, 30)) ** np.array([[1], [1], [3], [6]])
    within = stats.false_discovery_control(p_values, axis=1)
    assert np.allclose(adjust_families(p_values[3:]), within[3:])
    for level in 0.01, 0.1, 0.4:
        selected = stats.false_discovery_control(within.min(axis=1)) <= level
        assert np.array_equal(adjust_families(p_values) <= level, within <= level * selected.mean())
    for side in p_values:
        assert favour(side, 5).mean() == pytest.approx(1) and favour(side, 5).min() > 0.499


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fdr": 10}, "fdr: must lie"),
        ({"compare": [(0, 2)]}, "compare: needs pairs"),
        ({"samples": [np.eye(2)]}, "at least 3"),
        ({"samples": [np.eye(4), np.eye(4) * [1, 1, 0, 1]]}, r"samples\[1\]: column 3 is constant"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        edge_tests(**{"samples": [np.eye(4)] * 2} | change)


def test_gradual_weights_spend_the_level_once_and_favour_likely_edges():
    weights = favour_gradually(np.linspace(0, 1, 435), 30)
    assert weights.mean() == pytest.approx(1) and (np.diff(weights) <= 0).all() and 0.2 < weights[-1] < 1 < weights[20]


def test_the_method_ranks_and_tests_every_difference():
    _, samples = chains(12, [300, 300, 300], 0, absent=3)
    found, fit = edge_tests(samples).differences, methods.edge_tests(samples)
    called = (*found.classes.T, *found.variables.T)
    assert fit.differences[called].all() and fit.differences.sum() == 4 * len(found.p_value) > 0
    assert (fit.difference_p_value[called] == found.p_value).all() and fit.global_p_value == found.adjusted_p_value[0]
    assert fit.difference_score[called].min() > fit.difference_score[~fit.differences].max()
