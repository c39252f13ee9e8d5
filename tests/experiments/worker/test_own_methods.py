"""A method runs in a study as it does in plain Python, and is scored in the data's units."""

from pathlib import Path

import numpy as np
import pytest

from fusedbench.estimators import methods, tune
from fusedbench.experiments import load_estimate
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.worker.fitting import Fitter

STUDY = """\
p: 6
n: 30
replicates: 2
output: out
cluster: serial
topology: {_target_: fusedbench.simulate.related, classes: {move: 2}}
metrics: [frobenius]
"""
OWN = """\
import functools
import time
from types import SimpleNamespace
import numpy as np
from fusedbench import estimators
from fusedbench.estimators import Estimate

def shrink(samples, penalty=0.1):
    return np.stack([np.linalg.inv(y.T @ y / len(y) + penalty * np.eye(y.shape[1])) for y in samples])

@functools.wraps(shrink)
def own_default(samples, penalty=2.0):
    return shrink(samples, penalty)

@functools.wraps(shrink)
def late_default(*args, **kwargs):
    kwargs.setdefault("penalty", 2.0)
    return shrink(*args, **kwargs)

@functools.wraps(shrink)
def own_keyword(data, **kwargs):
    return shrink(data, kwargs.pop("factor") * 1.0)

def walking(samples, penalty):
    return shrink(samples, penalty)

walking.walk = lambda samples, grid: (((i,), shrink(samples, it)) for i, it in enumerate(grid["penalty"]))

@functools.wraps(walking)
def doubled(samples, penalty):
    return walking(samples, 2 * penalty)

def kinds(samples, rank, level=0.5):
    assert type(rank) is int and type(level) is float
    return shrink(samples, rank * level)

def fragile(samples, penalty):
    if penalty == 0:
        raise np.linalg.LinAlgError("singular")
    return shrink(samples, penalty) * (np.nan if penalty == 1 else 1)

def slow_metric(estimate, truth):
    time.sleep(0.1)
    return 0

def slow(samples, penalty):
    time.sleep(0.2)
    return shrink(samples, penalty)

def oracle(samples, truth):
    assert np.allclose(np.vstack(samples).var(axis=0), 1, atol=0.2)
    return truth

def horseshoe(samples):
    return estimators.joint_horseshoe(samples, 1.0, form="model")

def sizes(samples):
    precision = shrink(samples)
    roots = np.sqrt(precision.diagonal(axis1=1, axis2=2))
    return abs(precision) / roots[:, :, None] / roots[:, None, :]

def scores(samples):
    return SimpleNamespace(edge_score=sizes(samples))

def p_values(samples):
    return SimpleNamespace(p_value=np.triu(1 - sizes(samples), 1))

def cut(samples, level):
    return sizes(samples) > level

def true_difference(samples, truth):
    return Estimate(difference=truth[1] - truth[0])

def true_marks(samples, truth):
    return SimpleNamespace(differences=(truth[0] != 0) != (truth[1] != 0))

def bare_difference(samples):
    return np.subtract(*shrink(samples))
"""


@pytest.fixture
def project(project):
    Path("study.yaml").write_text(STUDY)
    Path("own.py").write_text(OWN)
    return project


def first_draw(*lines):
    (study,) = build_studies(compose(["experiment=study.yaml", "+methods.m=target_only", *lines]))
    return Fitter(study.bundle).draw(study.cells[0].data, 0)


def entries(**named):
    return [f"+methods.{name}={{_target_:{entry}}}" for name, entry in named.items()]


def test_a_decorated_method_keeps_its_own_defaults_keywords_and_walk(project):
    plain = {"plain": "own.shrink,penalty:2", "a": "own.own_default", "b": "own.late_default"}
    losses = project.run(*entries(**plain, c="own.own_keyword,factor:2", d="own.doubled,grid:{penalty:[1]}")).frobenius
    np.testing.assert_allclose(losses, np.broadcast_to(losses[0], losses.shape))
    with pytest.raises(ValueError, match="Did you mean 'penalty'"):
        project.run(*entries(m="own.late_default,penalt:2"))


def test_a_range_of_whole_numbers_arrives_as_integers_unless_floats_are_wanted(project):
    results = project.run(*entries(m="own.kinds,grid:{rank:{linear:[1,3,3]},level:{log:[1,100,3]}}"))
    assert (results.status == 0).all() and "failed_points" not in results


def test_failed_points_are_counted_and_the_others_kept(project):
    grid = "own.fragile,grid:{penalty:[0,0.1,1]}"
    lines = entries(surface=grid, tuned=grid + ",tune:cv", plain="own.shrink")
    results = project.run(*lines, "keep_estimates=true")
    assert (results.status == 0).all() and (results.failed_points[:2] == 2).all()
    np.testing.assert_allclose(results.frobenius, np.broadcast_to(results.frobenius[2], (3, 2, 2)))
    assert "singular (at penalty=0)" in results.warnings.values[1, 0]
    kept = load_estimate("out", "surface", 0).precision
    assert kept.isnull().all(["group", "row", "column"]).values.tolist() == [True, False, True]
    assert project.run(*entries(m="own.fragile,grid:{penalty:[0,1]}")).reason.values[0, 0].endswith("(at penalty=0)")


