import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from fusedbench.experiments import load
from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.errors import StudyError
from fusedbench.experiments.study.build import build_studies

TABLE = "n,method,metric,value\n8,shrink,frobenius,1.5\n12,shrink,frobenius,2.5\n"
GRID = "+methods.wide={_target_: mine.shrink, grid: {penalty: [0.1, 0.333333, 1], scale: [1, 2]}}"


def write(table):
    Path("paper.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    if "published" not in Path("study.yaml").read_text():
        Path("study.yaml").write_text(Path("study.yaml").read_text() + "published: paper.csv\n")


def kept(*overrides, experiment="study.yaml"):
    (study,) = build_studies(compose([f"experiment={experiment}", *overrides]))
    return json.loads(study.published)


@pytest.mark.parametrize(
    ("typed", "value", "rounding", "error"),
    [
        (".80", 0.8, 0.005, None),
        ('"33,091"', 33091, 0.5, None),
        ("\N{MINUS SIGN}2.5e-3", -0.0025, 5e-5, None),
        ("12.5%", 0.125, 0.0005, None),
        (".8022 (.0068)", 0.8022, 5e-5, 0.0068),
        ("791 ± 4", 791, 0.5, 4),
    ],
)
def test_numbers_are_read_as_papers_print_them(project, typed, value, rounding, error):
    write(f"\ufeff# Table 2\nn, Metric, Value\n\n8.0, Frobenius loss, {typed}\n12, frobenius, -\n")
    (found,) = kept()["values"]
    assert (found["value"], found["rounding"]) == pytest.approx((value, rounding))
    assert found.get("standard_error") == error and found["place"] == {"n": 8, "method": "shrink"}


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(project, encoding):
    write(TABLE.encode(encoding))
    assert [found["value"] for found in kept()["values"]] == [1.5, 2.5]


def test_a_spreadsheet_with_semicolons_has_decimal_commas(project):
    write("n;p;metric;value;q1;q3;note\r\n8;4;frobenius;1,250;1,1;1,4;café\r\n;;;;;;\r\n".encode("cp1252"))
    (found,) = kept()["values"]
    assert (found["value"], found["q1"], found["summary"]) == (1.25, 1.1, "median")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("method", "methd"), "row 2: the column 'methd' is unknown. Did you mean 'method'"),
        (TABLE.replace("value", "valeu"), "row 1: there is no column 'value'"),
        (TABLE + "8,shrink,quadratc,1", "row 4: the study has no metric 'quadratc'. Did you mean 'quadratic'"),
        (TABLE + "8,shrnk,quadratic,1", "row 4: the study has no method 'shrnk'"),
        (TABLE + "9,shrink,quadratic,1", "row 4: the study has no n '9'"),
        (TABLE + ",shrink,quadratic,1", "row 4: it gives no n"),
        (TABLE + "8,shrink,quadratic,l.5", "row 4: value: 'l.5' is not a number"),
        (TABLE + "8,shrink,quadratic,1,5", "row 4: it has more entries"),
        (TABLE + "8,shrink,quadratic,0.80 (5)", r"row 4: \(5\) could be"),
        (TABLE + "8,shrink,frobenius,3", "row 4: it names the same result as row 2"),
        ("n,group,metric,value\n8,3,frobenius,1", "row 2: the study has no group '3'"),
        ("n,metric,value,q1\n8,frobenius,1,0.5", "row 2: give both q1 and q3"),
        ("", "is empty"),
    ],
)
def test_a_mistake_is_refused_with_its_row(project, table, message):
    write(table)
    with pytest.raises(StudyError, match=message):
        kept()


@pytest.mark.parametrize(
    ("overrides", "count", "left_out"),
    [
        (["seed=3", "replicates=9", "risk=mean", "+methods.other=ledoit_wolf"], 2, {}),
        (["n=8"], 1, {"dropped": 1}),
        (["metrics=[quadratic]"], 0, {"dropped": 2}),
        (["p=5"], 0, {"changed": 2}),
        (["p=5,4"], 2, {}),
        (["methods.shrink.penalty=2"], 0, {"changed": 2}),
        (["metrics=[{_target_: frobenius, diagonal: false}]"], 0, {"changed": 2}),
        (["p=5", "published=paper.csv"], 2, {}),
    ],
)
def test_values_that_no_longer_apply_are_counted(project, overrides, count, left_out):
    write(TABLE)
    found = kept(*overrides)
    assert (len(found["values"]), found["left_out"], found["risk"]) == (count, left_out, "median")
    assert all(value["place"].get("p", 4) == 4 for value in found["values"])


def test_a_row_may_name_a_point_of_a_surface(project):
    write("n,method,penalty,scale,metric,value\n8,wide,0.33,2,frobenius,1\n")
    assert kept(GRID, "published=paper.csv")["values"][0]["point"] == 3
    write("n,method,penalty,scale,metric,value\n8,wide,0.35,2,frobenius,1\n")
    with pytest.raises(StudyError, match=r"row 2: the grid has no penalty of 0\.35"):
        kept(GRID, "published=paper.csv")


@pytest.mark.parametrize(("name", "count"), [("peterson2020", 12), ("lingjaerde", 72), ("danaher2014", 6)])
def test_built_in_studies_have_their_values_and_a_changed_copy_leaves_them_out(project, name, count):
    assert len(kept(experiment=name)["values"]) == count
    Path("own.yaml").write_text(f"defaults: [{name}]\nsd_ratio: 2\n")
    assert kept(experiment="own.yaml")["left_out"] == {"changed": count}


def test_plaksienkos_values_all_name_points_of_its_grids(project):
    assert len(kept(experiment="plaksienko")["values"]) == 942


def test_the_values_stay_with_a_copied_folder_and_change_no_fit(project):
    results = project.run(GRID, "replicates=8")
    best = results.frobenius.sel({"n": 8, "method": "shrink", "group": 2}).median().item()
    point = results.surface_frobenius.sel({"n": 8, "method": "wide"}).isel(point=3).mean("group").median().item()
    rows = f"8,shrink,2,,,frobenius,{best:.2f}\n8,wide,,0.33,2,frobenius,{3 * point:.2f}\n12,wide,,,,frobenius,1"
    write("n,method,group,penalty,scale,metric,value\n" + rows)
    project.calls()
    lines = "experiment=study.yaml", GRID, "replicates=8", "n=8", "published=paper.csv"
    assert "1 of 2 published values agree" in project.command("run", "--no-report", *lines)[1]
    assert project.calls() == 0
    shutil.move("out", "copy")
    Path("paper.csv").unlink()
    assert project.command("report", "copy")[0] == 0
    table, page = pd.read_csv("copy/tables/published.csv"), Path("copy/report.html").read_text()
    assert table.risk.tolist() == pytest.approx([best, point]) and table.agrees.tolist() == [True, False]
    assert table.ratio[1] == pytest.approx(1 / 3, rel=0.01) and Path("copy/figures/published.png").is_file()
    assert "1 of 2 published values agree" in page and "1 value is left out" in page
    assert kept(experiment="copy/config.yaml") == json.loads(load("copy").attrs["published"])
