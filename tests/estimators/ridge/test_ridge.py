import numpy as np
import pytest

from fusedbench.estimators.arrays import as_samples, sample_covariances
from fusedbench.estimators.ridge.fused import fused_ridge
from fusedbench.estimators.ridge.spectral import ridge_estimate
from fusedbench.estimators.ridge.structure import shared_penalty
from fusedbench.estimators.ridge.targets import make_targets


def wide_data(groups=2, p=14, seed=0):
    """Classes with fewer samples in all than variables, on different scales."""
    rng = np.random.default_rng(seed)
    samples = [rng.standard_normal((3 + g % 3, p)) * (1 + g % 2) for g in range(groups)]
    return sample_covariances(samples)


def error_bound(precision, covariances, sizes, penalty, targets):
    """The relative size of a full Newton step, from dense Kronecker products in extended precision."""
    groups, p, _ = precision.shape
    offsets = precision.astype(np.longdouble) - targets
    inverses = np.linalg.inv(precision)
    gradient = sizes[:, None, None] * (inverses - covariances) - penalty.diagonal()[:, None, None] * offsets
    for g, h in np.ndindex(groups, groups):
        gradient[g] -= penalty[g, h] * (offsets[g] - offsets[h])
    # In Helmert contrasts the huge fusion terms leave the common direction untouched.
    basis = np.linalg.qr(np.tril(np.ones((groups, groups))))[0]
    fusion = penalty - np.diag(penalty.diagonal())
    laplacian = basis.T @ (np.diag(fusion.sum(axis=1)) - fusion) @ basis
    laplacian[0, :] = laplacian[:, 0] = 0
    hessian = np.kron(laplacian + basis.T @ np.diag(penalty.diagonal()) @ basis, np.eye(p * p))
    for g in range(groups):
        hessian += np.kron(np.outer(basis[g], basis[g]), sizes[g] * np.kron(inverses[g], inverses[g]))
    step = np.linalg.solve(hessian, (basis.T @ gradient.reshape(groups, -1)).astype(float).ravel())
    return np.linalg.norm(step) / np.linalg.norm(precision)


@pytest.mark.parametrize("case", range(8))
def test_matches_rags2ridges(reference, case):
    case = reference("fused_ridge")[case]
    fit = fused_ridge(*sample_covariances(as_samples(case["samples"])), case["penalty"], case["targets"])
    assert fit.converged
    np.testing.assert_allclose(fit.precision, case["precision"], rtol=0, atol=1e-8 * np.abs(case["precision"]).max())


@pytest.mark.parametrize("target", ["zero", "pooled_trace", "class_diagonal"])
@pytest.mark.parametrize("ridge", [1e-6, 1e-2, 10, 1e8])
def test_reaches_the_optimum_over_the_whole_range_of_penalties(target, ridge):
    covariances, sizes = wide_data(p=10)
    targets = make_targets(target, covariances, sizes)
    for fusion in (0, 1e-5, 1e-2, 10, 1e4, 1e7, 1e10):
        penalty = shared_penalty(ridge, fusion, 2)
        fit = fused_ridge(covariances, sizes, penalty, targets)
        assert fit.converged
        assert np.linalg.eigvalsh(fit.precision).min() > 0
        assert error_bound(fit.precision, covariances, sizes, penalty, targets) < 1e-7


@pytest.mark.parametrize("ridge", [1e-6, 1, 1e8])
@pytest.mark.parametrize(("within", "across"), [(1, 1), (1e10, 1e10), (1e10, 0), (1e-3, 1e10), (1e4, 1e-2)])
def test_converges_with_33_classes(ridge, within, across):
    covariances, sizes = wide_data(groups=33, p=6)
    chain = np.eye(3, k=1) + np.eye(3, k=-1)
    penalty = ridge * np.eye(33) + within * np.kron(1 - np.eye(11), np.eye(3)) + across * np.kron(np.eye(11), chain)
    targets = make_targets("class_trace", covariances, sizes)
    fit = fused_ridge(covariances, sizes, penalty, targets)
    assert fit.converged
    if max(within, across) < 1e10 or within == across:
        assert error_bound(fit.precision, covariances, sizes, penalty, targets) < 1e-6


def test_no_fusion_and_total_fusion_have_closed_forms():
    covariances, sizes = wide_data()
    targets = make_targets("pooled_diagonal", covariances, sizes)
    apart = fused_ridge(covariances, sizes, np.diag([2.0, 5.0]), targets).precision
    np.testing.assert_allclose(apart[1], ridge_estimate(covariances[1], 5 / sizes[1], targets[1]), atol=1e-12)
    together = fused_ridge(covariances, sizes, [[2, 1e12], [1e12, 5]], targets).precision
    pooled = ridge_estimate(np.average(covariances, axis=0, weights=sizes), 7 / sizes.sum(), targets[0])
    np.testing.assert_allclose(together, [pooled, pooled], atol=1e-8)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_units_of_the_data_do_not_matter(scale):
    covariances, sizes = wide_data()
    targets, penalty = make_targets("class_trace", covariances, sizes), shared_penalty(0.5, 30, 2)
    scaled = fused_ridge(covariances * scale, sizes, penalty * scale**2, targets / scale)
    np.testing.assert_allclose(
        scaled.precision * scale, fused_ridge(covariances, sizes, penalty, targets).precision, atol=1e-8
    )


def test_algorithm1_agrees_under_weak_fusion_and_owns_up_under_strong_fusion():
    covariances, sizes = wide_data()
    targets = make_targets("pooled_trace", covariances, sizes)
    weak = (covariances, sizes, shared_penalty(3, 1, 2), targets)
    baseline = fused_ridge(*weak, solver="algorithm1", tol=1e-20)
    assert baseline.converged
    np.testing.assert_allclose(baseline.precision, fused_ridge(*weak).precision, atol=1e-8)
    with pytest.warns(RuntimeWarning, match="residual"):
        stalled = fused_ridge(covariances, sizes, shared_penalty(0.01, 1e7, 2), targets, solver="algorithm1")
    assert not stalled.converged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"penalty": [[1, -1], [-1, 1]]}, "not negative"),
        ({"penalty": [[0, 1], [1, 1]]}, "must be positive"),
        ({"penalty": [[1, 2], [3, 1]]}, "symmetric"),
        ({"penalty": [[1]]}, r"need \(2, 2\)"),
        ({"sizes": [3]}, "2 classes"),
        ({"targets": np.eye(3)}, "targets has shape"),
        ({"covariances": np.full((2, 3, 3), np.nan)}, "NaN"),
        ({"solver": "newtn"}, "Did you mean 'newton'"),
    ],
)
def test_bad_arguments_are_named(change, message):
    identities = np.stack([np.eye(3)] * 2)
    good = {"covariances": identities, "sizes": [3, 3], "penalty": np.eye(2), "targets": identities}
    with pytest.raises(ValueError, match=message):
        fused_ridge(**{**good, **change})
