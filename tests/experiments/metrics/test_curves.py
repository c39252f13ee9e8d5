import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse, stats
from sklearn import metrics

from fusedbench import simulate
from fusedbench.experiments.metrics.checked import Checked, KnownTruth, confusion
from fusedbench.experiments.metrics.curves import PRECISION_RECALL, ROC, path_steps
from fusedbench.experiments.metrics.reference import HeldOut
from fusedbench.experiments.metrics.scores import METRICS

RNG = np.random.default_rng(0)
TRUTH = simulate.related(12, 3, simulate.stream(0), classes={"move": 3}).precision
NOISE = RNG.normal(0, 0.15, TRUTH.shape)
ESTIMATE = np.round(TRUTH + NOISE + NOISE.mT, 1) + 2 * np.eye(12)
UPPER = np.triu_indices(12, 1)
TEST = HeldOut([RNG.normal(g, 1, (40, 12)) for g in range(3)], RNG.normal(1, 0.3, (3, 12)), RNG.uniform(1, 2, (3, 12)))


def score(name, result=ESTIMATE, **options):
    return METRICS[name].score(Checked(result, KnownTruth(TRUTH, None, lambda size: TEST)), **options)


@pytest.mark.parametrize(
    ("name", "curve", "peer"),
    [("auc", ROC, metrics.roc_auc_score), ("average_precision", PRECISION_RECALL, metrics.average_precision_score)],
)
def test_areas_are_scikit_learns_from_tied_scores_and_along_a_path(name, curve, peer):
    scores, true = np.abs(ESTIMATE)[:, *UPPER], TRUTH[:, *UPPER] != 0
    expected = list(map(peer, true, scores))
    assert score(name, SimpleNamespace(edge_score=np.tril(np.abs(ESTIMATE)))) == pytest.approx(expected)
    path = np.stack([confusion(scores > cut, true) for cut in RNG.permutation(np.unique(scores))])
    areas, heights = curve.trace(path_steps(path))
    assert areas == pytest.approx(expected) and np.trapezoid(heights, curve.x) == pytest.approx(areas.mean(), abs=0.03)


def test_norms_and_counts():
    error, found = ESTIMATE - TRUTH, ESTIMATE[:, *UPPER] != 0
    assert score("spectral") == pytest.approx(np.linalg.norm(error, 2, axis=(1, 2)))
    assert score("matrix_l1") == pytest.approx(np.linalg.norm(error, 1, axis=(1, 2)))
    assert score("relative_frobenius") == pytest.approx((error**2).sum(axis=(1, 2)) / (TRUTH**2).sum(axis=(1, 2)))
    assert score("frobenius", diagonal=False) == pytest.approx(2 * (error[:, *UPPER] ** 2).sum(axis=1))
    assert score("edge_count") == pytest.approx(66 * score("density")) == found.sum(axis=1)
    assert score("false_positive_rate", pooled=True) == pytest.approx([found[TRUTH[:, *UPPER] == 0].mean()] * 3)


def test_differences_over_all_pairs_of_classes():
    pairs = list(itertools.combinations(range(3), 2))
    true = np.concatenate([((TRUTH[g] != 0) ^ (TRUTH[h] != 0))[UPPER] for g, h in pairs])
    called = np.concatenate([(np.abs(ESTIMATE[g] - ESTIMATE[h]) > 0.35)[UPPER] for g, h in pairs])
    assert score("differential_matthews", threshold=0.35)[0] == pytest.approx(metrics.matthews_corrcoef(true, called))
    assert score("differential_false_positive_rate", threshold=0.35)[0] == pytest.approx(called[~true].mean())
    assert score("differential_recall", TRUTH != 0).tolist() == [1] * 3
    sparse_estimate = ESTIMATE * ((np.abs(ESTIMATE) > 0.2) | np.eye(12, dtype=bool))
    called = np.concatenate([((sparse_estimate[g] != 0) ^ (sparse_estimate[h] != 0))[UPPER] for g, h in pairs])
    found = score("differential_matthews", sparse_estimate, by_edges=True)[0]
    assert found == pytest.approx(metrics.matthews_corrcoef(true, called))
    assert found != score("differential_matthews", sparse_estimate)[0]


def test_held_out_scores_are_those_of_the_gaussian_densities():
    covariances = [np.linalg.inv(it) * np.outer(scale, scale) for it, scale in zip(ESTIMATE, TEST.scale, strict=True)]
    models = list(map(stats.multivariate_normal, TEST.mean, covariances))
    densities = np.array([[model.logpdf(rows) for model in models] for rows in TEST.raw])
    assert score("classification_error") == pytest.approx(
        (densities.argmax(axis=1) != np.arange(3)[:, None]).mean(axis=1)
    )
    constants = 12 * np.log(2 * np.pi) + 2 * np.log(TEST.scale).sum(axis=1)
    assert score("held_out_loss") == pytest.approx(-2 * densities.mean(axis=2).diagonal() - constants)


def test_sparse_results_are_taken():
    for result in (
        [sparse.csr_array(it) for it in ESTIMATE],
        SimpleNamespace(precision=list(map(sparse.coo_matrix, ESTIMATE))),
    ):
        assert np.array_equal(score("frobenius", result), score("frobenius"))
