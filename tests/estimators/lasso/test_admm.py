"""Each kind of step, and the certificate that they share, against plain NumPy."""

import subprocess
import sys

import numpy as np
import pytest

from fusedbench.estimators import joint_lasso
from fusedbench.estimators.lasso import admm
from fusedbench.estimators.lasso.anderson import Anderson
from fusedbench.estimators.lasso.penalties import joint_penalty
from fusedbench.estimators.lasso.problem import LassoProblem, Stopping
from fusedbench.estimators.lasso.splitting import Splitting
from fusedbench.estimators.lasso.triangles import pack, unpack


def draw(groups, n, p, correlation, seed=0):
    root = np.linalg.cholesky(correlation ** np.abs(np.arange(p) - np.arange(p)[:, None]))
    rows = np.random.default_rng(seed).standard_normal((groups, n, p)) @ root.T
    return rows.mT @ rows / n


@pytest.mark.parametrize("kind", ["fused", "group"])
@pytest.mark.parametrize(
    ("groups", "n", "p", "correlation", "sparsity"),
    [(3, 200, 70, 0.5, 0.3), (1, 200, 70, 0.5, 0.2), (2, 30, 12, 0.6, 0.01), (5, 6, 12, 0.99, 0.003)],
    ids=["sparse", "one class", "dense", "ill-conditioned"],
)
def test_the_residual_certifies_the_estimate(kind, groups, n, p, correlation, sparsity):
    stack, weights = draw(groups, n, p, correlation), np.linspace(1, 2, groups)
    penalty = joint_penalty(kind, sparsity, 0.02)
    loose, tight = (LassoProblem(stack, weights, Stopping(tol, 5000)).solve(penalty) for tol in (1e-2, 1e-8))
    for fit, tol in ((loose, 1e-2), (tight, 1e-8)):
        # Only a subgradient at the estimate is mapped back to it.
        mapped = penalty.proximal_map(pack(np.ones((p, p))))(fit.entries + fit.subgradient)
        np.testing.assert_allclose(unpack(mapped), fit.precision, atol=1e-10)
        root = np.linalg.cholesky(fit.precision)
        gradient = root.mT @ (stack + unpack(fit.subgradient) / weights[:, None, None]) @ root - np.eye(p)
        assert fit.residual == pytest.approx(np.sqrt(weights @ (gradient**2).sum(axis=(1, 2))), rel=1e-3, abs=1e-11)
        assert fit.residual <= tol
    assert np.linalg.norm(loose.precision - tight.precision) <= 1e-2 * np.linalg.norm(tight.precision)


def test_plain_steps_alone_and_rounds_alone_agree(monkeypatch):
    stack = draw(3, 60, 30, 0.4)
    with monkeypatch.context() as patch:
        patch.delattr(Splitting, "exact_step")
        plain = joint_lasso(stack, 0.1, 0.02, tol=1e-9)
    monkeypatch.setattr(admm, "_PATIENCE", 0)
    rounds = joint_lasso(stack, 0.1, 0.02, tol=1e-9)
    assert plain.converged and rounds.converged and plain.iterations != rounds.iterations
    np.testing.assert_allclose(plain.precision, rounds.precision, atol=1e-8)


def test_an_indefinite_solution_of_the_conditions_is_left_behind():
    stack, sparsity = np.array([[[1.0, 0.9], [0.9, 1.0]]]), 0.2
    subgradient = sparsity * np.array([[[0.0, 1], [1, 0]]])
    start = admm.Solution(pack(np.linalg.inv(stack + subgradient)), pack(subgradient))
    assert start.precision[0, 0, 1] > 0 > np.linalg.eigvalsh(start.precision).min()
    fit = LassoProblem(stack, np.ones(1), Stopping(1e-8, 5000)).solve(joint_penalty("fused", sparsity, 0), start)
    np.testing.assert_allclose(fit.precision, np.linalg.inv(stack - subgradient), rtol=1e-7)


@pytest.mark.parametrize("size", [1, 5, 40])
def test_mixing_solves_a_slow_linear_iteration(size):
    rates, point, mixer = np.geomspace(0.01, 1, size), np.zeros((1, size)), Anderson(size)
    for _ in range(150):  # these would leave a fifth of the error without mixing
        point = mixer.advance(point, (rates * (1 - point)).astype(np.float32))
    np.testing.assert_allclose(point, 1, atol=1e-5)


def test_importing_the_methods_leaves_numba_unloaded():
    code = "import sys, fusedbench.estimators.methods.lasso; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
