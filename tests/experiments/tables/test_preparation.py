import json
from dataclasses import fields
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from fusedbench.experiments.application import fit
from fusedbench.experiments.application.config import compose_fit
from fusedbench.experiments.errors import StudyError
from fusedbench.experiments.tables import DataKeys, parse_data
from fusedbench.reports.preparation import preparation_table

NAMES = list("abcde")
QUICK = {"test": {"permutations": 0}, "penalty": {"fixed": {"ridge": 2, "fusion": 1}}}


@pytest.fixture
def gappy(frame):
    frame.loc[["S1", "S2", "S3", "S13", "S14", "S15"], "b"] = np.nan
    frame.loc["S4", "d"] = np.nan
    return frame


def by_class(frame, numbers, how):
    return numbers.groupby(frame["group"]).transform(how)


def test_log_and_clr(load, frame):
    logs = np.log(frame[NAMES] + 0.5)
    assert np.allclose(load(frame, transform="log", pseudocount=0.5).values, logs)
    read = load(frame, transform="clr", pseudocount=0.5)
    assert np.allclose(read.values, logs.sub(logs.mean(axis=1), axis=0))
    assert "sum to zero" in read.warnings and read.count("transformed", "variables") == 5


def test_log_ratios_take_all_parts_and_ignore_the_depth(load, frame):
    parts = pd.DataFrame(np.random.default_rng(2).lognormal(size=(24, 30)), frame.index).add_prefix("v")
    ratios = np.log(parts).sub(np.log(parts).mean(axis=1), axis=0)
    deep = parts.mul(10.0 ** np.arange(24), axis=0).assign(group=frame["group"])
    read = load(deep, transform="clr", most_variable=4)
    assert set(read.variables) == set(ratios.var().nlargest(4).index) and not read.warnings
    assert np.allclose(read.values, ratios[read.variables])


@pytest.mark.parametrize(("n", "warned"), [(20, False), (200, True)])
def test_more_samples_see_the_ratios_sum(load, n, warned):
    parts = pd.DataFrame(np.random.default_rng(2).lognormal(size=(n, 20))).assign(group="all")
    read = load(parts, transform="clr", most_variable=10)
    assert ("partial correlation near -0.091" in read.warnings) == warned


def test_a_gap_does_not_shift_the_other_log_ratios(load, frame):
    frame["a"] *= 1e12
    whole = load(frame, transform="clr").values
    frame.loc["S1", "a"] = np.nan
    assert np.abs(load(frame, transform="clr", missing="impute").values - whole)[:, 1:].max() < 0.5


def test_normal_scores_are_taken_within_classes(load, gappy):
    gappy.loc["S6", "a"] = gappy.loc["S5", "a"]
    shares = (by_class(gappy, gappy[NAMES], "rank") - 0.5) / by_class(gappy, gappy[NAMES], "count")
    scores = shares.map(NormalDist().inv_cdf, na_action="ignore")
    read = load(gappy, transform="rank_normal", missing="impute")
    assert np.allclose(read.values, scores.fillna(by_class(gappy, scores, "mean")))
    assert np.allclose([rows.std(axis=0) for rows in read.design.samples], 1)


@pytest.mark.parametrize(("value", "key"), [(0, r"data\.pseudocount=0\.0"), (-3, "rank_normal")])
def test_a_logarithm_needs_positive_values(load, frame, value, key):
    frame.loc["S3", "c"] = value
    with pytest.raises(StudyError, match=rf"has {value} \(variable 'c', sample 'S3'\).*{key}"):
        load(frame, transform="log")


def test_shares_get_a_warning(load, frame):
    frame[NAMES] = frame[NAMES].div(frame[NAMES].sum(axis=1), axis=0).round(3)
    assert "data.transform=clr" in load(frame).warnings


def test_missing_values(load, gappy):
    with pytest.raises(StudyError, match=r"drop_variables or impute, or choose data\.variables\. 7 cells"):
        load(gappy)
    read = load(gappy, missing="drop_samples")
    assert np.allclose(read.values, gappy[NAMES].dropna()) and "8 of 12 in 'case', 9 of 12 in" in read.warnings
    assert (read.count("found missing", "values"), read.count("left out", "samples")) == (7, 7)
    read = load(gappy, missing="drop_variables")
    assert (read.variables, read.count("left out", "variables")) == (list("ace"), 2)
    read, logs = load(gappy, missing="impute", transform="log"), np.log(gappy[NAMES])
    assert np.allclose(read.values, logs.fillna(by_class(gappy, logs, "mean")))
    assert read.count("imputed", "values") == 7 and "most in 'b' (25%)" in read.warnings


def test_the_emptiest_variables_go_first(load, gappy):
    read = load(gappy, missing="drop_samples", max_missing=0.2)
    assert np.allclose(read.values, gappy[list("acde")].dropna())
    assert len(load(gappy, missing="impute", max_missing=0.25).variables) == 5
    with pytest.raises(StudyError, match=r"lacks 1 value, in 'd'\. Set data\.missing"):
        load(gappy, max_missing=0.2)


def test_nothing_is_imputed_from_nothing(load, frame):
    frame.loc["S1", NAMES] = np.nan
    assert load(frame, missing="impute").sizes == {"case": 11, "control": 12}
    frame.loc[frame["group"] == "case", "c"] = np.nan
    with pytest.raises(StudyError, match=r"'c' has no values in the class 'case'.*data\.constant=drop"):
        load(frame, missing="impute")


