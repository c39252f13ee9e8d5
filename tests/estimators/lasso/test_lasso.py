import itertools

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.covariance import graphical_lasso

from fusedbench.estimators import class_laplacian, joint_lasso, lasich
from fusedbench.estimators.lasso.laplacian import ClassGraph
from fusedbench.estimators.lasso.penalties import LaplacianPenalty, joint_penalty
from fusedbench.estimators.methods import lasso as methods


def draw(groups, n, p, seed=0):
    mixing = np.eye(p) + 0.6 * np.eye(p, k=1)
    return list(np.random.default_rng(seed).standard_normal((groups, n, p)) @ mixing)


def covariances(samples):
    return np.stack([y.T @ y / len(y) for y in map(np.array, samples)])


def assert_matches(fit, expected):
    expected = np.array(expected)
    assert fit.converged and np.linalg.eigvalsh(fit.precision).min() > 0
    assert np.linalg.norm(fit.precision - expected) <= 1e-5 * np.linalg.norm(expected)
    assert np.array_equal(fit.precision == 0, np.abs(expected) < 1e-7)


@pytest.mark.parametrize("number", range(5))
def test_joint_lasso_matches_jgl(reference, number):
    case = reference("joint_lasso")[number]
    assert_matches(joint_lasso(case["covariances"], case["sparsity"], case["fusion"], case["kind"]), case["precision"])


@pytest.mark.parametrize("number", range(2))
def test_lasich_matches_its_authors(reference, number):
    case = reference("lasich")[number]
    data = covariances(case["samples"]), [len(y) for y in case["samples"]], case["laplacian"]
    assert_matches(lasich(*data, case["sparsity"], case["fusion"]), case["precision"])


def test_the_two_ends_of_fusion_are_plain_graphical_lassos():
    stack = covariances(draw(4, 30, 8))
    plain = lambda matrix: graphical_lasso(matrix, 0.15, tol=1e-10, enet_tol=1e-12, max_iter=1000)[1]  # noqa: E731
    apart, together = joint_lasso(stack, 0.15, 0).precision, joint_lasso(stack, 0.15, 50).precision
    assert 8 < np.count_nonzero(apart[0]) < 64
    np.testing.assert_allclose(apart, [plain(matrix) for matrix in stack], atol=1e-5)
    np.testing.assert_allclose(together, [plain(stack.mean(axis=0))] * 4, atol=1e-5)


@pytest.mark.parametrize("groups", [2, 3, 5])
@pytest.mark.parametrize("kind", ["fused", "group", "laplacian"])
def test_no_general_optimiser_improves_on_a_proximal_map(kind, groups):
    rng = np.random.default_rng(groups)
    graph = ClassGraph.from_laplacian(class_laplacian(draw(groups, 4, 3)), groups)
    penalty = LaplacianPenalty(0.3, 0.4, graph) if kind == "laplacian" else joint_penalty(kind, 0.3, 0.2)
    swap = np.array([[0.0, 1], [1, 0]])
    proximal_map = penalty.proximal_map(np.ones(3))  # LASICH's starts each call from the last one's answer.
    for values in rng.standard_normal((6, groups)):

        def objective(entry, values=values):
            return ((entry - values) ** 2).sum() + penalty.value(entry[:, None, None] * swap)

        found = proximal_map(np.outer(values, [0, 0, 1]))[:, 2]
        assert objective(found) <= minimize(objective, found + 0.01, method="Nelder-Mead").fun + 1e-10


def test_separate_blocks_are_solved_as_one_problem_would_be():
    block = covariances(draw(2, 60, 40))
    whole = np.zeros((2, 80, 80))
    whole[:, :40, :40] = whole[:, 40:, 40:] = block
    fit = joint_lasso(whole, 0.2, 0.05).precision
    np.testing.assert_allclose(fit[:, 40:, 40:], joint_lasso(block, 0.2, 0.05).precision, atol=1e-5)
    assert not fit[:, :40, 40:].any()


@pytest.mark.parametrize(("method", "scale"), [(methods.joint, 1), (methods.lasich, 10)])
def test_a_walk_gives_the_cold_fits(method, scale):
    samples = draw(3, 8, 12)
    grid = {"fusion": scale * np.geomspace(0.01, 10, 4), "sparsity": scale * np.geomspace(0.01, 10, 5)}
    walked = dict(method.walk(samples, grid))
    assert len(walked) == 20
    for (j, i), estimate in walked.items():
        cold = method(samples, grid["sparsity"][i], grid["fusion"][j], tol=1e-8)
        assert estimate.converged and cold.converged
        assert np.linalg.norm(estimate.precision - cold.precision) <= 1e-4 * np.linalg.norm(cold.precision)


