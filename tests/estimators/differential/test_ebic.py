"""The methods that are tuned by the extended BIC, against their authors' answers and against plain twins."""

import numpy as np
import pytest

from fusedbench.estimators import joint_lasso, methods, partial_correlations
from fusedbench.estimators.contract.estimator import Prepared
from fusedbench.estimators.differential.ebic import FusedFits
from fusedbench.estimators.differential.ebic_path import ebic_fits
from fusedbench.estimators.errors import InputError
from fusedbench.estimators.lasso.problem import Stopping


def draw(sizes, p, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.standard_normal((n, p)) @ (np.eye(p) + 0.6 * np.eye(p, k=1)) for n in sizes]


def correlations(samples):
    return np.stack([np.corrcoef(rows.T) for rows in samples])


@pytest.mark.parametrize("exhaustive", [True, False])
@pytest.mark.parametrize("number", range(3))
def test_qgraphs_answers(reference, number, exhaustive):
    case = reference("ebic")[number]
    fit = methods.ebic_glasso(case["samples"], case["gamma"], exhaustive=exhaustive)
    assert fit.converged and fit.chosen["sparsity"] == pytest.approx([case["penalty"]])
    assert fit.diagnostics["ebic"] == pytest.approx(min(case["ebic"]), abs=1e-3)
    assert np.abs(np.triu(partial_correlations(fit.precision)[0] - case["converged_network"], 1)).max() < 1e-5


def test_a_batch_that_skips_penalties_chooses_what_whole_paths_do():
    sizes = np.array([5, 9, 30, 80, 400, 3000] * 3)
    stack, stopping = correlations(draw(sizes, 8)), Stopping(1e-6, 5000)
    stack[-1] = np.eye(8)
    quick, whole = (ebic_fits(stack, 1.0 * sizes, 0.25, stopping, exhaustive=flag) for flag in (False, True))
    assert quick.converged.all() and np.array_equal(quick.sparsity, whole.sparsity)
    for matrix, sparsity, precision in zip(stack, quick.sparsity, quick.precision, strict=True):
        assert np.allclose(precision, joint_lasso(matrix[None], sparsity, 0).precision[0], atol=1e-4)


@pytest.mark.parametrize("groups", [2, 3, 4])
@pytest.mark.parametrize("sparsity", [0.01, 0.25])
def test_the_total_fusion_is_the_least_that_makes_the_classes_equal(groups, sparsity):
    stack = correlations(draw([25] * groups, 5, groups))
    fusion = FusedFits(stack, np.ones(groups), np.ones(groups), Stopping(1e-9, 5000)).total_fusion(sparsity)
    below, above = (joint_lasso(stack, sparsity, share * fusion, tol=1e-9).precision for share in (0.99, 1.01))
    assert np.ptp(above, axis=0).max() == 0 < np.ptp(below, axis=0).max()


def test_the_fused_lasso_by_ebic_is_the_fit_at_its_choice():
    samples = draw([60, 90], 5)
    fit, stack = methods.ebic_fused_lasso(samples, 0.25), correlations(samples)
    expected = joint_lasso(stack, **fit.chosen).precision
    assert np.allclose(fit.precision * fit.deviations[:, :, None] * fit.deviations[:, None], expected, atol=1e-4)
    deviance = [60, 90] @ ((stack * expected).sum(axis=(1, 2)) - np.linalg.slogdet(expected)[1])
    assert fit.diagnostics["ebic"] == pytest.approx(deviance + fit.graph.sum() / 2 * np.log(150 * 5), abs=0.01)


def test_the_answers_of_stabjgls_authors(reference):
    case, method = reference("ebic")[-1], methods.stabjgl.declaration(tol=1e-7)
    samples = [np.array(rows) for rows in case["samples"]]
    data = Prepared(samples, method.scaling(samples))
    assert [it for _, it, _ in method.variabilities(data, case["subsamples"])] == pytest.approx(case["variability"])
    fit = method.fit_on(data, case["subsamples"])
    assert fit.chosen == pytest.approx({"sparsity": case["sparsity"], "fusion": case["fusion"]})
    assert fit.diagnostics["ebic"] == pytest.approx(min(case["ebic"]), abs=1e-3)
    assert np.abs(fit.precision - case["precisions"]).max() < 1e-5


def test_stabjgl_with_a_rare_answer_and_a_bound_that_is_never_reached():
    samples = draw([20, 20], 3)
    samples[0][:, 0] = np.arange(20) == 0
    fit = methods.stabjgl(samples, variability=1, subsamples=9)
    assert fit.converged and fit.chosen["sparsity"] == pytest.approx(0.01)


@pytest.mark.parametrize("name", ["ebic_glasso", "ebic_fused_lasso", "stabjgl", "nct"])
def test_data_without_correlations_are_refused(name):
    samples = draw([10, 10], 3)
    with pytest.raises(InputError, match="at least 2 variables"):
        getattr(methods, name)([rows[:, :1] for rows in samples])
    samples[1][:, 1] = 0.1
    with pytest.raises(InputError, match="variable 2 is constant in class 2"):
        getattr(methods, name)(samples)
