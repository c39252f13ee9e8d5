from pathlib import Path

import pandas as pd

from fusedbench.experiments import run
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
from fusedbench.reports import write_report

MINE = """
import numpy as np

def diagonal(samples):
    return np.stack([np.diag(1 / (y * y).mean(axis=0)) for y in samples])
"""


def test_the_field_has_twenty_methods_under_one_rule_and_no_oracle():
    request = compose(["experiment=field"])
    methods = request.studies[0].config["methods"].values()
    assert len(methods) == 20 and not any(method.is_oracle for method in build_studies(request)[0].cells[0].methods)
    assert all(method["tune"]["by"] == "cv" for method in methods if "grid" in method)
    assert len(build_studies(request)[0].cells) == 20


def test_a_users_method_joins_the_ranking_and_alone_is_computed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("newcomer.py").write_text(MINE)
    small = ["replicates=1", "p=8", "design=trees", "sd_ratio=4", "n=20", "cluster=serial", "figures=[]"]
    small += ["methods.bmggm.iterations=200", "methods.bmggm.burn_in=50"]
    before = run("field", small, progress=False)
    after = run("field", [*small, "+methods.mine._target_=newcomer.diagonal"], progress=False)
    assert (after.status <= 1).all() and not after.oracle.any()
    assert after.seconds.sel({"method": before.method.values}).equals(before.seconds)
    write_report(after, "report")
    ranking = pd.read_csv("report/tables/ranking.csv").query("metric == 'kullback_leibler'").set_index("method")
    losses = after.kullback_leibler.mean("group").squeeze().to_series().dropna()
    assert "mine" in losses and ranking.mean_rank.to_dict() == losses.rank().to_dict()
