"""Which samples and variables are kept, and what is said of the others."""

import numpy as np
import pandas as pd
import pytest

from fusedbench.experiments.errors import StudyError

RNG = np.random.default_rng(1)
IDS = np.sort(RNG.choice(900, 24, replace=False)) + 100


def with_first(frame, name, values):
    return pd.concat([pd.DataFrame({name: values}, frame.index), frame], axis=1).to_csv(index=False)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, RNG.permutation(IDS)) for name in ("participant_id", "record_id", "X", "caseID", "Mouse no.")),
        ("family_id", np.arange(24) // 2),
        ("anything", np.arange(24) + 5),
    ],
)
def test_an_id_is_left_out_unless_it_is_named(load, frame, name, values):
    read = load(with_first(frame, name, values))
    assert read.variables == list("abcde") and f"left out {name!r} (1 variable): an id" in read.warnings
    assert read.count("left out", "variables") == 1
    assert load(with_first(frame, name, values), variables=[name, "a"]).variables == [name, "a"]


@pytest.mark.parametrize("name", ["BID", "ID1", "lipid", "Lipid", "copy number", "Apgar index"])
def test_a_count_is_no_id_for_its_name(load, frame, name):
    read = load(with_first(frame, name, RNG.permutation(IDS)))
    assert (read.variables[0], read.warnings) == (name, "")


@pytest.mark.parametrize(
    ("name", "values", "sign"),
    [
        ("s", np.arange(24) % 2 + 1, "may be a code"),
        ("nummer", IDS, "may be an id"),
        ("age", RNG.uniform(20, 80, 24), "may describe the samples"),
        ("loss", np.linspace(-3, 3, 24), "may be the outcome"),
        ("group score", RNG.standard_normal(24), "may be the outcome"),
    ],
)
def test_a_doubtful_variable_is_fitted_with_a_warning(load, frame, name, values, sign):
    read = load(with_first(frame, name, values))
    assert read.variables[0] == name and f"fitted {name!r}, which {sign}" in read.warnings
    assert not load(with_first(frame, name, values), variables=[name, "a:e"]).warnings


