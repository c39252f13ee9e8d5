import numpy as np
import pytest

from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.methods import ridge
from fusedbench.estimators.ridge.spectral import ridge_estimate
from fusedbench.estimators.ridge.targets import make_targets
from fusedbench.estimators.tuning.selection import select_penalty


@pytest.fixture
def samples():
    rng = np.random.default_rng(0)
    mixing = np.eye(16) + 0.3 * rng.standard_normal((16, 16))
    return [rng.standard_normal((6, 16)) @ mixing, 1.5 * rng.standard_normal((8, 16)) @ mixing + 1]


@pytest.mark.parametrize(
    ("grid", "params"),
    [
        ({"fusion": np.geomspace(1, 1e4, 15), "ridge": np.geomspace(0.01, 10, 10)}, {}),
        ({"ridge": [1e3, 1e-4, 1], "fusion": [1e9, 0, 1, 1, 1e-3]}, {"target": "class_diagonal"}),
        ({"target_scale": [0, 1], "ridge": [0.5, 2]}, {"fusion": 7, "center": True}),
    ],
)
def test_a_walk_gives_every_grid_points_own_fit(samples, grid, params):
    walked = dict(ridge.fixed.walk(samples, grid, **params))
    assert sorted(walked) == list(np.ndindex(*map(len, grid.values())))
    for index, estimate in walked.items():
        alone = ridge.fixed(samples, **params, **{name: grid[name][k] for name, k in zip(grid, index, strict=True)})
        assert estimate.converged
        assert np.linalg.norm(estimate.precision - alone.precision) < 1e-6 * np.linalg.norm(alone.precision)
        np.testing.assert_array_equal(estimate.penalty, alone.penalty)


def test_separate_tunes_each_class_alone(samples):
    alone = select_penalty(samples[1:], np.eye(16)[None])
    np.testing.assert_allclose(ridge.separate(samples, target="identity").precision[1], alone.precision[0], atol=2e-3)


@pytest.mark.parametrize("center", [False, True])
def test_pooled_is_the_ridge_on_the_pooled_covariance(samples, center):
    fit = ridge.pooled(samples, center=center)
    covariances, sizes = sample_covariances(samples, center=center)
    target = make_targets("pooled_trace", covariances, sizes)[0]
    expected = ridge_estimate(np.average(covariances, axis=0, weights=sizes), fit.penalty.trace() / 14, target)
    assert fit.converged
    np.testing.assert_allclose(fit.precision, [expected, expected], atol=1e-6)


def test_the_spot_on_target_is_kept():
    rng = np.random.default_rng(0)
    truth = np.stack([np.eye(10) + 0.4 * (np.eye(10, k=1) + np.eye(10, k=-1))] * 2)
    samples = [rng.multivariate_normal(np.zeros(10), np.linalg.inv(matrix), 20) for matrix in truth]
    errors = [
        np.linalg.norm(fit.precision - truth) for fit in (ridge.spot_on(samples, truth=truth), ridge.fused(samples))
    ]
    assert errors[0] < errors[1] / 3


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"target": "pooled_trase"}, "target: .*'pooled_trace'"),
        ({"ridge": 0}, "ridge: must be a number above 0"),
        ({"fusion": -1}, "fusion: "),
        ({"fusion": "much"}, "fusion: "),
        ({"edge_threshold": 2}, "edge_threshold: "),
        ({"scheme": "kfold", "folds": 20}, "at least 20 samples"),
    ],
)
def test_bad_parameters_are_refused_before_a_run(params, message):
    with pytest.raises(ValueError, match=message):
        (ridge.fixed if params.keys() & {"ridge", "fusion"} else ridge.fused).check([10, 10], 5, **params)
