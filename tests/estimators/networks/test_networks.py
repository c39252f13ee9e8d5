import numpy as np
import pytest

from fusedbench.estimators.networks import summaries as graphs
from fusedbench.estimators.networks.paths import decompose_covariance

# The two graphs of the paper's example 4, on the nodes A, B, 3, 4, 5.
A, B, N3, N4, N5 = range(5)
FIRST = {(A, B): 0.2, (A, N5): -0.3, (N5, B): 0.25, (N5, N4): 0.15, (N4, B): -0.1, (N5, N3): 0.2}
SECOND = {(A, N5): -0.2, (N5, B): -0.3, (N5, N4): 0.3, (N4, N3): 0.2, (N3, B): 0.25}


def matrix(edges, p=5):
    result = np.eye(p)
    for (j, k), value in edges.items():
        result[j, k] = result[k, j] = value
    return result


def pairs(network):
    return {tuple(pair) for pair in np.argwhere(np.triu(network)).tolist()}


STACK = np.stack([matrix(FIRST), matrix(SECOND)])


def test_common_and_differential_networks():
    assert pairs(graphs.common_network(STACK)) == {(A, N5), (B, N5), (N4, N5)}
    assert pairs(graphs.differential_network(*STACK)) == {(A, B), (B, N4), (N3, N5)}
    assert pairs(graphs.differential_network(*STACK[::-1])) == {(N3, N4), (B, N3)}


def test_opposite_signs_cancel_only_in_the_signed_total():
    assert graphs.total_network(STACK)[N5].tolist() == [2, 2, 1, 2, 0]
    assert graphs.total_network(STACK, signed=True)[N5].tolist() == [-2, 0, 1, 2, 0]


def test_degree_and_betweenness_as_counted_by_hand():
    centrality = graphs.centrality(STACK)
    assert centrality.positive[0].tolist() == [1, 2, 1, 1, 3]
    assert centrality.negative[0].tolist() == [1, 1, 0, 1, 1]
    assert centrality.degree[1].tolist() == [1, 2, 2, 2, 3]
    assert centrality.betweenness.tolist() == [[0, 0.5, 0, 0, 3.5], [0, 1, 0.5, 1, 3.5]]


def test_the_paths_of_example_4():
    first, second = decompose_covariance(STACK, A, B)
    assert dict(zip(first.paths, first.shared, strict=True)) == {(A, B): 0, (A, N5, B): 1, (A, N5, N4, B): 0}
    assert dict(zip(second.paths, second.shared, strict=True)) == {(A, N5, B): 1, (A, N5, N4, N3, B): 0}
    for part, precision in zip((first, second), STACK, strict=True):
        assert part.common + part.rewired == pytest.approx(np.linalg.inv(precision)[A, B])
    rest = STACK[0][np.ix_([N3, N4], [N3, N4])]
    assert first.common == pytest.approx(-0.3 * 0.25 * np.linalg.det(rest) / np.linalg.det(STACK[0]))


@pytest.mark.parametrize(("shift", "definite"), [(8, True), (0.5, False)])
def test_all_paths_sum_to_the_covariance_and_the_remainder_is_the_longer_ones(shift, definite):
    noise = np.random.default_rng(0).standard_normal((6, 6))
    precision = (noise + noise.T) * (1 - np.eye(6)) + shift * np.eye(6)
    (whole,), (short,) = (decompose_covariance([precision], 1, 4, max_length=bound) for bound in (5, 2))
    assert (len(whole.paths), len(short.paths), whole.definite) == (65, 5, definite)
    assert whole.terms.sum() == pytest.approx(np.linalg.inv(precision)[1, 4])
    assert short.remainder == pytest.approx(whole.terms[[len(path) > 3 for path in whole.paths]].sum())


def test_unconnected_variables_have_no_paths():
    (part,) = decompose_covariance([matrix({(0, 1): 0.3})], 0, 4)
    assert (part.paths, part.covariance, part.remainder) == ((), 0, 0)


def test_singular_matrices_and_too_many_paths_are_refused():
    with pytest.raises(ValueError, match="singular"):
        decompose_covariance([np.ones((3, 3))], 0, 1)
    with pytest.raises(ValueError, match="more than 100 paths"):
        decompose_covariance([np.eye(30) + 0.01], 0, 1, max_length=20, max_paths=100)
