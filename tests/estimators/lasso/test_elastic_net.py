import numpy as np
import pytest

from fusedbench.estimators import fused_ridge, joint_lasso, make_targets
from fusedbench.estimators.lasso.elastic_net import fused_elastic_net
from fusedbench.estimators.methods.elastic_net import fused

SHAPES = [([7], 1), ([9], 2), ([5, 30], 8), ([4, 12, 25], 8), ([6] * 5, 8)]


def draw(sizes, p):
    rng = np.random.default_rng(p)
    samples = [
        rng.standard_normal((n, p)) @ (np.eye(p) + 0.6 * np.eye(p, k=1)) * np.geomspace(0.2, 5, p) for n in sizes
    ]
    return samples, np.stack([y.T @ y / len(y) for y in samples])


def assert_close(fit, expected, tol=1e-5):
    assert fit.converged and np.linalg.norm(fit.precision - expected) <= tol * np.linalg.norm(expected)


@pytest.mark.parametrize("number", range(6))
def test_the_middle_matches_cvxpy(reference, number):
    case = reference("elastic_net")[number]
    expected, objective = np.array(case.pop("precision")), case.pop("objective")
    fit = fused_elastic_net(**case)
    assert_close(fit, expected)
    assert fit.objective == pytest.approx(objective)
    assert np.array_equal(np.abs(fit.precision - case["targets"]) < 1e-15, np.abs(expected - case["targets"]) < 1e-7)


@pytest.mark.parametrize(("sizes", "p"), SHAPES)
@pytest.mark.parametrize(("ridge", "fusion"), [(0.1, 3), (50, 0), (2, 1e4)])
def test_one_end_is_the_fused_ridge(sizes, p, ridge, fusion):
    stack, groups = draw(sizes, p)[1], len(sizes)
    targets = make_targets("class_diagonal", stack, sizes) + 0.05 * np.arange(groups)[:, None, None]
    expected = fused_ridge(stack, sizes, np.where(np.eye(groups), ridge, fusion), targets).precision
    assert_close(fused_elastic_net(stack, sizes, 0, ridge, fusion, "ridge", targets=targets), expected)


@pytest.mark.parametrize(("sizes", "p"), SHAPES)
def test_the_other_end_is_the_fused_lasso(sizes, p):
    stack = draw(sizes, p)[1]
    expected, fit = joint_lasso(stack, 2, 0.5, weights=sizes).precision, fused_elastic_net(stack, sizes, 2, 0, 0.5)
    assert_close(fit, expected)
    assert np.array_equal(fit.precision == 0, expected == 0)


@pytest.mark.parametrize("kind", ["lasso", "ridge"])
def test_screening_keeps_a_link_that_only_the_target_makes(kind):
    sizes, targets = [30, 40], np.tile(np.eye(80), (2, 1, 1))
    stack = np.tile(np.diag(np.linspace(0.5, 2, 80)), (2, 1, 1))
    stack[:, 3, 70] = stack[:, 70, 3] = -0.3  # alone, this entry's slope at 0 is within the sparsity
    targets[0, 3, 70] = targets[0, 70, 3] = 0.2
    pair = np.ix_([0, 1], [3, 70], [3, 70])
    whole = fused_elastic_net(stack, sizes, 15, 4, 1, kind, targets=targets).precision
    part = fused_elastic_net(stack[pair], sizes, 15, 4, 1, kind, targets=targets[pair])
    assert_close(part, whole[pair])
    assert whole[0, 3, 70] == pytest.approx(0.2) and np.count_nonzero(whole[0]) == 82


@pytest.mark.parametrize("kind", ["lasso", "ridge"])
def test_a_walk_gives_the_cold_fits(kind):
    samples, options = draw([6, 10, 15], 8)[0], {"kind": kind, "standardize": True, "target": "class_trace"}
    grid = {"fusion": [0, 2, 100, 1000], "ridge": [0, 10], "sparsity": [0.5, 3, 100, 200]}
    walked = dict(fused.walk(samples, grid, **options))
    assert len(walked) == 32
    for index, estimate in walked.items():
        point = {name: values[i] for (name, values), i in zip(grid.items(), index, strict=True)}
        assert_close(estimate, fused(samples, **point, **options, tol=1e-8).precision, 1e-4)


@pytest.mark.parametrize("kind", ["lasso", "ridge"])
def test_a_constant_variable_needs_a_ridge_or_another_class(kind):
    stack = draw([10, 10], 4)[1]
    stack[0, 0] = stack[0, :, 0] = 0
    assert fused_elastic_net(stack, [10, 10], 1, 1, 0, kind).converged
    assert fused_elastic_net(stack, [10, 10], 1, 0, 1, kind).converged
    with pytest.raises(ValueError, match="no variance"):
        fused_elastic_net(stack, [10, 10], 1, 0, 0, kind)


@pytest.mark.parametrize(
    ("name", "value"), [("ridge", -1), ("kind", "fused"), ("target", "trace"), ("target_scale", -1), ("sparsity", 0)]
)
def test_bad_settings_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name}:"):
        fused.check([3, 3], 9, **{"sparsity": 1, "ridge": 0, "fusion": 1} | {name: value})