@pytest.mark.parametrize("cluster", [["cluster=serial"], ["cluster=local", "cluster.workers=1"]])
def test_only_the_methods_own_time_meets_its_limit(project, cluster):
    grid = "grid:{penalty:[1,2,3,4]}"
    lines = entries(quick=f"own.shrink,{grid}", slow=f"own.slow,{grid}")
    results = project.run(*lines, *cluster, "replicates=1", "time_limit=0.5", "metrics=[own.slow_metric]")
    assert results.status.values.ravel().tolist() == [0, 3] and (results.seconds > 0).all()


def test_python_and_a_study_tune_alike_on_the_default_grid(project):
    lines = "+methods.m=fused_lasso", "+methods.m.tune.by=cv", "sd_ratio=3", "keep_estimates=true"
    results, draw = project.run(*lines, "replicates=1"), first_draw("sd_ratio=3")
    fit = tune(methods.fused_lasso, draw.samples, seed=draw.seed)
    assert fit.chosen == {"sparsity": results.chosen_sparsity.item(), "fusion": results.chosen_fusion.item()}
    np.testing.assert_allclose(load_estimate("out", "m", 0).precision, fit.precision, rtol=1e-10)
    assert "chosen_fusion" not in project.run(*lines, "replicates=1", "methods.m.fusion=0")


@pytest.mark.parametrize("scaling", ["pooled", "class"])
def test_scaling_makes_any_method_free_of_units(project, scaling):
    lines = entries(own="own.shrink", oracle="own.oracle")
    lines += ["+methods.lasso=fused_lasso", "+methods.lasso.tune=bic", "metrics=[kullback_leibler]"]
    losses = project.run(*lines, f"scaling={scaling}", "sd_ratio=1,1000").kullback_leibler
    np.testing.assert_allclose(losses[0], losses[1], atol=1e-4)
    np.testing.assert_allclose(losses[:, 1], 0, atol=1e-8)


def test_the_public_horseshoe_and_the_standardized_score_test_are_scored_in_the_datas_units(project):
    public = "fusedbench.estimators.joint_horseshoe,tau_sq:1.0,form:model"
    lines = entries(declared=public.replace("estimators", "estimators.methods"), public=public, own="own.horseshoe")
    lines += entries(test="fusedbench.estimators.methods.score_test,standardize:true,permutations:19")
    losses = project.run(*lines, "metrics=[kullback_leibler]", "sd_ratio=1,100").kullback_leibler
    np.testing.assert_allclose(losses[1, :3], np.broadcast_to(losses[1, 0], (3, 2, 2)))
    np.testing.assert_allclose(losses[0], losses[1], rtol=1e-6)


def test_pairs_that_a_method_made_equal_are_not_different_whatever_the_units(project):
    fused = "fusedbench.estimators.methods.fused_lasso,sparsity:0.03,standardize:true"
    lines = entries(total=f"{fused},fusion:10", some=f"{fused},fusion:0.05")
    rate = "_target_:differential_false_positive_rate"
    lines += ["keep_estimates=true", "sd_ratio=1,1e6"]
    project.run(*lines)
    results = project.run(*lines, f"metrics=[{{{rate},name:a}},{{{rate},name:b,by_value:true}}]")
    assert (results.a[:, 0] == 0).all() and (results.b[:, 0].fillna(0) == 0).all() and results.a[:, 1].any()
    np.testing.assert_array_equal(results.a[0], results.a[1])
    np.testing.assert_array_equal(results.b[0], results.b[1])


def test_each_kind_of_answer_gets_its_metrics_and_says_what_it_ranked(project):
    ranked = entries(a="own.shrink", b="own.scores", c="own.p_values", d="own.cut,grid:{level:[0.2,0.3]}")
    others = entries(e="own.true_difference", f="own.true_marks", g="own.bare_difference")
    results = project.run(*ranked, *others, "metrics=[auc,differential_recall,difference_frobenius]")
    assert results.ranked_by.values[:4, 0].tolist() == [1, 2, 3, 4] and (results.path_reach[3] < 1).all()
    np.testing.assert_allclose(results.auc[1:3], np.broadcast_to(results.auc[0], (2, 2, 2)))
    assert (results.differential_recall[4:6] == 1).all() and results.auc[4:].isnull().all()
    assert (results.difference_frobenius[4] == 0).all() and (results.difference_frobenius[0] > 0).all()
    assert "Estimate(difference=second - first)" in results.reason.values[6, 0]


def test_a_metric_declares_that_it_is_a_rate_and_its_range(project):
    metric = "metrics=[{_target_:recall,name:share,rate:true,range:[0,null]}]"
    attributes = project.run(*entries(m="own.shrink"), metric).share.attrs
    assert (attributes["rate"], attributes["lowest"]) == (1, 0) and "highest" not in attributes
    with pytest.raises(ValueError, match=r"share\.range: must be"):
        project.run(*entries(m="own.shrink"), metric.replace("null", "0"))
