import itertools

import numpy as np
import pytest

from fusedbench.estimators import class_laplacian, joint_lasso, lasich


def draw(groups, n, p):
    rows = np.random.default_rng(p).standard_normal((groups, n, p)) @ (np.eye(p) + 0.6 * np.eye(p, k=1))
    return rows, rows.mT @ rows / n


def levels(p, highest, seed):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.uniform(0, highest, (p, p)) * (rng.random((p, p)) < 0.8))
    return upper + np.triu(upper, 1).T


@pytest.mark.parametrize(("kind", "groups"), [("fused", 2), ("fused", 3), ("group", 3), ("laplacian", 3)])
def test_entry_wise_levels_minimise_their_objective(kind, groups):
    (rows, stack), sparsity, fusion = draw(groups, 20, 5), levels(5, 1, 1), levels(5, 0.4, 2)
    weights, off, laplacian = np.arange(1.0, groups + 1), 1 - np.eye(5), class_laplacian(rows)

    def objective(x):
        coupling = {
            "fused": np.abs(x[:, None] - x).sum(axis=(0, 1)) / 2,
            "group": np.linalg.norm(x, axis=0) * off,
            "laplacian": np.sqrt(np.abs(np.einsum("gjk,gh,hjk->jk", x, laplacian, x))) * off,
        }[kind]
        sizes = np.abs(x).sum(axis=0) * (off if kind == "laplacian" else 1)
        likelihood = weights @ ((stack * x).sum(axis=(1, 2)) - np.linalg.slogdet(x)[1])
        return likelihood + (sparsity * sizes + fusion * coupling).sum()

    if kind == "laplacian":
        fit = lasich(stack, weights, laplacian, sparsity, fusion, tol=1e-9)
    else:
        fit = joint_lasso(stack, sparsity, fusion, kind, weights=weights, penalize_diagonal=True, tol=1e-9)
    assert fit.converged and fit.objective == pytest.approx(objective(fit.precision)) and (fit.precision == 0).any()
    for classes, j, k, step in itertools.product(list(np.ndindex(*[2] * groups)), range(5), range(5), (1e-4, -1e-4)):
        moved = fit.precision.copy()
        moved[:, j, k] = moved[:, k, j] = moved[:, j, k] + step * np.array(classes)
        assert objective(moved) >= objective(fit.precision) - 1e-8


def test_screening_gives_each_block_its_own_levels():
    stack, sparsity, fusion = draw(2, 60, 80)[1], 0.1 + levels(80, 0.3, 1), levels(80, 0.1, 2)
    sparsity[::2, 1::2] = sparsity[1::2, ::2] = 10
    whole = joint_lasso(stack, sparsity, fusion).precision
    part = joint_lasso(stack[:, 1::2, 1::2], sparsity[1::2, 1::2], fusion[1::2, 1::2]).precision
    np.testing.assert_allclose(whole[:, 1::2, 1::2], part, atol=1e-5)
    assert not whole[:, ::2, 1::2].any()


@pytest.mark.parametrize(
    ("sparsity", "message"),
    [(np.ones((3, 3)), "5 variables"), (np.ones(5), "shape"), (np.tri(5), "symmetric"), (-np.eye(5), "0 or more")],
)
def test_bad_levels_are_refused(sparsity, message):
    with pytest.raises(ValueError, match=f"sparsity.*{message}"):
        joint_lasso(draw(2, 20, 5)[1], sparsity, 0.1)
