"""Rank-based and polychoric correlations, and methods that are fitted to them."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import kendalltau, multivariate_normal, norm

from fusedbench.estimators import joint_lasso, methods, tune
from fusedbench.estimators.correlations.kinds import PAIRWISE, SCORES, correlations, repaired
from fusedbench.estimators.errors import InputError

RANKED = [*SCORES, "spearman", "kendall"]


def draw(sizes=(40, 50), p=5):
    rng = np.random.default_rng(p)
    return [rng.standard_normal((n, p)) @ (np.eye(p) + 0.6 * np.eye(p, k=1)) for n in sizes]


def cut(samples):
    return [np.digitize(rows, [-1, 0, 0.5]).astype(float) for rows in samples]


def latent(fit):
    return fit.precision * fit.deviations[:, :, None] * fit.deviations[:, None, :]


@pytest.mark.parametrize("number", range(3))
def test_lavaans_answers_in_any_units(reference, number):
    case = reference("correlations")[number]
    rows = np.array(case["samples"][0], dtype=float)
    for given in rows, (rows - rows.mean(axis=0)) / rows.std(axis=0):
        assert np.abs(correlations(given, "polychoric") - case["correlation"]).max() < 1e-6


def test_huges_answers(reference):
    case = reference("correlations")[3]
    rows = np.array(case["samples"][0])
    assert np.abs(correlations(rows, "spearman") - case["skeptic"]).max() < 1e-8
    for kind, theirs in ("normal_scores", "shrinkage"), ("truncated_scores", "truncation"):
        scores = SCORES[kind](rows)
        assert np.abs(scores / scores.std(axis=0, ddof=1) - case[theirs]).max() < 1e-7


def test_kendall_with_ties_is_scipys():
    (rows,) = cut(draw([30]))
    expected = [np.sin(np.pi / 2 * kendalltau(rows[:, 0], column).statistic) for column in rows.T]
    assert np.allclose(correlations(rows, "kendall")[0], expected)


@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.98])
def test_a_polychoric_correlation_maximises_the_likelihood(rho):
    rows = np.digitize(np.random.default_rng(1).multivariate_normal([0, 0], [[1, rho], [rho, 1]], 200), [-0.4, 0.9])
    table = np.histogram2d(*rows.T, bins=3)[0]
    edges = [np.clip(norm.ppf(np.append(0, table.sum(axis=axis).cumsum()) / 200), -8, 8) for axis in (1, 0)]
    corners = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1)

    def loss(r):
        cells = np.diff(np.diff(multivariate_normal.cdf(corners, cov=[[1, r], [r, 1]]), axis=0), axis=1)
        return -np.sum(table * np.log(np.maximum(cells, 1e-300)))

    best = minimize_scalar(loss, bounds=(-0.999, 0.999)).fun
    assert loss(correlations(rows.astype(float), "polychoric")[0, 1]) <= best + 1e-6


def test_equal_and_opposite_answers_reach_the_limit():
    answers = cut(draw([30]))[0][:, 0]
    found = correlations(np.stack([answers, answers, -answers], axis=1), "polychoric")
    assert found[0, 1:] == pytest.approx([0.999, -0.999], abs=1e-3)


@pytest.mark.parametrize("kind", PAIRWISE)
def test_a_method_fits_the_repaired_correlations_and_says_so(kind):
    samples = cut(draw((12, 300), 14))
    fit = methods.fused_lasso(samples, 0.2, 0.1, correlation=kind, tol=1e-7)
    matrices = np.stack([repaired(correlations(rows, kind)) for rows in samples])
    assert np.linalg.eigvalsh(matrices).min() > 0 and np.allclose(matrices.diagonal(axis1=1, axis2=2), 1)
    assert np.allclose(latent(fit), joint_lasso(matrices, 0.2, 0.1).precision, atol=1e-5)
    assert np.allclose(fit.deviations, [rows.std(axis=0) for rows in samples])
    assert fit.diagnostics["repaired_classes"] == 1 and fit.diagnostics["least_eigenvalue"] < 0


@pytest.mark.filterwarnings("ignore:tuning chose")
@pytest.mark.parametrize("by", ["cv", "bic", "validation"])
@pytest.mark.parametrize("kind", [*RANKED, "polychoric"])
def test_tuning_is_blind_to_monotone_transforms(kind, by):
    samples, fits = cut(draw()) if kind == "polychoric" else draw(), []
    for given in samples, [np.exp(2 * rows) for rows in samples]:
        further = {"validation": given[::-1]} if by == "validation" else {}
        fits.append(tune(methods.fused_lasso, given, {"sparsity": [0.02, 0.1, 0.9]}, by, correlation=kind, **further))
    assert fits[0].chosen == fits[1].chosen != {"sparsity": 0.9}
    assert fits[0].diagnostics == pytest.approx(fits[1].diagnostics, abs=1e-4)
    assert np.allclose(latent(fits[0]), latent(fits[1]), atol=1e-3)


def test_the_ridges_walk_uses_the_same_correlations():
    samples = draw()
    ((_, walked),) = methods.fixed_ridge.walk(samples, {"ridge": [2.0], "fusion": [1.0]}, correlation="kendall")
    assert np.allclose(walked.precision, methods.fixed_ridge(samples, ridge=2, correlation="kendall").precision)


def test_a_method_that_needs_rows_takes_normal_scores_and_refuses_a_matrix():
    samples = draw()
    fits = [methods.fused_ridge(it, correlation="normal_scores") for it in (samples, [y**3 for y in samples])]
    assert np.allclose(latent(fits[0]), latent(fits[1]))
    with pytest.raises(InputError, match=r"needs the samples themselves.*normal_scores"):
        methods.fused_ridge.check([40, 50], 5, correlation="spearman")


def test_what_cannot_work_is_said():
    samples = draw()
    with pytest.warns(UserWarning, match="its correlations are Pearson's"):
        methods.fused_lasso(samples, correlation="polychoric")
    with pytest.raises(InputError, match="cannot be tuned"):
        tune(methods.fused_lasso, samples, {"correlation": ["pearson", "kendall"]})
    samples[1][:, 2] = 1
    with pytest.raises(InputError, match="variable 3 is constant in class 2"):
        methods.fused_lasso(samples, correlation="spearman")
