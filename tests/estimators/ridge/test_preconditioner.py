import numpy as np
import pytest

from fusedbench.estimators.ridge.clustering import cluster, step_bound
from fusedbench.estimators.ridge.preconditioner import Bases, Preconditioner
from fusedbench.estimators.ridge.problem import Coupling
from fusedbench.estimators.ridge.spectral import Spectrum


def random_preconditioner(rng, decades):
    """Draw fusions of several sizes, which form nested clusters, and variances that span some decades."""
    groups, p = rng.integers(1, 6), rng.choice([1, 4, 33])
    upper = np.triu(10 ** rng.uniform(-2, 4, (groups, groups)) * (rng.random((groups, groups)) < 0.8), 1)
    penalty = upper + upper.T + np.diag(10 ** rng.uniform(-2, 2, groups))
    clustering = cluster(rng.integers(2, 50, groups).astype(float), Coupling(penalty))
    vectors = np.linalg.qr(rng.standard_normal((groups, p, p)))[0]
    own = Spectrum(10 ** rng.uniform(-decades / 2, decades / 2, (groups, p)), vectors)
    return Preconditioner(clustering, Bases.of(clustering, own, own.matrix())), clustering, own


def gradients(rng, own):
    noise = rng.standard_normal(own.vectors.shape)
    softest = Spectrum(1.0 * (own.values == own.values.min(axis=-1, keepdims=True)), own.vectors).matrix()
    return noise + noise.mT, softest, own.matrix()


@pytest.mark.parametrize("decades", [0, 1, 5])
def test_no_step_is_longer_than_its_bound(decades):
    rng, tightest = np.random.default_rng(0), 0.0
    for _ in range(20):
        precondition, clustering, own = random_preconditioner(rng, decades)
        for gradient in gradients(rng, own):
            bound = step_bound(clustering, own.values) @ np.linalg.norm(gradient, axis=(1, 2))
            tightest = max(tightest, (precondition.lengths(precondition(gradient)) / bound).max())
    assert tightest == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("decades", [0, 1, 5])
def test_the_shortcuts_pass_exactly_the_steps_that_are_within_their_goal(decades):
    rng = np.random.default_rng(1)
    for _ in range(20):
        precondition, _, own = random_preconditioner(rng, decades)
        for gradient in gradients(rng, own):
            step = precondition(gradient)
            lengths = precondition.lengths(step)
            for factor in 1.001, 1.5, 1e3:
                assert precondition.step_beyond(gradient, factor * lengths) is None
            goal = 1e3 * lengths
            goal[-1] = 0.999 * lengths[-1]
            np.testing.assert_array_equal(precondition.step_beyond(gradient, goal), step)


@pytest.mark.parametrize("fusion", [0.0, 3.0, 1e4])
def test_two_equal_classes_get_the_inverse_of_the_hessian(fusion):
    rng, p, size = np.random.default_rng(2), 4, 7.0
    rows = rng.standard_normal((9, p))
    covariance, coupling = rows.T @ rows / 9, Coupling(np.array([[2.0, fusion], [fusion, 2.0]]))
    clustering, stack = cluster(np.full(2, size), coupling), np.stack([covariance] * 2)
    precondition = Preconditioner(clustering, Bases.of(clustering, Spectrum(*np.linalg.eigh(stack)), stack))
    hessian = np.kron(np.eye(2), size * np.kron(covariance, covariance)) + np.kron(coupling.matrix, np.eye(p * p))
    gradient = rng.standard_normal((2, p, p))
    np.testing.assert_allclose(precondition(gradient).ravel(), np.linalg.solve(hessian, gradient.ravel()), atol=1e-10)
