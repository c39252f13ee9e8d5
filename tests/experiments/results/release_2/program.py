"""Calls of the public functions, as each release's manual gave them. Each returns its numbers by name."""

import numpy as np

from fusedbench import estimators, simulate

RNG = simulate.stream(0, "example")
TRUTH = simulate.draw_truth(simulate.banded, 4, 2, RNG, heterogeneity="inverse_wishart", nu=100)
SIZES = [30, 40]
SAMPLES = simulate.draw_samples(TRUTH.precision, SIZES, RNG)
COVARIANCES = np.stack([y.T @ y / len(y) for y in SAMPLES])
TARGETS = estimators.make_targets("pooled_trace", COVARIANCES, SIZES)
PENALTY = np.array([[2.0, 1.0], [1.0, 2.0]])


def release_1():
    ridge = estimators.fused_ridge(COVARIANCES, SIZES, PENALTY, TARGETS)
    laplacian = estimators.class_laplacian(SAMPLES)
    return {
        "ridge": ridge.precision,
        "converged": ridge.converged,
        "score": estimators.cv_score(SAMPLES, PENALTY, TARGETS, scheme="loocv", center=False),
        "chosen": estimators.select_penalty(SAMPLES, TARGETS, structure="shared").score,
        "lasso": estimators.joint_lasso(COVARIANCES, 0.1, 0.1, kind="group").precision,
        "lasich": estimators.lasich(COVARIANCES, SIZES, laplacian, 2.0, 2.0).precision,
        "statistic": estimators.score_test(SAMPLES, PENALTY, TARGETS, permutations=9).statistic,
        "partial": estimators.partial_correlations(ridge.precision),
        "edges": estimators.select_edges(ridge.precision, rule="top", cutoff=2),
        "covariance": estimators.decompose_covariance(ridge.precision, 0, 1)[0].covariance,
    }


def release_2():
    classifier = estimators.FusedRidge(1, 1).fit(np.vstack(SAMPLES), np.repeat(["a", "b"], SIZES))
    horseshoe = estimators.joint_horseshoe(SAMPLES, tau_sq=1.0, form="authors")
    return {
        "classifier": classifier.precision_,
        "net": estimators.fused_elastic_net(COVARIANCES, SIZES, 2.0, 1.0, 1.0, kind="lasso").precision,
        "guo": estimators.guo(SAMPLES, 0.1).precision,
        "horseshoe": horseshoe.precision,
        "units": horseshoe.units,
        "tested": estimators.edge_tests(SAMPLES, fdr=0.1).partial_correlation,
        "related": simulate.related(6, 2, simulate.stream(1)).precision,
    }
