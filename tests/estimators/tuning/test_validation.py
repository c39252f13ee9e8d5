import numpy as np
import pytest

from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.ridge import chord
from fusedbench.estimators.ridge.fused import fused_ridge
from fusedbench.estimators.ridge.structure import shared_penalty
from fusedbench.estimators.ridge.targets import make_targets
from fusedbench.estimators.tuning import leave_one_out
from fusedbench.estimators.tuning.validation import Scorer, cv_score, prepare


def data(sizes, p, target, seed=0):
    rng = np.random.default_rng(seed)
    samples = [rng.standard_normal((n, p)) @ (np.eye(p) + 0.2 * rng.standard_normal((p, p))) + 0.3 for n in sizes]
    return samples, make_targets(target, *sample_covariances(samples))


def naive_score(samples, penalty, targets, center, folds=None):
    """Refit from scratch without each fold: a mapping of class to held-out rows."""
    folds = folds or [{g: [i]} for g, rows in enumerate(samples) for i in range(len(rows))]
    losses = []
    for held in folds:
        training = [np.delete(rows, held.get(g, []), axis=0) for g, rows in enumerate(samples)]
        precision = fused_ridge(*sample_covariances(training, center=center), penalty, targets, tol=1e-11).precision
        for g, indices in held.items():
            for row in samples[g][indices] - center * training[g].mean(axis=0):
                losses.append(row @ precision[g] @ row - np.linalg.slogdet(precision[g])[1])
    return np.mean(losses)


@pytest.mark.parametrize("case", range(3))
def test_matches_rags2ridges(reference, case):
    case = reference("cross_validation")[case]
    arguments = case["samples"], case["penalty"], case["targets"]
    assert cv_score(*arguments) == pytest.approx(case["loocv"], abs=2e-5)
    assert cv_score(*arguments, center=True) == pytest.approx(case["loocv_centered"], abs=2e-5)
    assert cv_score(*arguments, scheme="sloocv") == pytest.approx(case["sloocv"], abs=2e-5)


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize(
    ("sizes", "p", "target", "ridge", "fusion"),
    [
        ((4, 5), 30, "class_trace", 1, 5),  # Runs in the span of the samples.
        ((4, 5), 30, "zero", 1e-5, 1e-2),
        ((4, 3, 5), 12, "class_diagonal", 0.1, 1e9),
        ((12, 9), 4, "pooled_trace", 1e-6, 0),
        ((5, 4), 1, "zero", 1, 1),
        ((6, 5), 9, "class_trace", 1e8, 1e3),
        ((7,), 20, "identity", 0.3, 0),
    ],
)
def test_loocv_equals_refitting_from_scratch(sizes, p, target, ridge, fusion, center):
    samples, targets = data(sizes, p, target)
    penalty = shared_penalty(ridge, fusion, len(sizes))
    expected = naive_score(samples, penalty, targets, center)
    assert cv_score(samples, penalty, targets, center=center) == pytest.approx(expected, abs=5e-5, rel=1e-7)


@pytest.mark.parametrize(("within", "across"), [(300, 5), (2, 1e7)])
def test_loocv_of_a_factorial_design_equals_refitting_from_scratch(within, across):
    samples, targets = data([3, 4, 3] * 3, 10, "class_trace")
    chain = np.eye(3, k=1) + np.eye(3, k=-1)
    penalty = np.eye(9) + within * np.kron(1 - np.eye(3), np.eye(3)) + across * np.kron(np.eye(3), chain)
    assert cv_score(samples, penalty, targets) == pytest.approx(naive_score(samples, penalty, targets, False), abs=5e-5)


def test_loocv_copes_with_repeated_and_zero_samples():
    samples, targets = data((5, 5), 8, "identity")
    samples[0][1], samples[1][0] = samples[0][0], 0
    penalty = shared_penalty(1, 3, 2)
    assert cv_score(samples, penalty, targets) == pytest.approx(naive_score(samples, penalty, targets, False), abs=5e-5)


@pytest.mark.parametrize("center", [False, True])
def test_kfold_equals_refitting_from_scratch(center):
    samples, targets = data((7, 9), 25, "class_trace")
    rng, penalty = np.random.default_rng(4), shared_penalty(2, 9, 2)
    parts = [np.array_split(rng.permutation(len(rows)), 3) for rows in samples]
    expected = naive_score(samples, penalty, targets, center, [{0: a, 1: b} for a, b in zip(*parts, strict=True)])
    assert cv_score(samples, penalty, targets, "kfold", center, folds=3, seed=4) == pytest.approx(expected, abs=1e-5)


def test_given_folds_may_miss_a_class():
    samples, targets = data((5, 4), 6, "class_trace")
    parts, penalty = [np.array([0, 1, 2, 0, 1]), np.array([1, 1, 0, 0])], shared_penalty(2, 9, 2)
    expected = naive_score(samples, penalty, targets, True, [{0: [0, 3], 1: [2, 3]}, {0: [1, 4], 1: [0, 1]}, {0: [2]}])
    scorer = Scorer(prepare(samples, targets, "kfold", True, 3), "kfold", parts=parts)
    assert scorer.report(penalty) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize(("fusion", "tolerance"), [(0, 1e-6), (5, 0.1), (1e10, 1e-5)])
