"""Data models and real tables, from a study's keys to what its methods see."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fusedbench.experiments.errors import StudyError
from fusedbench.experiments.study.model import Split
from fusedbench.experiments.worker.draws import split_table

OWN = """
import numpy as np

def scaled(precision, sizes, rng, factor=1.0):
    return [factor * np.random.standard_normal((n, precision.shape[1])) for n in sizes]

def spread(samples):
    return [np.eye(samples[0].shape[1]) / rows.var() for rows in samples]

def rows(samples):
    return [np.eye(samples[0].shape[1]) * len(rows) for rows in samples]
"""


@pytest.fixture
def own(project):
    Path("own.py").write_text(OWN)
    return project


def test_a_users_data_model_is_seeded_swept_and_tracked(own):
    lines = "distribution._target_=own.scaled", "+distribution.factor=1,10", "+methods.m._target_=own.spread"
    first = own.run(*lines).frobenius
    assert first.sizes["distribution.factor"] == 2 and own.calls() == 12
    assert first.equals(own.run(*lines, "output=again").frobenius) and own.calls() == 12
    own.run(*lines)
    assert own.calls() == 0
    Path("own.py").write_text(OWN.replace("factor * np", "2 * factor * np"))
    assert not first.equals(own.run(*lines).frobenius) and own.calls() == 12


def test_a_name_with_its_parameters_has_the_keys_of_the_plain_t(project):
    project.run("distribution=t", "df=4")
    project.calls()
    project.run("distribution={name: t, df: 4}")
    assert project.calls() == 0


def test_a_size_may_be_a_multiple_of_p(project):
    project.run()
    project.calls()
    project.run("axes.n=[2p, 3.0p]", "distribution=gaussian")
    assert project.calls() == 0


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("distribution=countz", "distribution"),
        ("distribution={name: counts, dropout: 2}", "distribution.dropout"),
        ("distribution={name: gaussian, levels: 2}", "distribution.levels"),
        ("distribution={_target_: own.scaled, factor: big}", "distribution"),
        ("distribution={_target_: own.spread}", "distribution._target_"),
    ],
)
def test_a_bad_data_model_is_refused_before_any_fit(own, line, key):
    with pytest.raises(StudyError) as refusal:
        own.run(line)
    assert refusal.value.key == key and own.calls() == 0


def test_no_split_leaves_a_rare_item_constant():
    rows = np.random.default_rng(0).standard_normal((20, 3))
    rows[:, 1:] = np.tile(np.eye(10)[:, :2], (2, 1))
    for seed in range(20):
        draw = split_table(rows, Split((10, 10), "class"), (5, 5), np.random.default_rng(seed))
        np.testing.assert_allclose([part.std(axis=0) for part in draw.samples], 1)
        assert [len(part) for part in draw.truth.held_out(0).raw] == [5, 5]


def test_paired_classes_hold_out_the_same_subjects():
    first = np.random.default_rng(0).standard_normal((10, 3))
    split = Split((10, 10), "none", paired=True)
    held = split_table(np.vstack([first, first + 1]), split, (8, 8), np.random.default_rng(0)).truth.held_out(0).raw
    np.testing.assert_allclose(held[0] + 1, held[1])


def run_table(project, *lines, **columns):
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 3)), columns=list("abc"))
    table.assign(kind=["u"] * 30 + ["v"] * 30, **columns).to_csv("t.csv", index=False)
    Path("study.yaml").write_text(
        "{output: out, cluster: serial, replicates: 2, axes: {}, data: {path: t.csv, group: kind},"
        " metrics: [held_out_loss], methods: {m: {_target_: own.rows}}}"
    )
    return project.run(*lines)


@pytest.mark.parametrize(
    ("line", "column", "overlap"),
    [
        ("+data.subject=extra", np.arange(60) // 3, 2 / 8),
        ("+data.subject=extra", np.arange(60) % 30 // 2, 3 / 12),
        ("+data.covariates=[extra]", np.sin(np.arange(60)), 6 / 22),
    ],
)
def test_the_rows_that_are_split_are_subjects_or_contrasts(own, line, column, overlap):
    assert run_table(own, line, extra=column).attrs["overlap"] == pytest.approx(overlap)


@pytest.mark.parametrize(
    ("lines", "key"),
    [
        (["+data.subject=extra"], "data.subject"),
        (["+data.covariates=[extra]", "metrics=[classification_error]"], "data.covariates"),
    ],
)
def test_a_split_that_would_leak_is_refused(own, lines, key):
    with pytest.raises(StudyError) as refusal:
        run_table(own, *lines, extra=np.arange(60) % 50)
    assert refusal.value.key == key


@pytest.mark.filterwarnings("ignore:.*may be a code")
def test_a_rare_item_is_named(own):
    with pytest.warns(UserWarning, match="could leave 'item' constant"):
        results = run_table(own, item=1 * (np.arange(60) % 30 == 0))
    assert "item" in results.attrs["preparation"]
