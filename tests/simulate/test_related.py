from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from fusedbench.estimators import partial_correlations
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.worker.fitting import Fitter
from fusedbench.simulate import draw_truth, related, stream


def truth_of(name, *lines):
    (study,) = build_studies(compose([f"experiment={name}", *lines]))
    return Fitter(study.bundle).draw(study.cells[0].data, 0).truth


def shared(truth, g, h):
    return (truth.edges[g] & truth.edges[h]).sum()


def test_peterson2020():
    truth = truth_of("peterson2020")
    assert truth.edges.sum(axis=1).tolist() == [185, 185, 165] and (shared(truth, 0, 1), shared(truth, 1, 2)) == (
        180,
        165,
    )
    assert not truth.graph[0, :20, 20:].any() and (truth.precision.diagonal(axis1=1, axis2=2) == 1).all()
    assert np.abs(truth.precision[0] - np.eye(100)).sum() == pytest.approx(100 / 1.5)
    np.testing.assert_array_equal(truth.precision[2][truth.graph[2]], truth.precision[1][truth.graph[2]])


def test_lingjaerde():
    truth = truth_of("lingjaerde", "share=40")
    assert truth.edges.sum(axis=1).tolist() == [49, 49] and shared(truth, 0, 1) == 29
    value = 1 / (np.linalg.eigvalsh(1.0 * truth.graph[0])[-1] + 0.11)
    np.testing.assert_allclose(truth.precision, np.eye(50) + value * truth.graph)


def test_danaher2014():
    truth = truth_of("danaher2014", "p=200")
    assert truth.edges.sum(axis=1).tolist() == [190, 171, 152] and (np.abs(truth.precision[0, :20, :20]) > 0).all()
    covariance = truth.covariance
    np.testing.assert_allclose(covariance[2, 160:, 160:], np.eye(40), atol=1e-12)
    np.testing.assert_allclose(covariance[2, :160, :160], covariance[0, :160, :160], atol=1e-12)
    unshrunk = np.linalg.inv(np.eye(200) + (covariance[0] - np.eye(200)) / 0.6)
    np.testing.assert_array_equal(np.abs(unshrunk) > 1e-7, truth.graph[0] | np.eye(200, dtype=bool))


def test_haslbeck():
    truth = truth_of("haslbeck", "delta=0.1", "n=68")
    first, second = truth.upper(partial_correlations(truth.precision))
    np.testing.assert_allclose(np.sort(second - first), [0] * 116 + [0.1] * 20, atol=1e-12)
    np.testing.assert_allclose(truth.covariance.diagonal(axis1=1, axis2=2), 1)
    assert -0.2 < first.min() < 0 < first.max() < 0.4


def test_peterson2015():
    truth = truth_of("peterson2015")
    assert truth.edges.sum(axis=1).tolist() == [37] * 4 and [shared(truth, 0, g) for g in (1, 2, 3)] == [32, 22, 0]
    assert truth.precision[0, 0, :4].tolist() == [1, 0.5, 0.4, 0]


@pytest.mark.parametrize("level", ["shared", "separate"])
def test_tsai2022(level):
    truth = truth_of("tsai2022", f"common_values={level}")
    common = truth.graph.all(axis=0)
    assert truth.edges.sum(axis=1).tolist() == [109] * 5 and common.sum() == 2 * 99
    assert np.array_equal(truth.precision[0][common], truth.precision[1][common]) == (level == "shared")
    np.testing.assert_allclose(np.linalg.eigvalsh(truth.precision)[:, 0], 0.1)


@pytest.mark.parametrize(("graph", "count"), [("chain", 37), ("star", 37), ("small_world", 40), ("scale_free", 37)])
def test_base_graphs(graph, count):
    assert related(20, 1, stream(0), graph=graph, edges=2).edges.sum() == 2 * count


@pytest.mark.parametrize(("appeal", "leaves"), [(0, 2 / 3), (1, 3 / 5)])
def test_a_scale_free_tree_has_its_limiting_share_of_leaves(appeal, leaves):
    trees = [related(100, 1, stream(seed), appeal=appeal).edges[0] for seed in range(100)]
    assert np.mean(np.sum(trees, axis=1) == 1) == pytest.approx(leaves, abs=0.02)


