import numpy as np
import pytest

from fusedbench import simulate
from fusedbench.estimators import RateWarning, edge_tests


def draw(truth, n, seed, **options):
    return simulate.draw_samples([truth] * 2, [n, n], np.random.default_rng(seed), **options)


def twins(causes=40, pairs=4):
    """Pairs of variables that share many weak causes, and have no edge between them."""
    root = np.eye(causes + 2 * pairs)
    root[causes:, :causes] = 0.15 * np.repeat(np.random.default_rng(0).choice([-1, 1], (pairs, causes)), 2, axis=0)
    return root.T @ root


@pytest.mark.filterwarnings("ignore::fusedbench.estimators.RateWarning")
@pytest.mark.parametrize("n", [68, 110])
def test_weak_causes_do_not_pass_for_an_edge(n):
    found = np.concatenate([edge_tests(draw(twins(), n, seed), compare=[]).edges for seed in range(25)])
    assert np.mean([edges[twins() == 0].sum() / max(edges.sum(), 1) for edges in found]) <= 0.15


def test_one_more_sample_changes_little_where_all_variables_are_conditioned_on():
    samples = draw(twins(), 4 * 48 - 7, 0)
    before, after = edge_tests([rows[:-1] for rows in samples]), edge_tests(samples)
    assert after.exact.all() and not before.exact.any()
    assert after.edges.sum() > 40 and (before.edges != after.edges).sum() <= 0.25 * after.edges.sum()


def test_too_few_samples_to_check_get_a_warning_only_where_causes_are_omitted():
    with pytest.warns(RateWarning, match="indirect associations"):
        assert edge_tests(draw(twins(), 55, 0)).crowded.any()
    assert edge_tests(draw(simulate.planted(48), 55, 0)).doubts == ()


@pytest.mark.parametrize(("distribution", "least"), [("gaussian", 0.95), ("t", 0.6)])
def test_the_checks_leave_a_sparse_network_its_power(distribution, least):
    truth = simulate.planted(80)
    assert edge_tests(draw(truth, 125, 1, distribution=distribution)).edges[:, truth < 0].mean() >= least
