import numpy as np
import pytest

from fusedbench.reports import check_report_config
from fusedbench.reports.inference.claims import is_pooled_wrongly, judge_claims
from fusedbench.reports.results import Results

CLAIM = {"name": "c", "metrics": ["loss"], "this": {"method": "a"}, "is": "lower", "than": {"method": "b"}}


def verdict_of(study, losses, attrs=(), **changes):
    (finding,) = judge_claims(Results(study(losses, attrs=attrs, claims=[CLAIM | changes])))
    return finding


@pytest.mark.parametrize("risk", ["median", "mean"])
@pytest.mark.parametrize("classes", ["mean", "pooled"])
def test_failing_on_the_hard_replicates_wins_no_claim(study, risk, classes):
    losses = np.ones((2, 2, 100, 2))
    losses[:, 0] = np.linspace(0.5, 2, 100)[:, None] + np.random.default_rng(0).uniform(0, 0.01, (2, 100, 2))
    assert verdict_of(study, losses, {"risk": risk}, classes=classes).verdict == "contradicted"
    losses[:, 0, 30:] = np.nan
    assert verdict_of(study, losses, {"risk": risk}, classes=classes).verdict != "holds"
    assert verdict_of(study, losses, {"risk": risk}, classes=classes, than=1).verdict != "holds"


def test_a_small_win_in_every_replicate_is_decided(study):
    losses = np.random.default_rng(0).lognormal(0, 2, (2, 1, 10, 2)).repeat(2, axis=1)
    losses[:, 0] *= 0.99
    assert verdict_of(study, losses).verdict == "holds"


def test_too_few_replicates_for_the_corrected_level_contradict_nothing(study):
    losses = np.ones((2, 2, 6, 1))
    losses[:, 0] = 2
    finding = verdict_of(study, losses)
    assert finding.verdict == "undecided" and 1 <= finding.more_needed <= 6
    assert verdict_of(study, losses, where={"n": 10}).verdict == "contradicted"


@pytest.mark.parametrize("risk", ["median", "mean"])
def test_repeated_looks_keep_the_error_rate(study, risk):
    rng, attrs = np.random.default_rng(3), {"risk": risk, "looks": "[8, 16, 32, 64]"}
    results = Results(study(np.ones((2, 2, 64, 1)), attrs=attrs, claims=[CLAIM | {"where": {"n": 10}}]))
    wrong = 0
    for _ in range(200):
        results.dataset["loss"].values[:] = rng.lognormal(size=(2, 2, 64, 1))
        wrong += judge_claims(results)[0].verdict != "undecided"
    assert wrong <= 10


def test_pooling_classes_that_lie_apart_is_called_invalid(study):
    losses = np.random.default_rng(0).normal(10, 1, (2, 2, 30, 2))
    for shift, classes, expected in (0, "pooled", False), (50, "pooled", True), (50, "mean", False):
        results = Results(study(losses + np.array([0, shift]), claims=[CLAIM | {"classes": classes}]))
        assert is_pooled_wrongly(results, judge_claims(results)[0]) == expected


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


@pytest.mark.parametrize(("relation", "wrong"), [("different", "holds"), ("close", "contradicted")])
def test_a_two_sided_verdict_shares_its_tail(study, relation, wrong):
    """By chance, 13 or more of 17 replicates lie on a given side 2.45% of the time, and 14 or more 0.64%."""
    for above, verdict in (13, "undecided"), (14, wrong), (4, "undecided"), (3, wrong):
        losses = np.ones((2, 2, 17, 1))
        losses[:, 0] = np.where(np.arange(17) < above, 2, 0.5)[:, None]
        assert verdict_of(study, losses, where={"n": 10}, **{"is": relation}).verdict == verdict


@pytest.mark.parametrize("declared", [False, True])
def test_a_rate_is_judged_by_its_mean_whatever_the_risk(study, declared):
    losses = np.zeros((2, 2, 100, 1))
    losses[:, :, :30] = 0.9 if declared else 1
    dataset = study(losses, claims=[CLAIM | {"is": "at_most", "than": 0.05, "scale": "absolute"}])
    dataset["loss"].attrs["rate"] = int(declared)
    (finding,) = judge_claims(Results(dataset))
    assert finding.verdict == "contradicted"
    assert finding.comparisons[0].effect.value == pytest.approx(losses.mean() - 0.05)


def test_older_results_know_a_renamed_built_in_metric_from_their_config(study):
    losses = np.full((2, 2, 6, 1), 0.2)
    quantity = Results(study(losses, metrics=[{"_target_": "false_share", "name": "loss"}])).quantity("loss")
    assert quantity.is_rate and quantity.bounds == (0, 1)
    own = Results(study(losses, metrics=[{"_target_": "mine.false_share", "name": "loss"}])).quantity("loss")
    assert not own.is_rate and own.bounds == (0, np.inf)


@pytest.mark.parametrize("jitter", [0, 0.01])
@pytest.mark.parametrize(("usual", "rare"), [(3, 0), (2.85, 6)])
def test_rare_events_give_few_wrong_verdicts(study, usual, rare, jitter):
    """On average, a is 10% better than b in the first case, and 5.5% worse in the second."""
    rng, verdicts = np.random.default_rng(0), []
    claim = CLAIM | {"where": {"n": 10}, "margin": 0.01}
    results = Results(study(np.full((2, 2, 10, 1), 3.0), attrs={"risk": "mean"}, claims=[claim]))
    for _ in range(60):
        results.dataset["loss"].values[0, 0] = np.where(
            rng.random((10, 1)) < 0.1, rare, rng.normal(usual, jitter, (10, 1))
        )
        verdicts.append(judge_claims(results)[0].verdict)
    assert verdicts.count("holds" if rare else "contradicted") <= 1


def test_the_replicates_that_a_mean_asks_for_mostly_suffice(study):
    def finding(count):
        losses = np.ones((2, 2, count, 1))
        losses[:, 0] = 0.5 + rng.exponential(0.35, (count, 1))
        return verdict_of(study, losses, {"risk": "mean"}, where={"n": 10}, scale="absolute")

    rng = np.random.default_rng(0)
    asked = 20 + round(np.median([it.more_needed for it in map(finding, [20] * 60) if it.verdict == "undecided"]))
    assert 0.65 < np.mean([finding(asked).verdict == "holds" for _ in range(150)]) < 0.97
