from pathlib import Path

import pytest
import xarray

from fusedbench.experiments import load
from fusedbench.experiments.results.records import Status

STUDY = """\
p: 4
n: 8
topology: {bands: 1}
replicates: 8
max_replicates: 100
output: out
cluster: serial
metrics: [frobenius]
axes:
  gap: [1, 0.03, 0]
methods:
  a: {_target_: rivals.near, shift: 1}
  b: {_target_: rivals.near, shift: 1, more: "${gap}", noise: 0.04}
  bystander: {_target_: mine.constant}
claims:
  - {name: c, statement: A wins., metrics: [frobenius], this: {method: a}, is: lower, than: {method: b}}
"""
RIVALS = """\
import numpy as np

def near(samples, truth, seed, shift, more=0.0, noise=0.0):
    return truth * (1 + shift + more + noise * np.random.default_rng(seed).normal())
"""


@pytest.fixture
def project(project):
    Path("study.yaml").write_text(STUDY)
    Path("rivals.py").write_text(RIVALS)
    return project


def used(results, method):
    return (results.status.sel({"method": method}) != Status.EXCLUDED).sum("replicate").values.tolist()


def test_replicates_go_only_where_a_comparison_is_open(project):
    status, output = project.command("run", "experiment=study.yaml")
    results = load("out")
    easy, hard, boundary = used(results, "b")
    assert status == 0 and easy == 8 < hard < boundary == 100 and used(results, "bystander") == [8] * 3
    assert "undecided: A wins." in output and "8 to 100 replicates" in Path("out/report.html").read_text()
    assert ": 0 fits to do" in project.command("plan", "experiment=study.yaml")[1]
    assert project.command("replay", "out", "gap=0", "method=b", "replicate=99")[0] == 0


def test_a_decided_claim_ends_the_run_whatever_is_stored(project):
    calm = project.run("gap=1,0.03", "output=calm")
    assert 8 < calm.sizes["replicate"] < 100
    project.run("gap=1,0.03", "replicates=100")
    xarray.testing.assert_equal(project.run("gap=1,0.03").frobenius, calm.frobenius)
    for path in project.stored():
        path.unlink()
    project.run("gap=1,0.03", "replicates=11", "max_replicates=null")
    xarray.testing.assert_equal(project.run("gap=1,0.03").frobenius, calm.frobenius)


@pytest.mark.parametrize(
    ("line", "message"),
    [("max_replicates=4", "below replicates"), ("claims=[]", "no claims"), ("shard=1/2", "cannot go with")],
)
def test_what_cannot_work_is_refused(project, line, message):
    with pytest.raises(ValueError, match=message):
        project.run(line)
