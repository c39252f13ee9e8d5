"""The horseshoe's mode against its authors' answers, a naive twin and the model's own equations."""

import json
from pathlib import Path

import numpy as np
import pytest

from fusedbench.estimators.bayes.horseshoe_mode import joint_horseshoe

CASES = json.loads((Path(__file__).parents[2] / "data/horseshoes.json").read_text())


def draw(sizes, p, seed=0):
    rng = np.random.default_rng(seed)
    bands = [np.eye(p) + 0.48 * (np.eye(p, k=k) + np.eye(p, k=-k)) for k in (1, 1, 2, 1, 3)]
    return [rng.normal(size=(n, p)) @ np.linalg.inv(np.linalg.cholesky(t)) for n, t in zip(sizes, bands, strict=False)]


def scatter(rows):
    return (len(rows) - 1) * np.atleast_2d(np.corrcoef(rows.T))


def naive_fit(samples, tau_sq, form, tol, start=None):
    groups, p = len(samples), samples[0].shape[1]
    k = (groups + 1) / 2 if form == "model" else max(groups // 2, 1)
    current, scales = np.stack([np.eye(p)] * groups), np.ones((groups, p, p))
    previous, scatters = current.copy() if start is None else start, [scatter(rows) for rows in samples]
    while True:
        scales = k / (1 + (1 / scales).sum(axis=0)) / 2 + previous**2 / (4 * np.reshape(tau_sq, (-1, 1, 1)))
        scales = np.maximum(scales, 1e-150)
        for t, m, rows, variances in zip(current, scatters, samples, (scales.T * tau_sq).T, strict=True):
            for j in range(p):
                r = np.arange(p) != j
                a = np.linalg.inv(t[r][:, r])
                t[r, j] = t[j, r] = beta = -np.linalg.solve(m[j, j] * a + np.diag(1 / variances[r, j]), m[r, j])
                t[j, j] = (len(rows) if form == "model" else p) / m[j, j] + beta @ a @ beta
        if abs(current - previous).max() <= tol:
            return current
        previous = current.copy()


def naive_search(rows, first, form, tol, delta):
    n, scores = len(rows), [np.inf]
    for tau_sq in first + 0.2 * np.arange(100):
        (t,) = naive_fit([rows], [tau_sq], form, tol)
        trace = np.trace(scatter(rows) @ t) * n / (n - 1) * (1 if form == "model" else -1)
        scores.append(trace - n * np.log(np.linalg.det(t)) + (abs(t) > 1e-5).sum() - len(t))
        if abs(scores[-1] - scores[-2]) < delta:
            break
    return tau_sq, t


@pytest.mark.parametrize("case", [case for case in CASES if case["method"] == "joint_horseshoe"])
def test_the_mode_is_the_authors(case):
    fit = joint_horseshoe(case["samples"], **case["params"], tol=1e-10)
    assert fit.converged
    np.testing.assert_allclose(fit.precision, case["precision"], rtol=0, atol=1e-7)
    assert (fit.edges == (np.abs(case["precision"]) > 1e-5) & ~np.eye(fit.edges.shape[1], dtype=bool)).all()


@pytest.mark.parametrize("form", ["authors", "model"])
@pytest.mark.parametrize(("sizes", "p"), [([9], 2), ([12, 30], 17), ([30, 20, 25, 40, 15], 6), ([5, 6], 1)])
def test_a_fit_stops_where_a_naive_twin_does(form, sizes, p):
    samples, tau_sq = draw(sizes, p), np.linspace(0.5, 2, len(sizes))
    fit = joint_horseshoe(samples, tau_sq, form=form, tol=1e-4)
    np.testing.assert_allclose(fit.precision, naive_fit(samples, tau_sq, form, 1e-4), rtol=0, atol=1e-6)


@pytest.mark.parametrize("form", ["authors", "model"])
@pytest.mark.parametrize("by_class", [False, True])
def test_the_search_chooses_as_a_naive_twin_does(form, by_class):
    samples = draw([14, 25], 10, seed=1)
    found = [naive_search(rows, 1e-4 if by_class else 1e-3, form, 1e-3, 0.3) for rows in samples]
    tau_sq, alone = map(np.array, zip(*found, strict=True))
    fit = joint_horseshoe(samples, form=form, by_class=by_class, tol=1e-3, delta=0.3)
    assert tau_sq.max() > 0.5
    np.testing.assert_allclose(fit.tau_sq, tau_sq)
    expected = alone if by_class else naive_fit(samples, tau_sq, form, 1e-3, alone)
    np.testing.assert_allclose(fit.precision, expected, rtol=0, atol=1e-5)


def test_the_models_form_is_consistent_and_the_authors_is_scaled_by_p_over_n():
    (rows,) = draw([5000], 4)
    rows *= [1e-4, 1, 30, 1e5]
    inverse = np.linalg.inv(np.corrcoef(rows.T))
    model, authors = (joint_horseshoe([rows], 1, form=form) for form in ("model", "authors"))
    np.testing.assert_allclose(model.precision[0], inverse, atol=0.06)
    np.testing.assert_allclose(model.units[0].diagonal(), rows.var(axis=0, ddof=1))
    np.testing.assert_allclose(authors.precision[0] * 5000 / 4, inverse, atol=0.06)


def test_a_fit_that_is_cut_short_says_so():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        fit = joint_horseshoe(draw([20, 20], 5), 1, max_iterations=2)
    assert (fit.converged, fit.iterations) == (False, 2)


@pytest.mark.parametrize(
    "params",
    [
        *({"tau_sq": value} for value in (0, [1, 2, 3], "a", np.nan)),
        *({"form": "paper"}, {"by_class": "no"}, {"delta": 0}, {"tol": None}, {"max_iterations": 0.5}),
    ],
)
def test_a_bad_setting_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))}:"):
        joint_horseshoe(draw([5, 5], 3), **params)


def test_a_constant_column_is_named():
    samples = draw([7, 7], 3)
    samples[1][:, 2] = 0.1
    with pytest.raises(ValueError, match=r"samples\[1\] does not vary in column 3"):
        joint_horseshoe(samples)