def test_nearest_neighbours_are_mutual():
    degrees = related(60, 1, stream(0), graph="nearest_neighbours", edges=3).edges[0].sum(axis=0)
    assert degrees.max() == 3 and degrees.mean() > 1.5


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"classes": [{}]}, "each of the 2 classes"),
        ({"classes": {"mvoe": 1}}, "Did you mean 'move'"),
        ({"classes": {"remove": 99}}, "only 9"),
        ({"classes": [{"from": 2}, {}]}, "from"),
        ({"classes": {"add": "lots"}}, "share"),
        ({"values": [2, 1]}, "range"),
        ({"values": [-0.2, 0.4]}, "signs"),
        ({"classes": {"shift": 2}}, "shift_by"),
        ({"classes": {"shift": [[0, 1]], "shift_by": 0.1}}, "from 1 to 10"),
        ({"graph": "chain", "values": 0.9, "definite": "none"}, "no positive definite"),
    ],
)
def test_wrong_parts_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        draw_truth(related, 10, 2, stream(0), params=params)


def test_a_topology_may_give_all_classes_and_a_graph():
    stack = np.stack([np.eye(3), 2 * np.eye(3)])
    truth = draw_truth(lambda p: SimpleNamespace(precision=stack, edges=np.eye(3, k=-1)), 3, 2, stream(0))
    assert np.array_equal(truth.precision, stack) and truth.edges.sum(axis=(1, 2)).tolist() == [4, 4]
    assert len(draw_truth(lambda p, groups: [sparse.eye(p)] * groups, 3, 4, stream(0)).precision) == 4
    assert draw_truth(lambda p, groups=7: groups * np.eye(p), 3, 2, stream(0)).precision.max() == 7
    with pytest.raises(ValueError, match="groups: is 3"):
        draw_truth(lambda p: stack, 3, 3, stream(0))
    with pytest.raises(ValueError, match="heterogeneity: must be shared"):
        draw_truth(lambda p: stack, 3, 2, stream(0), heterogeneity="per_class")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"probability": 0.5}, "probability: has no effect"),
        ({"graph": "erdos_renyi", "edges": 3}, "edges: has no effect"),
        ({"graph": "chain", "power": 2}, "power: has no effect"),
        ({"classes": {"move": 1.0}}, "Write 1, or 100%"),
    ],
)
def test_idle_and_ambiguous_settings_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        related(10, 2, stream(0), **settings)


@pytest.mark.parametrize(("max_redraws", "draws"), [(0, "1"), (5, "6"), (100, "2,000"), (2500, "2,501")])
def test_max_redraws_governs_the_blocks(max_redraws, draws):
    params = {"graph": "chain", "values": 0.9, "definite": "none", "blocks": 2}
    with pytest.raises(ValueError, match=f"^topology.definite: .* in {draws} draws"):
        draw_truth(related, 10, 2, stream(0), params=params, max_redraws=max_redraws)


def test_partial_correlations_of_both_signs_are_shifted_on_any_pairs():
    params = {"graph": "erdos_renyi", "probability": 0.2, "values": [-0.2, 0.4], "signs": "negative"}
    params |= {"definite": "none", "classes": [{}, {"shift": 20, "shift_by": 0.1}]}
    truths = [draw_truth(related, 17, 2, stream(seed), params=params) for seed in range(20)]
    partial = -np.array([truth.precision[:, *np.triu_indices(17, 1)] for truth in truths])
    first, change = partial[:, 0], partial[:, 1] - partial[:, 0]
    assert -0.2 <= first.min() < -0.18 and 0.38 < first.max() <= 0.4
    assert (np.isclose(change, 0.1).sum(axis=1) == 20).all() and ((change == 0).sum(axis=1) == 116).all()
    assert 0.1 < np.mean(first[change > 0] != 0) < 0.3
    listed = related(5, 2, stream(0), definite="none", values=0.1, classes=[{}, {"shift": [[4, 2]], "shift_by": 0.3}])
    assert np.argwhere(listed.precision[0] != listed.precision[1]).tolist() == [[1, 3], [3, 1]]


def test_plaksienko():
    random, star = (truth_of("plaksienko", f"truth={name}") for name in ("random_50_400", "star_100_200"))
    assert random.edges.sum(axis=1).tolist() == [388, 388] and shared(random, 0, 1) == 388 - 25
    assert (random.graph[0].sum(axis=1) == random.graph[1].sum(axis=1)).all()
    hubs = np.argsort(-star.graph[0].sum(axis=1), kind="stable")[:2]
    rest = np.ix_(*[np.setdiff1d(range(200), hubs)] * 2)
    assert not star.graph[1][hubs].any() and (star.precision[0][rest] == star.precision[1][rest]).all()
    for first, second in random.precision, star.precision:
        assert 2 * first.diagonal() - np.abs(first).sum(axis=1) == pytest.approx(0.1)
        assert (first.diagonal() == second.diagonal()).all()


def test_one_edge_cannot_cross():
    with pytest.raises(ValueError, match="at least 2"):
        related(6, 2, stream(0), classes={"cross": 1})