def test_the_approximation_is_exact_at_both_ends_and_close_between(fusion, tolerance, center):
    samples, targets = data((8, 11), 10, "pooled_trace")
    penalty = shared_penalty(10, fusion, 2)
    expected = naive_score(samples, penalty, targets, center)
    assert cv_score(samples, penalty, targets, "approximate", center) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(("p", "center"), [(8, False), (25, True)])
def test_the_gradient_matches_central_differences(p, center):
    samples, targets = data((5, 6, 4), p, "class_trace")
    penalty = np.array([[2, 4, 0.5], [4, 3, 20], [0.5, 20, 1.0]])
    scorer = Scorer(prepare(samples, targets, "loocv", center, 5), "loocv")
    gradient = scorer(penalty, tol=1e-7, gradient=5e-4).gradient
    for g, h in zip(*np.triu_indices(3), strict=True):
        nudge = np.zeros((3, 3))
        nudge[g, h] = nudge[h, g] = 1e-2 * penalty[g, h]
        change = (scorer(penalty + nudge, tol=1e-8).value - scorer(penalty - nudge, tol=1e-8).value) / 2
        assert np.vdot(gradient, nudge) == pytest.approx(change, rel=0.01, abs=2e-5)


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ((1, 5), {}, "at least 2 samples.*class 1 has 1"),
        ((5, 2), {"center": True}, "at least 3 samples.*class 2 has 2"),
        ((4, 9), {"scheme": "kfold"}, "at least 5 samples"),
        ((4, 9), {"scheme": "kfold", "folds": 1}, "folds"),
        ((4, 9), {"scheme": "loo"}, "Did you mean 'loocv'"),
    ],
)
def test_an_impossible_scheme_is_refused(sizes, options, message):
    samples, targets = data(sizes, 3, "zero")
    with pytest.raises(ValueError, match=message):
        cv_score(samples, np.eye(2), targets, **options)


@pytest.mark.parametrize("scheme", ["loocv", "kfold", "sloocv", "approximate"])
def test_no_fusion_is_too_strong(scheme):
    samples, targets = data((7, 9), 4, "class_diagonal")
    strong, absurd = (cv_score(samples, shared_penalty(2, fusion, 2), targets, scheme) for fusion in (1e12, 1e50))
    assert absurd == pytest.approx(strong, abs=1e-4)


@pytest.mark.parametrize("sizes", [(12, 9, 10), (3, 160)])
def test_a_search_s_rough_score_and_gradient_agree_with_tight_ones(sizes):
    rng = np.random.default_rng(0)
    samples = [rng.standard_normal((n, 34)) for n in sizes]
    classes = prepare(samples, make_targets("class_trace", *sample_covariances(samples)), "loocv", False, 5)
    scorer, penalty = Scorer(classes, "loocv"), shared_penalty(20, 30, len(sizes))
    scorer(1.05 * penalty, tol=5e-3)
    rough, tight = scorer(penalty, tol=5e-3, gradient=5e-4), scorer(penalty, tol=1e-6, gradient=1e-6)
    assert rough.converged and tight.converged
    assert rough.value == pytest.approx(tight.value, abs=5e-3)
    np.testing.assert_allclose(rough.gradient * penalty, tight.gradient * penalty, atol=5e-3)


@pytest.mark.parametrize("sizes", [(12, 11, 12), (8, 7, 6, 7, 8)])
@pytest.mark.parametrize("most_steps", [12, 1])
def test_single_precision_keeps_a_search_s_score_and_gradient(monkeypatch, sizes, most_steps):
    monkeypatch.setattr(chord, "_MAX_STEPS", most_steps)  # After one step, the default solver takes over.
    samples, targets = data(sizes, 34, "class_trace")
    classes, penalty = prepare(samples, targets, "loocv", True, 5), shared_penalty(300, 100, len(sizes))
    single = Scorer(classes, "loocv")(penalty, tol=5e-3, gradient=5e-4)
    monkeypatch.setattr(leave_one_out, "_single_error", lambda fit: np.inf)
    double = Scorer(classes, "loocv")(penalty, tol=5e-3, gradient=5e-4)
    assert single.converged and double.converged
    assert 0 < abs(single.value - double.value) < 2e-5
    np.testing.assert_allclose(single.gradient * penalty, double.gradient * penalty, atol=2e-5)


def test_a_sample_at_the_origin_needs_no_wider_subspace(monkeypatch):
    samples, targets = data((9, 8), 30, "class_diagonal")
    samples[0][2] = 0
    penalty, ranks, refit = shared_penalty(40, 10, 2), [], leave_one_out.refit_without

    def recorded(*arguments, **options):
        refits, reached = refit(*arguments, **options)
        ranks.append(refits.subspace.shape[1])
        return refits, reached

    monkeypatch.setattr(leave_one_out, "refit_without", recorded)
    assert cv_score(samples, penalty, targets) == pytest.approx(naive_score(samples, penalty, targets, False), abs=5e-5)
    assert max(ranks) < 15
