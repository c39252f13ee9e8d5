"""The keys that the paper's inferred conventions need, and the studies that use them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fusedbench import estimators
from fusedbench.estimators.errors import InputError
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.errors import StudyError
from fusedbench.experiments.study.build import build_studies

UNEVEN = "groups=3", "heterogeneity=per_class", "+per_class.bands=[1,2,3]"


def test_a_metric_can_be_summed_over_classes_or_be_that_of_one(project):
    entries = [
        f"{{_target_: frobenius, name: {name}, classes: {how}}}"
        for name, how in {"total": "sum", "middle": "median", "second": 2}.items()
    ]
    results = project.run(*UNEVEN, f"metrics=[frobenius, {', '.join(entries)}]")
    for group in results.group:
        np.testing.assert_allclose(results.total.sel(group=group), results.frobenius.sum("group"))
        np.testing.assert_allclose(results.middle.sel(group=group), results.frobenius.median("group"))
        np.testing.assert_allclose(results.second.sel(group=group), results.frobenius.isel(group=1))


@pytest.mark.parametrize(
    "entry", ["frobenius, classes: 3", "frobenius, classes: 0", "f1, classes: all", "auc, classes: 1"]
)
def test_a_wrong_choice_of_classes_is_refused(project, entry):
    with pytest.raises(StudyError) as refusal:
        project.run(f"metrics=[{{_target_: {entry}}}]")
    assert refusal.value.key.endswith(".classes")


def test_an_inverted_truth_has_fits_of_its_own(project):
    plain, inverted = project.run().load(), project.run("invert_truth=true")
    assert project.calls() == 12 and not np.allclose(plain.frobenius, inverted.frobenius)


def test_the_unbiased_ridge_is_that_of_the_usual_sample_covariance():
    samples = [np.random.default_rng(n).normal(3, 1, (n, 5)) for n in (4, 9)]
    covariances = np.stack([np.cov(rows.T) for rows in samples])
    targets = [5 / np.trace(covariance) * np.eye(5) for covariance in covariances]
    expected = estimators.fused_ridge(covariances, [4, 9], [[2, 3], [3, 2]], targets).precision
    found = estimators.methods.fixed_ridge(samples, ridge=2, fusion=3, center=True, unbiased=True).precision
    np.testing.assert_allclose(found, expected, atol=1e-7)
    with pytest.raises(InputError, match="center"):
        estimators.methods.fixed_ridge(samples, unbiased=True)


def test_both_sets_of_the_paper_have_the_same_cells_and_all_published_values():
    text, inferred = (build_studies(compose([f"experiment={name}"])) for name in ("paper", "paper_published"))
    for first, second, count in zip(text, inferred, [32, 16, 32, 8, 3604, 27], strict=True):
        assert (first.axes, first.method_names) == (second.axes, second.method_names)
        assert len(json.loads(first.published)["values"]) == len(json.loads(second.published)["values"]) == count


def test_a_set_shows_the_published_values_of_all_its_studies_on_one_page(project):
    lines = "studies=[scenario2_published,scenario4_published]", "graph=random", "n1=25", "figures=[]", "claims=[]"
    status, output = project.command(
        "run", "experiment=paper_published", *lines, "replicates=5", "cluster=serial", "output=out"
    )
    assert status == 0, output
    table = pd.read_csv("out/tables/published.csv")
    assert table.study.value_counts().to_dict() == {"scenario2_published": 16, "scenario4_published": 4}
    assert table[table.study == "scenario4_published"].ratio.between(0.9, 1.1).all()
    assert f"{table.agrees.sum()} of 20 published values agree" in Path("out/report.html").read_text()
    assert Path("out/figures/published.png").is_file()
