"""Scores and searches where the variables' units differ by up to a factor of a million."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from fusedbench.estimators import cv_score, fused_ridge, make_targets, select_penalty
from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.ridge.structure import shared_penalty
from fusedbench.estimators.tuning.validation import Scorer, prepare

TWIN = runpy.run_path(str(Path(__file__).with_name("plain_refits.py")))
plain_fit, plain_score = TWIN["plain_fit"], TWIN["plain_score"]
TARGETS = ["zero", "class_trace", "pooled_trace", "class_diagonal", "pooled_diagonal"]
pytestmark = pytest.mark.filterwarnings("error")


def draw(rng, sizes, units, target, mixing=0.0):
    common = np.eye(len(units)) + mixing * rng.standard_normal((len(units), len(units)))
    samples = [rng.standard_normal((n, len(units))) @ common * units for n in sizes]
    return samples, make_targets(target, *sample_covariances(samples))


def random_units(rng, p):
    """One large variable, one small one, two sets, or a ladder."""
    powers = [np.arange(p) == 0, np.arange(p) > 0, np.arange(p) % 2, np.linspace(0, 1, p)][rng.integers(4)]
    return 10 ** (rng.uniform(1, 6) * rng.permutation(powers) + rng.uniform(-3, 3))


def best_on_a_grid(samples, targets, units):
    """Scan each penalty over all scales with the other at either end, and polish the best point."""
    scorer, (low, high) = Scorer(prepare(samples, targets, "loocv", False, 5), "loocv"), 4 * np.log10(units)[[0, -1]]

    def score(logs):
        return scorer(shared_penalty(*10 ** np.minimum(logs, high + 8), len(samples)), tol=2e-3).value

    ends = [min(((ridge, end) for ridge in np.arange(low, high + 4, 2)), key=score) for end in (-np.inf, high + 6)]
    start = min(((ridge, fusion) for ridge, _ in ends for fusion in np.arange(ridge - 1, high + 6, 2.5)), key=score)
    simplex = np.add(start, [[0, 0], [0.7, 0], [0, 1]])
    return minimize(score, start, method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": 20}).fun


@pytest.mark.parametrize("scheme", ["loocv", "sloocv", "approximate"])
@pytest.mark.parametrize("ridge", [1, 1e-4])
def test_the_closed_form_keeps_its_digits(ridge, scheme):
    samples, targets = draw(np.random.default_rng(0), (10, 14), [1, 1, 1, 1e4], "zero")
    expected = plain_score(samples, ridge, 0, targets)
    assert cv_score(samples, ridge * np.eye(2), targets, scheme) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_fits_and_scores_equal_plain_refits_at_any_scales(seed):
    rng = np.random.default_rng(seed)
    units, center = random_units(rng, rng.integers(2, 6)), bool(seed % 2)
    samples, targets = draw(rng, rng.integers(9, 13, 2 + (seed % 7 == 0)), units, TARGETS[seed % 5], 0.3)
    low, high = 4 * np.log10([units.min(), units.max()])
    ridge = 10 ** rng.uniform(low - 3, rng.choice([low, high]) + 3)
    fusion = 10 ** rng.uniform(low - 2, high + 8) * (seed % 4 > 0)
    penalty = shared_penalty(ridge, fusion, len(samples))

    covariances, sizes = sample_covariances(samples)
    expected, _ = plain_fit(sizes[:, None, None] * covariances, sizes, ridge, fusion, targets)
    root = np.linalg.inv(np.linalg.cholesky(expected))
    assert (
        np.abs(root @ (fused_ridge(covariances, sizes, penalty, targets).precision - expected) @ root.mT).max() < 1e-6
    )

    folding = np.random.default_rng(0)
    parts = [np.array_split(folding.permutation(len(rows)), 5) for rows in samples]
    folds = [dict(enumerate(held)) for held in zip(*parts, strict=True)]
    for scheme, how in {"loocv": {}, "sloocv": {"special": True}, "kfold": {"folds": folds}}.items():
        expected = plain_score(samples, ridge, fusion, targets, center, **how)
        assert cv_score(samples, penalty, targets, scheme, center) == pytest.approx(expected, abs=3e-4, rel=1e-6)


@pytest.mark.parametrize("fusion", [0, 10, 1e30])
def test_the_span_of_few_samples_keeps_the_digits_of_a_large_variable(fusion):
    samples, targets = draw(np.random.default_rng(1), (3, 4), [1, 1, 1e6, 1, 1, 1, 1, 1, 1], "zero")
    penalty = shared_penalty(2, fusion, 2)
    assert cv_score(samples, penalty, targets) == pytest.approx(plain_score(samples, 2, fusion, targets), rel=1e-5)
    covariances, sizes = sample_covariances(samples)
    expected, _ = plain_fit(sizes[:, None, None] * covariances, sizes, 2, fusion, targets)
    found = fused_ridge(covariances, sizes, penalty, targets).precision
    np.testing.assert_allclose(found[:, 2, 2], expected[:, 2, 2], rtol=1e-7)


def test_a_sample_that_moves_the_fit_by_ten_decades_is_refitted():
    samples, targets = draw(np.random.default_rng(0), (6, 7), [1, 1e6, 1e6], "pooled_variance")
    # Here the target's pull just cancels the scatter in one direction.
    ridge = 0.45 * np.linalg.eigvalsh(np.vstack(samples).T @ np.vstack(samples))[1] / targets[0, 0, 0]
    penalty, losses = shared_penalty(ridge, 1e5 * ridge, 2), []
    for g, rows in enumerate(samples):
        for i, y in enumerate(rows):
            training = [np.delete(each, [i] * (h == g), axis=0) for h, each in enumerate(samples)]
            precision = fused_ridge(*sample_covariances(training), penalty, targets, tol=1e-7).precision[g]
            losses.append(y @ precision @ y - np.linalg.slogdet(precision)[1])
    assert cv_score(samples, penalty, targets) == pytest.approx(np.mean(losses), rel=1e-6)


def test_a_score_that_doubles_cannot_hold_comes_with_a_warning():
    samples, targets = draw(np.random.default_rng(0), (3, 3), [1, 1e6, 1e6, 1e6, 1e6], "zero")
    with pytest.warns(RuntimeWarning, match="did not converge"):
        cv_score(samples, 1e-6 * np.eye(2), targets)


@pytest.mark.parametrize(
    ("sizes", "units", "target"),
    [
        ((15, 20), [1, 1, 1, 1, 1, 1e4], "zero"),
        ((15, 20), [1, 1, 1, 1, 1, 1e6], "pooled_trace"),
        ((8, 12), np.geomspace(1, 100, 8), "class_diagonal"),
    ],
)
def test_the_search_reaches_the_best_score(sizes, units, target):
    samples, targets = draw(np.random.default_rng(0), sizes, units, target)
    assert select_penalty(samples, targets).score < best_on_a_grid(samples, targets, units) + 0.02


@pytest.mark.parametrize("seed", range(5))
def test_the_search_reaches_the_best_score_at_any_scales(seed):
    rng = np.random.default_rng(seed)
    units = np.sort(random_units(rng, 4))
    samples, targets = draw(rng, (8, 10), units, TARGETS[seed], 0.3)
    assert select_penalty(samples, targets).score < best_on_a_grid(samples, targets, units) + 0.02


def test_the_gradient_holds_where_fusion_reaches_only_the_large_variables():
    samples, targets = draw(np.random.default_rng(0), (12, 14), [1, 1e5, 1e5], "zero", 0.3)
    scorer = Scorer(prepare(samples, targets, "loocv", False, 5), "loocv")
    slope = 2e21 * scorer(shared_penalty(1, 1e21, 2), tol=1e-4, gradient=1e-5).gradient[0, 1]
    less, more = (plain_score(samples, 1, 1e21 * np.exp(step), targets) for step in (-0.05, 0.05))
    assert slope == pytest.approx((more - less) / 0.1, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_the_ridge_penalty_is_best_under_a_fixed_fusion(seed):
    samples, targets = draw(np.random.default_rng(seed), (8, 10), [1, 1, 1e3, 1e3], TARGETS[2 + seed], 0.3)
    scorer = Scorer(prepare(samples, targets, "loocv", False, 5), "loocv")
    best = min(scorer(shared_penalty(ridge, 1e18, 2), tol=2e-3).value for ridge in np.logspace(-1, 17, 25))
    assert select_penalty(samples, targets, [["ridge", 1e18], [1e18, "ridge"]]).score < best + 0.02


@pytest.mark.parametrize("structure", ["shared", "separate"])
@pytest.mark.parametrize("last", [lambda rows: 0.1 + 0 * rows[:, 0], lambda rows: -rows.sum(axis=1)])
def test_a_bound_that_binds_is_reported(last, structure):
    samples, _ = draw(np.random.default_rng(0), (12, 14), [1, 1, 1], "zero")
    samples = [np.column_stack([rows, last(rows)]) for rows in samples]
    with pytest.warns(RuntimeWarning, match="still falling at the lower bound of ridge"):
        assert not select_penalty(samples, np.zeros((2, 4, 4)), structure, center=True).converged


def test_a_ridge_penalty_that_is_not_needed_is_no_bound_that_binds():
    chosen = select_penalty([np.random.default_rng(0).standard_normal((10, 1))], [[[1e6]]])
    assert chosen.converged
    assert chosen.values["ridge"] < 1e-9
