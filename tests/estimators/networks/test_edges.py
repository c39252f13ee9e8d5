import numpy as np
import pytest

from fusedbench.estimators import local_fdr, partial_correlations, select_edges


@pytest.mark.parametrize("number", range(4))
def test_local_fdr_matches_fdrtool(reference, number):
    case = reference("local_fdr")[number]
    fit, expected = local_fdr(case["correlations"]), np.array(case["lfdr"])
    assert (fit.eta0, fit.kappa) == pytest.approx((case["eta0"], case["kappa"]), rel=1e-3)
    np.testing.assert_allclose(fit.lfdr, expected, atol=2e-3)
    for level in (0.8, 0.9, 0.99):
        assert np.array_equal(1 - fit.lfdr >= level, 1 - expected >= level)


@pytest.mark.parametrize("scale", [1, 1e-3, 1e-9])
def test_strong_edges_are_found_however_far_all_are_shrunk(scale):
    noise = np.random.default_rng(0).normal(0, 0.03, 500)
    lfdr = local_fdr(scale * np.concatenate([[0.4, -0.5, 0.3], noise])).lfdr
    assert (lfdr[:3] < 0.1).all() and np.mean(lfdr[3:] < 0.1) < 0.01


def test_partial_correlations_are_those_of_regression_residuals():
    rows = np.random.default_rng(1).standard_normal((30, 4))
    residuals = rows[:, :2] - rows[:, 2:] @ np.linalg.lstsq(rows[:, 2:], rows[:, :2])[0]
    first, second = (residuals / np.linalg.norm(residuals, axis=0)).T
    assert partial_correlations(np.linalg.inv(rows.T @ rows))[0, 1] == pytest.approx(first @ second)


def test_threshold_and_top():
    precision = np.array([[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]])
    pairs = lambda *rule: np.argwhere(np.triu(select_edges(precision, *rule))).tolist()  # noqa: E731
    assert pairs("threshold", 0.3) == pairs("top", 1) == [[0, 1]]
    assert pairs("threshold", 0) == pairs("top", 3) == [[0, 1], [0, 2]]
    assert not select_edges(np.stack([np.eye(20)] * 2)).any()
    with pytest.raises(ValueError, match="whole number"):
        pairs("top", 0.5)
