from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import eigvalsh
from sklearn import metrics as peer

from fusedbench.experiments.metrics.checked import Checked, KnownTruth
from fusedbench.experiments.metrics.scores import METRICS


def score(name, estimate, truth):
    return METRICS[name].score(Checked(estimate, KnownTruth(truth)))


def sparse_precisions(rng, density):
    upper = np.triu(rng.uniform(0.2, 1, (3, 9, 9)) * (rng.random((3, 9, 9)) < density), 1)
    return upper + upper.mT + 9 * np.eye(9)


def test_losses_match_their_definitions():
    rng = np.random.default_rng(0)
    estimate, truth = sparse_precisions(rng, 1), sparse_precisions(rng, 0.4)
    for g, (fit, true) in enumerate(zip(estimate, truth, strict=True)):
        ratios = eigvalsh(fit, true)
        expected = {
            "frobenius": np.linalg.norm(fit - true) ** 2,
            "quadratic": np.linalg.norm(fit @ np.linalg.inv(true) - np.eye(9)) ** 2,
            "kullback_leibler": (ratios - np.log(ratios) - 1).sum() / 2,
        }
        for name, value in expected.items():
            assert score(name, estimate, truth)[g] == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("accuracy", peer.accuracy_score),
        ("edge_precision", peer.precision_score),
        ("recall", peer.recall_score),
        ("f1", peer.f1_score),
        ("matthews", peer.matthews_corrcoef),
        ("empty_accuracy", lambda true, _: 1 - true.mean()),
    ],
)
def test_edge_scores_match_scikit_learn(name, function):
    rng = np.random.default_rng(1)
    estimate, truth, pairs = sparse_precisions(rng, 0.5), sparse_precisions(rng, 0.3), np.triu_indices(9, 1)
    expected = [function(true[pairs] != 0, fit[pairs] != 0) for fit, true in zip(estimate, truth, strict=True)]
    np.testing.assert_allclose(score(name, estimate, truth), expected)


def test_a_methods_own_edges_outrank_its_zeros():
    rng = np.random.default_rng(2)
    truth = sparse_precisions(rng, 0.3)
    estimate = SimpleNamespace(precision=sparse_precisions(rng, 1), edges=truth != 0)
    np.testing.assert_array_equal(score("accuracy", estimate, truth), 1)


def test_an_empty_graph_is_not_flattered():
    truth, empty = sparse_precisions(np.random.default_rng(3), 0.2), np.stack([np.eye(9)] * 3)
    np.testing.assert_array_equal(score("accuracy", empty, truth), score("empty_accuracy", empty, truth))
    assert np.isnan(score("edge_precision", empty, truth)).all()
    for name in ("recall", "f1", "matthews"):
        np.testing.assert_array_equal(score(name, empty, truth), 0)


def test_false_shares_and_differences_as_counted_by_hand():
    def graphs(*classes):
        return np.stack([np.eye(4) + sum(0.2 * (np.eye(4)[:, [j]] * np.eye(4)[k]) for j, k in c) for c in classes])

    def scores(result):
        fit = Checked(result, KnownTruth((truth + truth.mT) / 2))
        return [
            METRICS[name].score(fit).tolist()
            for name in ("false_share", "differential_false_share", "differential_recall")
        ]

    truth, found = graphs([(0, 1), (1, 2), (2, 3)], [(0, 1)]), graphs([(0, 1), (1, 2), (0, 2), (0, 3)], [])
    estimate = (found + found.mT) / 2
    assert scores(estimate) == [[0.5, 0], [0.75, 0.75], [0.5, 0.5]]
    differences = np.zeros((2, 2, 4, 4), dtype=bool)
    assert scores(SimpleNamespace(precision=estimate, differences=differences))[1:] == [[0, 0], [0, 0]]
    differences[1, 0, [2, 3, 3], [1, 2, 0]] = True
    assert scores(SimpleNamespace(precision=estimate, differences=differences))[1:] == [[1 / 3, 1 / 3], [1, 1]]
