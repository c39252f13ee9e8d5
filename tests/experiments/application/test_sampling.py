"""Covariates, subjects, times and matrices, from the table to the tests."""

import json

import numpy as np
import pandas as pd
import pytest

from fusedbench import simulate
from fusedbench.estimators import RateWarning
from fusedbench.experiments.application import fit, prepared_samples
from fusedbench.experiments.application.sampling import fitted_design, folds_by_subject
from fusedbench.experiments.tables import parse_data, read_design
from fusedbench.reports.fit.findings import verdict

TRUTH = simulate.planted(10)
NAMES = [f"v{j}" for j in range(10)]
QUICK = {"test": {"permutations": 19}, "penalty": {"fixed": {"ridge": 1, "fusion": 1}}, "network": {"fdr": 0.01}}


def normal(n, rng):
    return simulate.draw_samples(TRUTH[None], [n], rng)[0]


def table(rows, **columns):
    return pd.DataFrame(rows, columns=NAMES).assign(kind=np.repeat(["a", "b"], len(rows) // 2), **columns)


def notes(result):
    return " ".join(json.loads(result.attrs["warnings"]))


def test_covariates_are_regressed_out_within_each_class():
    rng = np.random.default_rng(0)
    age, site = rng.standard_normal(400) * np.repeat([0.3, 3], 200), rng.choice(list("xyz"), 400)
    frame = table(normal(400, rng) + np.outer(age + (site == "x"), np.arange(10) % 3 == 0), age=age, site=site)
    assert fit(frame[[*NAMES, "kind"]], "kind", **QUICK)["edge"].values[1, TRUTH == 0].any()
    result = fit(frame, "kind", covariates=["age", "site"], **QUICK)
    assert result.sizes["difference"] == 0 and np.array_equal(result["edge"][1] != 0, TRUTH < 0)
    design = np.column_stack([age, pd.get_dummies(site)])[200:].astype(float)
    values = frame[NAMES].to_numpy()[200:]
    residuals = values - design @ np.linalg.lstsq(design, values)[0]
    assert result["size"].values.tolist() == [197, 197]
    assert np.allclose(result["covariance"][1], residuals.T @ residuals / 197)


def test_no_prepared_row_can_be_computed_from_the_others_but_by_their_mean():
    rng = np.random.default_rng(0)
    frame = table(normal(16, rng), age=rng.random(16))
    for rows in prepared_samples(frame, "kind", covariates=["age"], standardize=True):
        assert len(rows) == 7 and np.linalg.matrix_rank(rows) == 6
        assert np.allclose(rows.mean(axis=0), 0) and np.allclose(rows.std(axis=0), 1)


def test_repeated_rows_get_a_warning_and_a_subject_key_averages_them():
    rng = np.random.default_rng(0)
    animal = np.repeat(np.arange(60), 5)
    frame = table(normal(60, rng)[animal] + 0.2 * rng.standard_normal((300, 10)), animal=animal)
    with pytest.warns(UserWarning, match=r"In 'a'.* 'b', the rows do not seem to be independent.*data.subject"):
        fit(frame.drop(columns="animal"), "kind", **QUICK)
    result = fit(frame, "kind", subject="animal", **QUICK)
    means = fit(frame.groupby(["kind", "animal"]).mean().reset_index(level=0).reset_index(drop=True), "kind", **QUICK)
    for name in ("precision", "adjusted_p_value", "size"):
        assert np.allclose(result[name], means[name])
    assert "independent" not in notes(result) and "60 subjects" in result.attrs["sampling"]


def test_cross_validation_keeps_a_paired_subject_in_one_fold():
    rng = np.random.default_rng(0)
    before = normal(30, rng)
    frame = table(np.vstack([before, before + 0.1 * normal(30, rng)]), person=[*range(30), *range(30)])
    with pytest.warns(RateWarning, match="seem to be paired"):
        assert fit(frame.drop(columns="person"), "kind", **QUICK).attrs["rate_in_doubt"]
    data = parse_data("data", {"path": frame.sample(frac=1, random_state=0), "group": "kind", "subject": "person"})
    fitted = fitted_design(read_design(data), data)
    folds = pd.Series(np.concatenate(folds_by_subject(fitted, 5, 0)))
    assert (folds.groupby(np.concatenate(fitted.subjects)).nunique() == 1).all() and set(folds.value_counts()) == {12}
    assert fit(frame, "kind", subject="person", **QUICK).attrs["scheme"] == "kfold"


def test_a_class_without_enough_subjects_is_refused_by_name():
    frame = table(normal(20, np.random.default_rng(0)), animal=[*range(10), *[10, 11] * 5])
    with pytest.raises(ValueError, match=r"data.subject: .*'b'"):
        fit(frame, "kind", subject="animal")


def test_matrices_give_the_fit_of_their_rows_without_the_score_test():
    frame = table(normal(300, np.random.default_rng(0)))
    matrices = {kind: rows[NAMES].corr() for kind, rows in frame.groupby("kind")}
    result, raw = fit(matrices, sizes=[150, 150], **QUICK), fit(frame, "kind", standardize=True, **QUICK)
    assert np.allclose(result["precision"], raw["precision"], atol=1e-6) and np.array_equal(result["edge"], raw["edge"])
    assert "score test" not in verdict(result) and "skipped" in result.attrs["sampling"]
