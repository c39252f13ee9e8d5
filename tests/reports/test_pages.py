import igraph
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fusedbench.experiments.application import fit
from fusedbench.reports import style, write_fit_report, write_report

AWKWARD = ["<script>x</script>", "=1+1", r"$\bad{ & 50%_", "_gène", "[a]"]


def test_a_report_holds_the_risks_and_shows_the_failures(study, tmp_path):
    losses = np.random.default_rng(0).lognormal(size=(2, 2, 12, 3))
    losses[0, 1, :2] = losses[1, 0] = np.nan
    page = write_report(study(losses, AWKWARD[2:4], AWKWARD[0]), tmp_path).read_text()
    risks = pd.read_csv(tmp_path / "tables" / "risk.csv")
    assert risks.replicates.tolist() == [12, 10, 0, 12]
    means = losses.mean(axis=3)[0]
    assert risks.risk[1] == pytest.approx(np.median(np.nan_to_num(means[1], nan=np.inf))) and risks.failed[1] == 2
    assert risks.risk_of_finished[1] == pytest.approx(np.median(means[1, 2:])) and risks.lower[1] < risks.risk[1]
    difference = pd.read_csv(tmp_path / "tables" / "differences.csv").difference[0]
    assert difference == pytest.approx(np.median(np.nan_to_num(means[0] - means[1], nan=-np.inf)))
    plain = pd.read_csv(tmp_path / "tables" / "means.csv").iloc[1]
    assert (plain["mean"], plain.standard_error) == pytest.approx((means[1, 2:].mean(), stats.sem(means[1, 2:])))
    fits = pd.read_csv(tmp_path / "tables" / "all_fits.csv")
    np.testing.assert_allclose(fits.loss, losses.ravel())
    assert (fits.status == "failed").sum() == 14 * 3
    assert "14 of 48 fits failed" in page and "&lt;b&gt;no luck" in page and "Redrawn truths" in page
    assert "<script" not in page and "http" not in page.replace("data:image/png;base64,", "").split("<img")[0]
    assert r"\$\textbackslash{}bad\{ \& 50\%\_" in (tmp_path / "tables" / "risk.tex").read_text()


def test_a_report_says_what_was_ranked_and_what_a_method_lacks(study, tmp_path):
    losses = np.random.default_rng(0).uniform(0.6, 0.9, (2, 2, 8, 1))
    dataset, fit = study(losses), ("n", "method", "replicate")
    dataset["other"] = dataset["loss"].where(dataset["method"] == "a").assign_attrs(role="metric", better="lower")
    dataset["status"].values[0, 1, 0] = 2
    for name, values in {"ranked_by": [1, 4], "path_reach": [np.nan, 0.25], "failed_points": [0, 2]}.items():
        dataset[name] = fit, np.broadcast_to(np.array(values, float)[:, None], (2, 2, 8)), {"role": "diagnostic"}
    page = write_report(dataset, tmp_path).read_text()
    assert "B: the pairs of variables are ranked by a path of graphs" in page and "unlike kinds" in page
    assert "false positive rate of 0.25 for B" in page and "B failed at 32 grid points in 16 fits" in page
    lacking = pd.read_csv(tmp_path / "tables" / "risk.csv").query("metric == 'other' and method == 'b'")
    assert lacking[["risk", "standing"]].isna().all(axis=None) and not lacking.failed.any()


def test_a_new_report_removes_only_its_own_old_files(study, tmp_path):
    losses = np.ones((2, 2, 2, 1))
    write_report(study(losses, figures=[{"name": "old", "kind": "mean", "line": 1}]), tmp_path)
    (tmp_path / "figures" / "mine.png").touch()
    write_report(study(losses, figures=[{"name": "new"}]), tmp_path)
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {"mine.png", "new.png", "new.pdf"}


def test_a_method_keeps_its_colour_and_shares_it_with_no_other():
    together = style.colours(["Mine", "Pooled ridge", "Fused ridge", "Inverse mean eigenvalue"])
    assert together[1:3] == style.colours(["Pooled ridge", "Fused ridge"]) and len(set(together)) == 4


def test_a_fits_files_hold_its_edges_and_names_stay_text(tmp_path):
    rows = np.random.default_rng(1).standard_normal((80, 5)) @ (np.eye(5) + np.eye(5, k=1))
    frame = pd.DataFrame(rows, columns=AWKWARD).assign(kind=["a/b", "<i>"] * 40, site=["x"] * 40 + ["y"] * 40)
    settings = {"network": {"rule": "top", "cutoff": 4}, "test": {"permutations": 19}}
    result = fit(frame, ["site", "kind"], penalty={"fixed": {"fusion_kind": 0, "fusion_site": 1}}, **settings)
    page = write_fit_report(result, tmp_path).read_text()
    assert "<script" not in page and "<i>" not in page and "Covariances by path" in page
    edges = pd.read_csv(tmp_path / "tables" / "edges.csv")
    assert len(edges) == 16 and {*edges.variable, *edges.other_variable} == {*AWKWARD} - {"=1+1"} | {"'=1+1"}
    graph = igraph.read(str(min((tmp_path / "networks").iterdir())), format="graphml")
    assert graph.vs["name"] == AWKWARD
    expected = result.partial_correlation[0] * (result.edge[0] != 0)
    np.testing.assert_allclose(graph.get_adjacency(attribute="partial_correlation").data, expected)


def test_a_fit_with_no_edges_has_a_report(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(2).standard_normal((12, 3)), columns=list("abc")).assign(
        kind=[*"uv"] * 6
    )
    result = fit(frame, "kind", test={"permutations": 0})
    assert not result.edge.any() and write_fit_report(result, tmp_path).is_file()
    assert (tmp_path / "tables" / "edges.csv").read_text() == "network,variable,other_variable\n"


def test_a_totally_fused_factor_is_pointed_out(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(2).standard_normal((24, 3)), columns=list("abc"))
    frame = frame.assign(kind=[*"uv"] * 12, site=["x"] * 12 + ["y"] * 12)
    fixed = {"ridge": 1, "fusion_kind": 1, "fusion_site": 1e9}
    result = fit(frame, ["site", "kind"], penalty={"fixed": fixed}, test={"permutations": 0})
    page = write_fit_report(result, tmp_path).read_text()
    assert "fusion_site joins are totally fused" in page and "fusion_kind joins" not in page
