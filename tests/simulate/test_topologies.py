import random

import igraph
import numpy as np
import pytest

from fusedbench.simulate import banded, erdos_renyi, scale_free, small_world, star, stream

RANDOM = [erdos_renyi, scale_free, small_world]


def degrees(matrix):
    return np.count_nonzero(matrix, axis=0) - 1


def test_banded_is_the_papers_equation():
    assert banded(4, bands=2).tolist() == [[3, 1.5, 1, 0], [1.5, 3, 1.5, 1], [1, 1.5, 3, 1.5], [0, 1, 1.5, 3]]


def test_star_tapers_off():
    assert star(3).tolist() == [[1, 1 / 2, 1 / 3], [1 / 2, 1, 0], [1 / 3, 0, 1]]


@pytest.mark.parametrize("topology", RANDOM)
def test_random_graphs_have_a_unit_diagonal_and_one_value(topology):
    matrix = topology(40, stream(1), value=-0.2)
    assert np.array_equal(matrix, matrix.T)
    assert set((matrix - np.eye(40)).flat) == {0, -0.2}
    assert (np.diag(matrix) == 1).all()


@pytest.mark.parametrize("topology", RANDOM)
def test_a_graph_depends_on_its_generator_alone(topology):
    random.seed(1)
    first = topology(60, stream(1))
    random.seed(2)
    assert np.array_equal(first, topology(60, stream(1)))
    assert not np.array_equal(first, topology(60, stream(2)))


def test_a_users_own_igraph_draws_are_undisturbed():
    random.seed(5)
    expected = igraph.Graph.Erdos_Renyi(30, 0.2).get_edgelist()
    random.seed(5)
    erdos_renyi(30, stream(0))
    assert igraph.Graph.Erdos_Renyi(30, 0.2).get_edgelist() == expected


@pytest.mark.parametrize(("probability", "expected"), [(None, 1 / 50), (0.25, 0.25), (0, 0), (1, 1)])
def test_edge_probability(probability, expected):
    rng = stream(2)
    share = np.mean([degrees(erdos_renyi(50, rng, probability=probability)).mean() / 49 for _ in range(200)])
    assert share == pytest.approx(expected, rel=0.05)


def test_scale_free_adds_its_edges_each_step_and_grows_hubs():
    assert degrees(scale_free(50, stream(3), edges=3)).sum() / 2 == 1 + 2 + 3 * 47
    rng = stream(3)
    # Attachment without preference gives a largest degree near log2(500) = 9.
    assert np.mean([degrees(scale_free(500, rng)).max() for _ in range(10)]) > 15


def test_small_world_is_a_rewired_ring():
    gaps = np.abs(np.subtract.outer(np.arange(200), np.arange(200)))
    ring = np.minimum(gaps, 200 - gaps) <= 2
    assert np.array_equal(small_world(200, stream(4), rewiring=0) != 0, ring)
    rng = stream(4)
    draws = np.array([small_world(200, rng) != 0 for _ in range(30)])
    assert (draws.sum(axis=(1, 2)) == ring.sum()).all()
    assert (draws & ~ring).sum() / (30 * 800) == pytest.approx(1 - 0.95**2, rel=0.1)