@pytest.mark.parametrize("code", [-99, -9, -1, 9, 99, 999])
def test_a_code_among_answers_is_noticed_and_can_be_named(load, frame, code):
    frame[NAMES] = np.random.default_rng(3).integers(1, 6, (24, 5)).astype(float)
    frame.loc[["S2", "S20"], ["b", "c"]] = code
    warned = load(frame.to_csv()).warnings
    assert "'b', 'c' (4 cells)" in warned and f"data.missing_codes={code} " in warned
    read = load(frame.to_csv(), missing_codes=code, missing="drop_samples")
    assert np.allclose(read.values, frame[NAMES].drop(index=["S2", "S20"])) and "lies far" not in read.warnings


def test_codes_may_be_text_and_spare_the_classes(load, frame):
    table = frame.astype(object).assign(group=[0] * 12 + [1] * 12)
    table.loc["S1", "a"], table.loc["S2", "b"], table.loc["S24", "c"] = "n.d.", "0,0", "<LOD"
    content = table.to_csv(sep=";").replace(".", ",").replace("n,d,", "n.d.")
    assert load(content, missing_codes=["n.d.", 0, "<LOD"], missing="drop_samples").sizes == {"0": 10, "1": 11}


@pytest.mark.parametrize("seed", range(3))
def test_honest_tables_get_no_warning(load, seed):
    rng = np.random.default_rng(seed)
    for values in (
        rng.negative_binomial(1, 1 / (1 + rng.lognormal(2, 1.5, 300)), (40, 300)),
        rng.normal(100, 100, (40, 300)).round(),
        rng.integers(-1, 2, (40, 8)),
    ):
        table = pd.DataFrame(values).add_prefix("v").assign(group=["a", "b"] * 20)
        assert all("constant" in line for line in load(table, constant="drop").warnings.splitlines())


def test_constants(load, frame):
    frame.loc[frame["group"] == "case", "c"] = 1000
    with pytest.raises(StudyError, match=r"'c' is constant in the class 'case'.*data\.constant=drop"):
        load(frame)
    assert load(frame, constant="drop").variables == list("abde")
    read = load(frame, most_variable=2)
    assert read.variables == sorted(frame[list("abde")].var().nlargest(2).index) and "left out 'c'" in read.warnings
    assert read.count("left out", "variables") == 3


def test_a_wide_table_names_the_keys_that_choose(load, frame):
    wide = pd.DataFrame(np.random.default_rng(4).standard_normal((24, 2001)), frame.index).assign(group=frame["group"])
    for keys in {}, {"missing": "impute"}:
        with pytest.raises(StudyError, match=r"2001 numeric variables.*data\.most_variable"):
            load(wide, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transform": "rank"}, "data.transform: 'rank' is unknown"),
        ({"mising": "impute"}, "Did you mean 'missing'"),
        ({"pseudocount": 1}, "no effect without data.transform"),
        ({"max_missing": 20}, "a share from 0 to below 1"),
        ({"most_variable": 1}, "at least 2"),
        ({"header": True}, "line number, or false"),
        ({"classes": []}, "name the classes"),
        ({"encoding": "hex"}, "data.encoding: 'hex' is unknown"),
        ({"variables": ["a"], "variables_file": "x"}, "give only one"),
    ],
)
def test_a_bad_key_is_refused(keys, message):
    with pytest.raises(StudyError, match=message):
        parse_data("data", {"path": "t.csv", "group": "g"} | keys)


def test_the_command_has_every_key_with_its_default():
    node = compose_fit(["data.path=t.csv", "data.group=g"])["data"]
    assert parse_data("data", node) == DataKeys("t.csv", ("g",))
    assert set(node) - {"group"} == {field.name for field in fields(DataKeys)} - {"factors", "key"}
    lines = ["missing_codes=-99,<LOD,n.d.", "classes.g=Class 1,2", "variables=A1:O5,x1..x9", "header=false"]
    data = parse_data("data", compose_fit([f"data.{line}" for line in ["path=t.csv", "group=g", *lines]])["data"])
    assert (data.missing_codes, data.classes) == (("-99", "<LOD", "n.d."), {"g": ("Class 1", "2")})
    assert (data.variables, data.header) == (("A1:O5", "x1..x9"), 0)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_pilot_data_are_prepared_alike(frame):
    pilot = pd.DataFrame(np.random.default_rng(5).lognormal(size=(30, 6)), columns=list("fedcba"))
    pilot.loc[0, "a"] = -99
    keys = {"transform": "clr", "most_variable": 3, "missing": "drop_samples", "missing_codes": [-99]}
    result = fit(frame, "group", target={"name": "class_diagonal", "pilot": {"path": pilot}}, **keys, **QUICK)
    logs = np.log(pilot[NAMES][1:])
    ratios = logs.sub(logs.mean(axis=1), axis=0)[result["variable"].values]
    assert np.allclose(result["target"], np.diag(1 / ratios.var(ddof=0)))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_report_has_the_counts(gappy):
    result = fit(gappy, "group", variables=gappy.columns[:4], missing="impute", **QUICK)
    counts = {(row["change"], row["of"]): row["count"] for row in preparation_table(result).rows}
    assert (counts["left out", "variables"], counts["imputed", "values"]) == (1, 7)
    assert any("imputed 7 values" in note for note in json.loads(result.attrs["warnings"]))
