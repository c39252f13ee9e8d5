from itertools import combinations

import numpy as np
import pytest

from fusedbench.estimators.tuning.informed_targets import graph_target, pilot_target


def correlated(n, p, seed=0):
    rng = np.random.default_rng(seed)
    return 5 + rng.standard_normal((n, p)) @ (np.eye(p) + 0.5 * rng.standard_normal((p, p)))


def test_a_complete_acyclic_graph_gives_the_inverse_covariance_up_to_the_divisors():
    rows = correlated(30, 5)
    centred = rows - rows.mean(axis=0)
    root = np.linalg.inv(np.linalg.cholesky(centred.T @ centred))
    expected = root.T @ np.diag(29 - np.arange(5)) @ root
    assert np.allclose(graph_target(rows, list(combinations(range(5), 2))), expected)


def test_the_zeros_are_those_of_the_moral_graph():
    target = graph_target(correlated(30, 5), [(0, 2), (1, 2), (2, 3), (2, 3)])
    assert np.argwhere(np.triu(target, 1)).tolist() == [[0, 1], [0, 2], [1, 2], [2, 3]]
    assert np.linalg.eigvalsh(target)[0] > 0


def test_a_cycle_is_named_in_a_warning():
    with pytest.warns(UserWarning, match="cycle: 'b' -> 'c' -> 'd' -> 'b'"):
        target = graph_target(correlated(30, 4), [(0, 1), (1, 2), (2, 3), (3, 1)], names=list("abcd"))
    assert np.linalg.eigvalsh(target)[0] > -1e-12


def test_a_loop_is_left_out_with_a_warning():
    rows = correlated(30, 3)
    with pytest.warns(UserWarning, match="itself"):
        assert np.array_equal(graph_target(rows, [(0, 1), (2, 2)]), graph_target(rows, [(0, 1)]))


def test_regressions_without_a_residual_are_refused():
    with pytest.raises(ValueError, match="3 parents, too many for 4"):
        graph_target(correlated(4, 4), [(0, 3), (1, 3), (2, 3)])
    rows = correlated(20, 2)
    with pytest.raises(ValueError, match="exact function"):
        graph_target(np.column_stack([rows, rows.sum(axis=1)]), [(0, 2), (1, 2)])


def test_a_pilot_target_is_definite_with_few_samples_and_consistent_with_many():
    assert np.linalg.eigvalsh(pilot_target(correlated(6, 12)))[0] > 0
    covariance = np.array([[1, 0.5, 0], [0.5, 1, 0.3], [0, 0.3, 1]])
    rows = np.random.default_rng(1).multivariate_normal([3, 2, 1], covariance, 4000)
    assert np.allclose(pilot_target(rows), np.linalg.inv(covariance), atol=0.1)
