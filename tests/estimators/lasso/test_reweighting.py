import numpy as np
import pytest

from fusedbench.estimators import joint_lasso
from fusedbench.estimators.lasso.reweighted.guo import guo
from fusedbench.estimators.lasso.reweighted.ssjgl import ssjgl
from fusedbench.estimators.methods import reweighted as methods

SETTING = {"lambda0": 1, "lambda1": 1, "lambda2": 1, "v0": [0.2, 0.1], "doubly": True}
BOTH = [(guo, {"sparsity": 0.1}), (ssjgl, SETTING)]


def draw(sizes, p):
    rng = np.random.default_rng(p)
    return [rng.standard_normal((n, p)) @ (np.eye(p) + 0.6 * np.eye(p, k=1)) for n in sizes]


@pytest.mark.parametrize("number", range(10))
def test_the_authors_answers(reference, number):
    case = reference("reweighted")[number]
    function, expected = {"guo": guo, "ssjgl": ssjgl}[case["method"]], np.array(case["precision"])
    for options, error in ({}, 1e-4), ({"tol": 1e-9}, 1e-6):
        fit = function(case["samples"], **case["params"], **options)
        assert fit.converged and np.abs(fit.precision - expected).max() < error
        assert np.array_equal(fit.precision == 0, expected == 0)


@pytest.mark.parametrize(("sizes", "p"), [([9], 1), ([9, 9], 1), ([30], 2), ([4, 6], 12), ([20] * 5, 6)])
def test_guo_ends_at_a_stationary_point(sizes, p):
    samples = draw(sizes, p)
    fit = guo(samples, 0.05, tol=1e-10)
    covariances = np.stack([np.atleast_2d(np.cov(y.T)) + 0.01 * np.eye(p) * (len(y) <= p) for y in samples])
    slope, kept = np.linalg.inv(fit.precision) - covariances, fit.precision != 0
    weights = 0.05 / np.sqrt(np.maximum(np.abs(fit.precision).sum(axis=0), 1e-10))
    assert fit.converged and (np.abs(slope) <= weights + 1e-6).all()
    np.testing.assert_allclose(slope[kept], (weights * np.sign(fit.precision))[kept], atol=1e-6)


@pytest.mark.parametrize("penalty", ["fused", "group"])
def test_a_spike_as_wide_as_the_slab_gives_a_joint_lasso(penalty):
    samples = draw([15, 25, 20], 6)
    fit = ssjgl(samples, 0, 4, 0 if penalty == "fused" else 2, penalty=penalty, v0=2, v1=2, center=False)
    covariances = [y.T @ y / len(y) for y in samples]
    plain = joint_lasso(covariances, 2, 0 if penalty == "fused" else 1, penalty, weights=[15, 25, 20])
    np.testing.assert_allclose(fit.precision, plain.precision, atol=1e-5)


def test_ssjgl_scores_its_edges_above_the_other_pairs():
    fit = ssjgl(draw([60, 80], 8), **SETTING)
    off = np.broadcast_to(~np.eye(8, dtype=bool), (2, 8, 8))
    assert fit.edge_score[off & (fit.precision != 0)].min() > fit.edge_score[fit.precision == 0].max()
    assert fit.edge_probability.diagonal(1).mean() > 0.8 > np.triu(fit.edge_probability, 4).max()
    assert (fit.difference_probability <= fit.edge_probability).all()


@pytest.mark.parametrize(("function", "params"), BOTH)
@pytest.mark.parametrize(("sizes", "p"), [([5, 5], 1), ([20], 2), ([2, 3], 10), ([12] * 5, 5)])
def test_odd_shapes_with_a_constant_column(function, params, sizes, p):
    samples = draw(sizes, p)
    samples[0][:, 0] = 3
    fit = function(samples, **params)
    assert fit.converged and np.linalg.eigvalsh(fit.precision).min() > 0


@pytest.mark.parametrize(("function", "params"), BOTH)
def test_an_unfinished_fit_says_so(function, params):
    with pytest.warns(RuntimeWarning, match="2 rounds"):
        assert not function(draw([30, 30], 6), **params, max_iterations=2).converged


@pytest.mark.parametrize(("function", "params"), BOTH)
def test_a_standardizing_method_is_the_function_on_scores(function, params):
    samples = [y * np.geomspace(1e-3, 1e3, 5) + 7 for y in draw([25, 40], 5)]
    scales = [y.std(axis=0, ddof=1) for y in samples]
    params = params | ({"b": 5} if function is ssjgl else {})
    by_hand = function([y / s for y, s in zip(samples, scales, strict=True)], **params)
    fit = getattr(methods, function.__name__)(samples, **params, standardize="sample", tol=1e-6)
    np.testing.assert_allclose(fit.precision * [np.outer(s, s) for s in scales], by_hand.precision, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [("guo", "sparsity", -1), ("guo", "standardize", "yes"), ("guo", "tol", 0), ("ssjgl", "penalty", "fuse")]
    + [("ssjgl", "v0", value) for value in ([], 0, [0.1, 2], "small", [[0.1]])]
    + [("ssjgl", "a", 0.5), ("ssjgl", "lambda1", 0), ("ssjgl", "lambda2", np.nan), ("ssjgl", "doubly", "no")],
)
def test_bad_settings_are_refused_by_name(method, name, value):
    with pytest.raises(ValueError, match=f"^{name}:"):
        getattr(methods, method).check([10, 10], 5, **({"sparsity": 1} if method == "guo" else {}) | {name: value})