def test_answers_are_no_codes_but_sex_among_them_is(load, frame):
    frame[list("abcde")] = RNG.integers(1, 6, (24, 5))
    assert not load(frame).warnings
    assert "fitted 's', which may be a code" in load(frame.assign(s=np.arange(24) % 2)).warnings


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ([""], "no values"),
        (["NA", ""], "no values"),
        (["2nd visit", "", "ok"], "text"),
        (["1st", "2nd", "3 tubes"], "text"),
        (["2024-01-05", "01.02.2024"], "text"),
        (["ok", "redo", "late", "lost", "12", "ok"], "text"),
    ],
)
def test_a_column_without_measurements_is_left_out(load, frame, cells, reason):
    read = load(frame.assign(notes=cells * (24 // len(cells))).to_csv())
    assert read.variables == list("abcde") and f"left out 'notes' (1 variable): {reason}" in read.warnings


@pytest.mark.parametrize(
    "cells", [["5 mg", "7 mg"], ["12%", "3.5%"], ["<LOD", "<LOD", "<LOD", "0.2"], ["<0.1", "<0.2"]]
)
def test_badly_written_measurements_are_not_taken_for_text(load, frame, cells):
    with pytest.raises(StudyError, match=r"is not a number.*data\.missing_codes.*data\.ignore"):
        load(frame.assign(x=cells * (24 // len(cells))).to_csv())


def test_ranges(load, frame):
    assert load(frame, variables="b:d").variables == list("bcd")
    assert load(frame, variables=["e", "a..c", "b"], ignore="c").variables == list("eab")
    lipids = frame.rename(columns={"b": "PC 34:1", "d": "PC 36:2"})
    assert load(lipids, variables="PC 34:1:PC 36:2").variables == ["PC 34:1", "c", "PC 36:2"]
    assert load(lipids, variables=["PC 34:1", "a"]).variables == ["PC 34:1", "a"]
    for variables, message in ("d:b", "Swap them"), ("a:z", "has no 'z'"), ("y:z", "has no 'y:z'"):
        with pytest.raises(StudyError, match=message):
            load(frame, variables=variables)


@pytest.mark.parametrize(
    "content", ["# mine\nd\n1,6-x y\nzz\n", '\ufeff"zz",1\r\n"D",2\r\n"1,6-x y",3\r\n', "d\t9\n1,6-x y\t8\nzz\t7"]
)
def test_variables_from_a_file(load, frame, content):
    frame = frame.rename(columns={"b": "1,6-x y"})
    read = load(frame, {"list.txt": content}, variables_file="list.txt")
    assert read.variables == ["d", "1,6-x y"] and "left out 'zz' (1 name)" in read.warnings
    assert read.count("left out", "variables") == 3


def test_a_list_of_one_line_or_of_other_names(load, frame):
    assert load(frame, {"list.txt": "d, a, b\n"}, variables_file="list.txt").variables == list("dab")
    with pytest.raises(StudyError, match="has none of its names"):
        load(frame, {"list.txt": "x\ny\n"}, variables_file="list.txt")


def test_classes_are_kept_before_their_cells_are_judged(load, frame):
    table = frame.astype(object).assign(group=["case"] * 10 + ["QC", ""] + ["control"] * 12)
    table.loc["S11", ["a", "b"]] = ["", "failed"]
    read = load(table, classes=["control", "case"])
    assert read.sizes == {"case": 10, "control": 12} and read.count("left out", "samples") == 2
    assert np.allclose(read.values, frame.drop(index=["S11", "S12"], columns="group"))
    with pytest.raises(StudyError, match="Did you mean 'control'"):
        load(table, classes=["contol"])
    with pytest.raises(StudyError, match=r"'group' is missing for 'S12'.*data\.classes"):
        load(table)


def test_classes_of_several_factors(load, frame):
    table, both = frame.assign(site=["1", "2", "3"] * 8, wave=["1"] * 21 + ["2"] * 3), ["group", "site"]
    assert list(load(table, group=both, classes=["case", 1, 3], ignore="wave").sizes) == ["case / 1", "case / 3"]
    assert list(load(table, group=both, classes=["case / 1", "control / 2"], ignore="wave").sizes) == [
        "case / 1",
        "control / 2",
    ]
    read = load(table, classes={"site": [1, 2], "wave": 1})
    assert (read.sizes, read.variables) == ({"case": 8, "control": 6}, list("abcde"))
    with pytest.raises(StudyError, match=r"as in data\.classes\.site=1"):
        load(table, group=["site", "wave"], classes=[1])


@pytest.mark.parametrize("transpose", [False, True])
def test_ignore_takes_samples_and_variables_on_either_side(load, frame, transpose):
    numbers = frame.drop(columns="group")
    files = {"sheet.csv": frame[["group"]].to_csv()}
    read = load((numbers.T if transpose else numbers).to_csv(), files, samples="sheet.csv", ignore=["S2", "c"])
    assert np.allclose(read.values, numbers.drop(index="S2", columns="c"))
    with pytest.raises(StudyError, match=r"data\.ignore: .* has no 'S99'"):
        load((numbers.T if transpose else numbers).to_csv(), files, samples="sheet.csv", ignore="S99")


def test_a_sample_is_not_lost_for_an_annotation(load, frame):
    counts = (frame.drop(columns="group") * 1000).round().astype(int).rename(index={"S2": "m1_end"})
    sheet = frame[["group"]].set_axis(counts.index)
    assert len(load(counts.T.to_csv(), {"sheet.csv": sheet.to_csv()}, samples="sheet.csv").values) == 24
    assert len(load(counts.join(sheet).T.to_csv(), transpose=True).values) == 24
    with pytest.raises(StudyError, match="has no values for 'S1'"):
        load(counts.T.to_csv(index=False), samples="sheet.csv", transpose=True)


def test_samples_that_the_sheet_lacks(load, frame):
    numbers, files = frame.drop(columns="group").T.to_csv(), {"sheet.csv": frame[["group"]][2:].to_csv()}
    with pytest.raises(StudyError, match=r"no row for 'S1', 'S2'.*data\.ignore.*data\.missing=drop_samples"):
        load(numbers, files, samples="sheet.csv")
    read = load(numbers, files, samples="sheet.csv", missing="drop_samples")
    assert read.sizes == {"case": 10, "control": 12} and "left out 'S1', 'S2' (2 samples): no class" in read.warnings


def test_repeated_names(load, frame):
    table = frame.set_axis(["a", "b", "a", "a (2)", "e", "group"], axis=1)
    with pytest.raises(StudyError, match=r"data\.duplicates=number"):
        load(table)
    assert load(table, variables=["b", "e"]).variables == ["b", "e"]
    assert load(table, duplicates="number").variables == ["a", "b", "a (3)", "a (2)", "e"]
    read = load(table, duplicates="mean")
    assert np.allclose(read.values[:, 0], frame[["a", "c"]].mean(axis=1)) and read.count("averaged", "variables") == 2
    with pytest.raises(StudyError, match=r"'S1' is used twice.*data\.duplicates=number"):
        load(frame.rename(index={"S2": "S1"}))
    assert load(frame.rename(index={"S2": "S1"}), duplicates="number").count("numbered", "samples") == 1
