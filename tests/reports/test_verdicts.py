import numpy as np
import pytest

from fusedbench.reports import check_report_config
from fusedbench.reports.claims import judge_claims
from fusedbench.reports.intervals import contrast, risk
from fusedbench.reports.results import Results

CLAIM = {"name": "c", "metrics": ["loss"], "this": {"method": "a"}, "is": "lower", "than": {"method": "b"}}


def test_intervals_cover_the_median_of_dependent_classes():
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((300, 40, 1)) + 0.1 * rng.standard_normal((300, 40, 5))
    intervals = np.array([risk(values, 400).interval() for values in draws])
    assert 0.9 < np.mean((intervals[:, 0] < 0) & (intervals[:, 1] > 0)) < 0.985


def test_a_difference_is_paired_and_uses_the_replicates_that_both_have():
    first = np.random.default_rng(1).uniform(1, 100, (30, 2))
    second = 2 * first
    second[:5] = np.nan
    estimate = contrast(first, second, relative=True)
    assert (estimate.value, *estimate.interval(), estimate.replicates) == pytest.approx((-0.5, -0.5, -0.5, 25))
    assert contrast(first, second).value == pytest.approx(-np.median(first[5:]))
    assert np.isnan(risk(first[:5]).interval()).all()


@pytest.mark.parametrize(
    ("ratios", "changes", "verdict"),
    [
        ((0.9, 0.8), {}, "holds"),
        ((0.9, 1.1), {}, "contradicted"),
        ((0.9, 1.1), {"where": {"n": 10}}, "holds"),
        ((0.9, 1.1), {"share": 0.5}, "holds"),
        ((0.9, 1.0), {}, "undecided"),
        ((0.9, 0.9), {"margin": 0.2}, "contradicted"),
        ((1.1, 1.2), {"is": "higher"}, "holds"),
        ((1.1, 0.5), {"is": "at_most", "margin": 0.2}, "holds"),
        ((1.1, 0.5), {"is": "at_least", "margin": 0.2}, "contradicted"),
        ((1.1, 0.9), {"is": "close", "margin": 0.2}, "holds"),
        ((1.1, 0.9), {"is": "different", "margin": 0.2}, "contradicted"),
        ((1.1, 0.9), {"is": "different", "margin": 0.2, "scale": "absolute"}, "holds"),
        ((1.0, 2.0), {"this": {"n": 10}, "than": {"n": 20}, "where": {"method": "a"}}, "holds"),
        ((1.0, 2.0), {"than": 15}, "contradicted"),
        ((0.9, 0.9), {"where": {"n": 30}}, "undecided"),
    ],
)
def test_verdicts(study, ratios, changes, verdict):
    losses = np.random.default_rng(2).normal(10, 0.1, (2, 2, 50, 2))
    losses[:, 0] *= np.array(ratios)[:, None, None]
    (finding,) = judge_claims(Results(study(losses, claims=[CLAIM | changes])))
    assert finding.verdict == verdict


def test_measures_of_a_surface(study):
    ridge, fusion = np.meshgrid([1.0, 10, 100], [2.0, 3], indexing="ij")
    bowl = np.exp((np.log10(ridge) - 1) ** 2 + fusion).ravel()
    claims = [CLAIM | {"name": name, "measure": name, "than": 1} for name in ("best_ridge", "best_fusion", "roughness")]
    results = study(np.ones((2, 2, 8, 2)), claims=claims).assign_coords(parameter=["fusion", "ridge"])
    results["surface_loss"] = (*results.loss.dims, "point"), results.loss.values[..., None] * bowl
    points = np.stack([fusion.ravel(), ridge.ravel()], axis=1)
    results["grid_value"] = ("n", "method", "point", "parameter"), np.broadcast_to(points, (2, 2, 6, 2))
    assert [1 + finding.comparisons[0].effect.value for finding in judge_claims(Results(results))] == pytest.approx(
        [10, 2, 2]
    )


@pytest.mark.parametrize(
    ("figure", "claim", "message"),
    [
        ({"metric": ["loss"]}, {}, "Did you mean 'metrics'"),
        ({"x": "nn"}, {}, "Did you mean 'n'"),
        ({"name": "../up"}, {}, "letters, digits"),
        ({}, {"metrics": ["losss"]}, "Did you mean 'loss'"),
        ({}, {"is": "lowr"}, "Did you mean 'lower'"),
        ({}, {"than": {"method": "bb"}}, "Did you mean 'b'"),
        ({}, {"than": {"n": 10}}, "same dimensions"),
        ({}, {"margin": -1}, "margin"),
    ],
)
def test_mistakes_are_refused_before_a_run(figure, claim, message):
    with pytest.raises(ValueError, match=message):
        check_report_config([figure], [CLAIM | claim], axes={"n": [10]}, methods=["a", "b"], metrics=["loss"])
