"""The horseshoe sampler against its authors' answers, quadrature and closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest

from fusedbench.estimators.bayes.horseshoe_sampler import horseshoe

CASES = json.loads((Path(__file__).parents[2] / "data/horseshoes.json").read_text())
ROWS = np.array(CASES[-1]["samples"][0])


@pytest.mark.parametrize("case", [case for case in CASES if case["method"] == "horseshoe"])
def test_the_mean_is_the_authors(case):
    posterior = horseshoe(case["samples"], **case["params"])
    combined = np.hypot(posterior.standard_error, case["standard_error"])
    assert (abs(posterior.precision - case["precision"]) < 5 * combined).all()
    assert 0.5 < np.mean(posterior.standard_error / case["standard_error"]) < 2


def test_two_variables_match_importance_sampling_from_a_wishart():
    from scipy.special import exp1
    from scipy.stats import wishart

    rng = np.random.default_rng(0)
    rows = rng.normal(size=(15, 2)) @ [[1, 0.5], [0, 1]]
    # The likelihood is a Wishart density. The prior's is the horseshoe's, in closed form, averaged over tau.
    draws = wishart(len(rows) + 3, np.linalg.inv(rows.T @ rows)).rvs(200_000, rng)
    sizes, tau = np.geomspace(1e-7, 50, 400), np.geomspace(1e-10, 1e5, 1500)
    x = sizes[:, None] ** 2 / (2 * tau**2)
    density = (np.where(x < 500, np.exp(np.minimum(x, 500)) * exp1(x), 1 / (1 + x)) / (1 + tau**2)).sum(axis=1)
    weights = np.interp(np.log(abs(draws[:, 0, 1])), np.log(sizes), density)
    posterior = horseshoe([rows], draws=100_000)
    np.testing.assert_allclose(posterior.precision[0], np.average(draws, 0, weights), atol=0.02)
    signs = np.average(np.sign(draws[:, 0, 1]), 0, weights)
    assert posterior.credibility[0, 0, 1] == pytest.approx(abs(signs), abs=0.03)


@pytest.mark.parametrize("center", [False, True])
def test_one_variable_has_a_gamma_posterior(center):
    rows = ROWS[:9, :1] + 1
    squares = ((rows - center * rows.mean()) ** 2).sum()
    assert horseshoe([rows], draws=20_000, center=center).precision == pytest.approx((11 - center) / squares, rel=0.015)


def test_the_seed_fixes_each_class_whatever_follows_it():
    one, two, other = horseshoe([ROWS], seed=3), horseshoe([ROWS, ROWS], seed=3), horseshoe([ROWS], seed=4)
    assert (one.precision[0] == two.precision[0]).all()
    assert (two.precision[0] != two.precision[1]).all()
    assert (one.precision != other.precision).all()


def test_standardized_data_may_have_any_units():
    units = np.geomspace(1e-6, 1e6, 5)
    plain, scaled = (horseshoe([rows], 0, 200, standardize=True) for rows in (ROWS, ROWS * units))
    np.testing.assert_allclose(scaled.precision * np.outer(units, units), plain.precision, atol=1e-5)


def test_edges_thin_out_as_the_level_rises():
    loose, strict = (horseshoe([ROWS], level=level).edges[0] for level in (0.01, 0.95))
    assert (loose >= strict).all()
    assert loose.sum() > strict.sum() > 0
    assert not loose.diagonal().any()


def test_a_short_chain_says_so():
    with pytest.warns(RuntimeWarning, match="mixed poorly"):
        assert not horseshoe([ROWS[:3]], 0, 20).converged


@pytest.mark.parametrize(
    "params", [{"burn_in": -1}, {"draws": 19}, {"seed": -1}, {"level": 1}, {"center": 1}, {"standardize": "a"}]
)
def test_a_bad_setting_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))}:"):
        horseshoe([ROWS], **params)
