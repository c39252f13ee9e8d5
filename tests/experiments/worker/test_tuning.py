"""Each rule against a naive twin, and what a study does with answers that are only in part there."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

from fusedbench import simulate
from fusedbench.experiments import load, load_estimate
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.worker.fitting import Fitter

STUDY = """\
p: 8
n: [60, 90]
replicates: 2
output: out
cluster: serial
topology: {_target_: fusedbench.simulate.related, classes: {move: 1}}
metrics: [frobenius]
methods:
  m: {_target_: parts.cut, grid: {level: {linear: [0, 0.6, 13]}, ridge: [0.01, 0.1, 1]}}
"""
PARTS = """\
from types import SimpleNamespace
import numpy as np
import mine

def cut(samples, level, ridge):
    precision = mine.shrink(samples, ridge)
    return SimpleNamespace(precision=precision, edges=np.abs(precision) > level)

def centred(samples, level, ridge, center):
    return cut([y - y.mean(axis=0) for y in samples], level, ridge)

def graph(samples, level=0.3):
    return cut(samples, level, 0.1).edges

def flips(samples, truth, seed):
    return truth * (1 if seed % 4 == 0 else -1)

def spread(estimates, truths, true_edges, test_samples):
    return len(estimates) + true_edges.sum() / 100 + len(test_samples[1]) * 1000