def test_the_class_laplacian_by_hand():
    samples = [np.array([[0.0]]), np.array([[0.5], [1.0]]), np.array([[2.0]])]
    weights = np.array([[0, 1, 1 / 2], [1, 0, 2 / 3], [1 / 2, 2 / 3, 0]])
    degrees = weights.sum(axis=0)
    np.testing.assert_allclose(class_laplacian(samples), np.eye(3) - weights / np.sqrt(np.outer(degrees, degrees)))


def test_an_unfinished_fit_says_so():
    with pytest.warns(RuntimeWarning, match="residual"):
        fit = joint_lasso(covariances(draw(2, 8, 12)), 0.01, 0.01, max_iterations=2)
    assert not fit.converged and np.linalg.eigvalsh(fit.precision).min() > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((-1, 1), "sparsity"), ((1, np.nan), "fusion"), ((1, 1, "fuse"), "'fused'"), ((0, 0), "singular")],
)
def test_bad_penalties_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        joint_lasso(covariances(draw(2, 3, 6)), *arguments)


@pytest.mark.parametrize("kind", ["fused", "group"])
@pytest.mark.parametrize("sparsity", [0.2, 9])
def test_weights_and_a_diagonal_penalty_minimise_their_objective(kind, sparsity):
    rng, weights = np.random.default_rng(0), np.array([1, 4, 0.5])
    covariances = np.stack([np.cov(scale * rng.standard_normal((5, 12))) for scale in (1, 1.3, 2)])

    def objective(stack):
        likelihood = weights @ ((covariances * stack).sum(axis=(1, 2)) - np.linalg.slogdet(stack)[1])
        fused = np.abs(stack[:, None] - stack).sum() / 2
        group = np.linalg.norm(stack * (1 - np.eye(5)), axis=0).sum()
        return likelihood + sparsity * np.abs(stack).sum() + 0.3 * (fused if kind == "fused" else group)

    fit = joint_lasso(covariances, sparsity, 0.3, kind, weights=weights, penalize_diagonal=True, tol=1e-9)
    assert fit.converged and fit.objective == pytest.approx(objective(fit.precision))
    for classes, j, k, step in itertools.product(list(np.ndindex(2, 2, 2)), range(5), range(5), (1e-4, -1e-4)):
        moved = fit.precision.copy()
        moved[:, j, k] = moved[:, k, j] = moved[:, j, k] + step * np.array(classes)
        assert objective(moved) >= fit.objective - 1e-10


@pytest.mark.parametrize(("name", "sparsity"), [("joint", 0.1), ("lasich", 2)])
def test_a_standardized_lasso_ignores_the_units_and_walks_as_it_solves(name, sparsity):
    method, units = getattr(methods, name), np.geomspace(1, 1000, 5)
    samples = [np.random.default_rng(n).standard_normal((n, 5)) @ np.tri(5) for n in (12, 20, 30)]
    options = {"standardize": True, "weights": "share", "penalize_diagonal": True, "fusion": 0.05, "tol": 1e-7}
    grid = {"sparsity": [sparsity / 20, 50, 60]}
    for (k,), fit in method.walk([rows * units for rows in samples], grid, **options):
        plain = method(samples, grid["sparsity"][k], **options).precision
        np.testing.assert_allclose(fit.precision * np.outer(units, units), plain, atol=1e-4)


@pytest.mark.parametrize(("standardize", "ddof"), [(True, 0), ("sample", 1)])
def test_standardizing_is_scaling_by_hand(standardize, ddof):
    samples = [draw(1, n, 5)[0] * np.arange(1, 6) + 3 for n in (8, 20)]
    scales = [rows.std(axis=0, ddof=ddof) for rows in samples]
    scores = [(y - y.mean(axis=0)) / s for y, s in zip(samples, scales, strict=True)]
    by_hand = joint_lasso(covariances(scores), 0.1, 0.05).precision
    fit = methods.joint(samples, 0.1, 0.05, center=True, standardize=standardize)
    np.testing.assert_allclose(fit.precision * [np.outer(s, s) for s in scales], by_hand, atol=1e-3)
