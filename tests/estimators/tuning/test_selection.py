import numpy as np
import pytest
from scipy.optimize import minimize

from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.ridge.fused import fused_ridge
from fusedbench.estimators.ridge.structure import parse_structure, shared_penalty
from fusedbench.estimators.ridge.targets import make_targets
from fusedbench.estimators.tuning.selection import select_penalty
from fusedbench.estimators.tuning.validation import cv_score


def banded_data(bands, n, p, target, seed):
    rng = np.random.default_rng(seed)
    distance = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
    roots = [np.linalg.cholesky(np.linalg.inv((k + 1) / (distance + 1) * (distance <= k))) for k in bands]
    samples = [rng.standard_normal((n, p)) @ root.T for root in roots]
    return samples, make_targets(target, *sample_covariances(samples))


def best_by_nelder_mead(samples, targets, structure, starts, **options):
    free = parse_structure(structure, len(samples))

    def score(logs):
        return cv_score(samples, free.penalty(np.exp(np.clip(logs, -12, 16))), targets, **options)

    def descend(start):
        simplex = np.vstack([start, start + np.eye(len(start))])
        return minimize(score, start, method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": 40}).fun

    return min(descend(np.log(start)) for start in starts)


@pytest.mark.parametrize("name", ["banded_equal", "banded_unequal", "dense_p20", "heterogeneous", "random_p50"])
def test_reaches_the_best_known_score(data_folder, name):
    case = np.load(data_folder / f"tuning_{name}.npz")
    groups, _, p = case["samples"].shape
    chosen = select_penalty(case["samples"], np.tile(case["alpha"] * np.eye(p), (groups, 1, 1)))
    assert chosen.converged
    assert chosen.score == pytest.approx(case["loocv"], abs=0.005)


@pytest.mark.parametrize(
    ("bands", "target", "structure", "options"),
    [
        ((6, 4), "zero", "shared", {}),
        ((8, 2), "class_trace", "shared", {"center": True}),
        ((8, 2), "pooled_trace", "unrestricted", {}),
        ((6, 4), "pooled_diagonal", "shared", {"scheme": "kfold", "folds": 3}),
        ((6, 4), "pooled_trace", "shared", {"scheme": "approximate"}),
        ((6, 4), "pooled_trace", [["a", 3], [3, "b"]], {}),
        ((6, 4), "pooled_trace", [[0.5, "f"], ["f", 2]], {}),
    ],
)
def test_is_as_good_as_a_general_optimiser(bands, target, structure, options):
    samples, targets = banded_data(bands, 9, 12, target, seed=1)
    chosen = select_penalty(samples, targets, structure, **options)
    starts = [np.ones(len(chosen.values)), np.clip(list(chosen.values.values()), 1e-3, 1e3)]
    assert chosen.converged
    assert chosen.score == pytest.approx(cv_score(samples, chosen.penalty, targets, **options), abs=1e-4)
    assert chosen.score < best_by_nelder_mead(samples, targets, structure, starts, **options) + 0.01


@pytest.mark.parametrize("seed", range(4))
def test_finds_the_fusion_when_a_few_factors_dominate_the_variance(seed):
    rng = np.random.default_rng(seed)
    loadings, units = 4 * rng.standard_normal((2, 12)), np.exp(rng.standard_normal(12))
    mixings = [np.vstack([loadings, np.eye(12)]) * rng.normal(1, 0.2, (14, 12)) * units for _ in range(2)]
    samples = [rng.standard_normal((25, 14)) @ mixing for mixing in mixings]
    targets = make_targets("class_trace", *sample_covariances(samples))
    chosen = select_penalty(samples, targets)
    ridge = chosen.values["ridge"]
    line = [cv_score(samples, shared_penalty(ridge, ridge * 10.0**power, 2), targets) for power in range(9)]
    assert chosen.converged
    assert chosen.score < min(line) + 0.03


def test_keeps_the_structure_and_returns_the_fit_at_its_penalties():
    samples, targets = banded_data((4, 3, 2), 5, 20, "class_trace", seed=2)
    chosen = select_penalty(samples, targets, [["r", "f", 0], ["f", "1e-1", "f"], [0, "f", "r"]], center=True)
    r, f = chosen.values["r"], chosen.values["f"]
    np.testing.assert_array_equal(chosen.penalty, [[r, f, 0], [f, 0.1, f], [0, f, r]])
    expected = fused_ridge(*sample_covariances(samples, center=True), chosen.penalty, targets).precision
    np.testing.assert_allclose(chosen.precision, expected, atol=1e-6 * np.abs(expected).max())


def test_a_structure_without_names_is_a_plain_fit():
    samples, targets = banded_data((4, 3), 5, 6, "zero", seed=2)
    np.testing.assert_array_equal(select_penalty(samples, targets, shared_penalty(1, 2, 2)).penalty, [[1, 2], [2, 1]])


def test_the_choice_follows_the_units_of_the_data():
    samples, targets = banded_data((6, 4), 9, 12, "zero", seed=1)
    scaled = select_penalty([rows * 1e3 for rows in samples], targets)
    np.testing.assert_allclose(scaled.penalty / 1e12, select_penalty(samples, targets).penalty, rtol=1e-3)


def test_degenerate_sloocv_is_reported():
    samples, targets = banded_data((4, 4), 8, 20, "pooled_trace", seed=3)
    with pytest.warns(RuntimeWarning, match="degenerate"):
        assert select_penalty(samples, targets, scheme="sloocv").degenerate
    assert not select_penalty(samples, targets, "separate", scheme="sloocv").degenerate


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ("share", "Did you mean 'shared'"),
        ([["a", "b"], ["c", "a"]], r"entry \(1, 2\) is 'b'"),
        ([["a", -1], [-1, "a"]], "not negative"),
        ([[0, "f"], ["f", "a"]], "must be positive"),
        ([["a", None], [None, "a"]], "a name or a number"),
        ([["a"]], "2 classes"),
    ],
)
def test_a_bad_structure_is_refused(structure, message):
    with pytest.raises(ValueError, match=message):
        parse_structure(structure, 2)