"""
GRID = [(level, ridge) for level in np.linspace(0, 0.6, 13) for ridge in (0.01, 0.1, 1)]
UPPER = np.triu_indices(8, 1)


@pytest.fixture
def project(project):
    Path("study.yaml").write_text(STUDY)
    Path("parts.py").write_text(PARTS)
    return project


def first_draw(*lines):
    (study,) = build_studies(compose(["experiment=study.yaml", *lines]))
    return Fitter(study.bundle).draw(study.cells[0].data, 0)


def twin(samples, level, ridge):
    precision = np.stack([np.linalg.inv(y.T @ y / len(y) + ridge * np.eye(8)) for y in samples])
    return precision, np.abs(precision[:, *UPPER]) > level


def criterion(samples, point, price, on=None):
    precision, edges = twin(samples, *point)
    terms = zip(on or samples, precision, edges, strict=True)
    return sum(
        np.trace(y @ it @ y.T) - len(y) * np.log(np.linalg.det(it)) + price(len(y)) * e.sum() for y, it, e in terms
    )


def chosen(project, tune):
    results = project.run(f"+methods.m.tune={tune}").isel(method=0, replicate=0)
    return pytest.approx((results.chosen_level.item(), results.chosen_ridge.item()))


@pytest.mark.parametrize(
    ("tune", "price"),
    [("{by:aic}", lambda n: 2), ("{by:bic}", np.log), ("{by:ebic,gamma:1}", lambda n: np.log(n) + 4 * np.log(8))],
)
def test_information_criteria(project, tune, price):
    samples = first_draw().samples
    assert min(GRID, key=lambda point: criterion(samples, point, price)) == chosen(project, tune)


def test_a_method_that_centres_is_judged_on_centred_samples(project):
    results = project.run("+methods.m.tune={by:aic}", "methods.m._target_=parts.centred", "+methods.m.center=true")
    samples = [y - y.mean(axis=0) for y in first_draw().samples]
    assert results.aic.values[0, 0] == pytest.approx(min(criterion(samples, point, lambda n: 2) for point in GRID))


def test_a_validation_sample(project):
    draw = first_draw()
    fresh = draw.fresh("validation", [30, 30])
    assert not np.isin(fresh[0], draw.samples[0]).any()
    expected = min(GRID, key=lambda point: criterion(draw.samples, point, lambda n: 0, fresh))
    assert expected == chosen(project, "{by:validation,size:30}")


def test_stars(project):
    draw = first_draw()
    rng = simulate.stream(draw.seed, "subsamples")
    parts = [[rng.permutation(y)[: int(0.8 * len(y))] for y in draw.samples] for _ in range(5)]
    shares = {point: np.mean([twin(part, *point)[1] for part in parts], axis=0) for point in GRID}
    best = None
    for point in sorted(GRID, key=lambda point: round(shares[point].sum(), 6)):
        if np.mean(2 * shares[point] * (1 - shares[point])) > 0.03:
            break
        best = point if best is None or shares[point].sum() > shares[best].sum() + 1e-6 else best
    assert shares[best].any() and best == chosen(project, "{by:stars,subsamples:5,instability:0.03}")


def test_one_parameter_after_another(project):
    samples, levels = first_draw().samples, np.linspace(0, 0.6, 13)
    ridge = min((0.01, 0.1, 1), key=lambda ridge: criterion(samples, (0.123, ridge), np.log))
    level = min(levels, key=lambda level: criterion(samples, (level, ridge), np.log))
    assert (level, ridge) == chosen(project, "{by:bic,order:[ridge,level],start:{level:0.123}}")
    assert project.calls() == 2 * (3 + 13)


@pytest.mark.parametrize(
    ("tune", "message"),
    [
        ("{by:aicc}", "Did you mean 'aic'"),
        ("{by:aic,folds:3}", "folds"),
        ("{by:aic,order:[level]}", "each parameter"),
        ("{by:stars,share:1}", "subsamples"),
        ("{by:truth,metric:density}", "no better direction"),
    ],
)
def test_a_wrong_rule_is_refused(project, tune, message):
    with pytest.raises(ValueError, match=message):
        project.run(f"+methods.m.tune={tune}")


def test_a_path_gives_the_area_whether_it_is_tuned_or_not(project):
    lines = "metrics=[auc,density]", "methods.m.grid={level:{linear:[0,2,400]},ridge:[0.1]}"
    draw, surface, tuned = first_draw(), project.run(*lines), project.run(*lines, "+methods.m.tune={by:bic}")
    sizes, true = np.abs(twin(draw.samples, 0, 0.1)[0][0][UPPER]), draw.truth.edges[0]
    assert surface.auc.values[0, 0, 0] == pytest.approx((sizes[true][:, None] > sizes[~true]).mean(), abs=0.01)
    xarray.testing.assert_allclose(
        surface[["auc", "curve_auc"]].drop_vars("oracle"), tuned[["auc", "curve_auc"]].drop_vars("oracle")
    )


def test_a_graph_or_an_indefinite_matrix_gets_what_is_defined(project):
    lines = "~methods.m", "+methods.graph._target_=parts.graph", "+methods.flips._target_=parts.flips", "replicates=20"
    claim = "claims=[{metrics:[kullback_leibler],this:{method:flips},is:lower,than:1}]"
    status, output = project.command(
        "run", "experiment=study.yaml", *lines, "metrics=[frobenius,kullback_leibler,recall,auc]", claim
    )
    graph, flips = (load("out").sel({"method": name}) for name in ("graph", "flips"))
    assert status == 0 and graph.recall.notnull().all() and graph.frobenius.isnull().all()
    assert graph.undefined.str.contains("frobenius: the method gives no precision").all()
    is_flipped = flips.undefined.str.contains("kullback_leibler: class . is not positive definite")
    assert 0 < is_flipped.sum() < 20 and (flips.kullback_leibler.isnull().all("group") == is_flipped).all()
    assert flips.frobenius.notnull().all() and "holds" not in output and Path("out/figures/curve_auc.png").is_file()
    assert "graph has no frobenius" in Path("out/report.html").read_text()
    assert project.run(*lines, "metrics=[quadratic]").status.sel({"method": "graph"}).values.tolist() == [5] * 20


def test_a_metric_may_ask_for_all_classes_and_test_samples(project):
    results = project.run("metrics=[{_target_:parts.spread,all_classes:true,test_size:7}]")
    np.testing.assert_allclose(results.spread, 2 + 0.28 + 7000)


@pytest.mark.parametrize("lines", [[], ["+methods.m.tune={by:cv}"]])
def test_kept_estimates_serve_a_new_metric_without_a_fit(project, lines):
    lines, more = [*lines, "+methods.ridge=fixed_ridge"], "metrics=[frobenius,kullback_leibler,f1,auc,held_out_loss]"
    project.run(*lines)
    assert (
        "MB on disk" in project.command("plan", "--no-pilot", "experiment=study.yaml", *lines, "keep_estimates=true")[1]
    )
    kept = project.run(*lines, "keep_estimates=true")
    project.calls()
    assert "0 fits to do, 4 kept estimates" in project.command("plan", "experiment=study.yaml", *lines, more)[1]
    scored = project.run(*lines, more, "keep_estimates=true")
    assert project.calls() == 0 and (scored.seconds == kept.seconds).all()
    times = ["seconds", "cpu_seconds"]
    xarray.testing.assert_allclose(scored.drop_vars(times), project.run(*lines, more, "output=fresh").drop_vars(times))
    estimate = load_estimate("out", "m", 0)
    estimate = estimate.sel(ridge=0.1, level=0) if "ridge" in estimate.dims else estimate
    ridge = estimate.attrs.get("chosen_ridge", 0.1)
    np.testing.assert_allclose(estimate.precision, twin(first_draw().samples, 0, ridge)[0])
    next(Path("out/estimates").glob("*/1.npz")).write_bytes(b"PK")
    assert (project.run(*lines, "metrics=[spectral]").status == 0).all()


def test_a_truth_from_an_array(project):
    np.save("truth.npy", np.stack([np.eye(3) * (g + 1) for g in range(3)]))
    lines = "truth_file=truth.npy", "n=9", "~methods.m", "+methods.c._target_=mine.constant"
    assert project.run(*lines).frobenius.values[0, 0].tolist() == [0, 3, 12]
    np.savez("one.npz", precisions=np.load("truth.npy"))
    assert project.run(*lines, "truth_file=one.npz").frobenius.values[0, 0].tolist() == [0, 3, 12]
    np.savez("two.npz", np.load("truth.npy"), np.eye(3))
    with pytest.raises(ValueError, match="alone in"):
        project.run(*lines, "truth_file=two.npz")
    np.save("truth.npy", -np.eye(3)[None])
    with pytest.raises(ValueError, match="not positive definite"):
        project.run(*lines)


def test_a_key_that_release_1_left_to_users_is_still_theirs(project):
    lines = "~methods.m", "+methods.c={_target_:mine.constant,a:'${risk}',b:'${sd_ratio}'}", "risk=2", "sd_ratio=3"
    plain = project.run("~methods.m", "+methods.c={_target_:mine.constant,a:2,b:3}", "output=plain")
    xarray.testing.assert_equal(project.run(*lines).frobenius, plain.frobenius)


def test_real_data_are_split_by_class_and_scored_on_the_rest(project):
    rows = np.random.default_rng(0).normal(50, 3, (50, 4)) + np.repeat([0, 30], [20, 30])[:, None]
    pd.DataFrame(rows, columns=list("abcd")).assign(**{"the kind": ["u"] * 20 + ["v"] * 30}).to_csv(
        "t.csv", index=False
    )
    lines = (
        "experiment=real_data",
        "data.path=t.csv",
        "data.group=the kind",
        "cluster=serial",
        "output=out",
        "replicates=6",
    )
    assert project.command("run", *lines, *(f"~methods.{name}" for name in ("separate", "pooled", "lasso")))[0] == 0
    results = load("out")
    assert (results.classification_error == 0).all() and results.attrs["overlap"] == pytest.approx(0.25)
    assert "replicates overlap" in Path("out/report.html").read_text()
    losses, risks = results.held_out_loss.mean("group")[0], pd.read_csv("out/tables/risk.csv")
    assert risks.standard_error[0] == pytest.approx(float(losses.std(ddof=1)) * (1 / 6 + 0.25) ** 0.5)
    draw = first_draw(*lines[:3])
    test = draw.truth.held_out(0)
    seen = [part * scale + mean for part, scale, mean in zip(draw.samples, test.scale, test.mean, strict=True)]
    assert [len(part) for part in seen] == [16, 24] and np.allclose(draw.samples[0].mean(axis=0), 0)
    np.testing.assert_allclose(np.sort(np.vstack([seen[0], test.raw[0]]), axis=0), np.sort(rows[:20], axis=0))
    for line, message in (
        ("metrics=[frobenius]", "needs a truth"),
        ("data.transform=rank_normal", "within its class"),
        ("p=3", "no effect"),
    ):
        assert message in project.command("run", *lines, line)[1]
