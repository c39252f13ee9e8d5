"""Covariates, subjects, times, matrices, long tables, files by class, legends, and classes that look missing."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from fusedbench.experiments.errors import StudyError

NAMES = list("abcde")


def test_covariates_span_the_usual_design_matrix(load, frame):
    age, site = np.random.default_rng(3).uniform(20, 80, 24), np.tile([1, 2, 3], 8)
    sheet = frame[["group"]].assign(age=age, site=site)[::-1].to_csv(sep=";", decimal=",")
    keys = {"files": {"s.csv": sheet}, "samples": "s.csv", "covariates": ["age", "site"]}
    read = load(frame[NAMES], **keys, categorical="site")
    matrix, usual = read.design.covariates[0], np.column_stack([age, site == 2, site == 3])[:12]
    usual -= usual.mean(axis=0)
    assert read.variables == NAMES and matrix.shape == (12, 3)
    assert np.allclose(matrix @ np.linalg.pinv(matrix), usual @ np.linalg.pinv(usual))
    assert "data.categorical=site" in load(frame[NAMES], **keys).warnings


def test_a_missing_covariate(load, frame):
    table = frame.assign(age=[np.nan, *range(30, 76, 2)])
    with pytest.raises(StudyError, match="'age' is missing for 'S1'"):
        load(table, covariates="age")
    assert load(table, covariates="age", missing="drop_samples").sizes == {"case": 11, "control": 12}
    assert load(table, covariates="age", missing="impute").design.covariates[0][0, 0] == 0


@pytest.mark.parametrize(
    "time", [[10, 2, 1], ["week 10", "week 2", "week 1"], ["2024-02-01", "2024-01-09", "2023-12-31"]]
)
def test_subjects_and_times(load, frame, time):
    table = frame.assign(subject=np.tile(np.repeat(list("wxyz"), 3), 2), time=time * 8).to_csv(index=False)
    with pytest.raises(StudyError, match=r"not independent.*data\.subject"):
        load(table)
    assert "data.subject=subject" in load(table, duplicates="number").warnings
    assert load(table, subject="subject").variables == NAMES
    read = load(table, subject="subject", time="time")
    assert [rows.tolist() for rows in read.design.subjects] == [np.repeat(range(4), 3).tolist()] * 2
    assert np.allclose(read.values[:3], frame[NAMES][2::-1]) and not read.warnings


def test_subjects_as_the_starts_of_names(load, frame):
    table = frame.set_axis([f"{i // 3}_{i % 3}" for i in range(24)]).to_csv()
    assert "data.subject_separator=_" in load(table).warnings
    assert load(table, subject_separator="_").design.subjects[1].tolist() == np.repeat(range(4, 8), 3).tolist()


@pytest.mark.parametrize("names", [True, False])
def test_stacked_matrices_give_what_their_rows_would(load, frame, names):
    for matrices, standardize in (frame.groupby("group").cov(), False), (frame.groupby("group").corr(), True):
        table = matrices.reset_index(level=0).to_csv(index=names)
        with pytest.raises(StudyError, match=r"data\.sizes"):
            load(table)
        made, real = load(table, sizes=["12", "12"], ignore="b"), load(frame, standardize=standardize, ignore="b")
        assert made.design.from_matrices and made.sizes == real.sizes
        for x, y in zip(made.design.samples, real.design.samples, strict=True):
            assert np.allclose(x.T @ x, y.T @ y)


def test_a_triangle_for_each_class(load, frame):
    matrix = frame[NAMES].corr()
    files = {"x.csv": matrix.where(np.tri(5, dtype=bool)).to_csv(), "y.csv": matrix.iloc[::-1, ::-1].to_csv()}
    read = load("", files, path=["x.csv", "y.csv"], group=None, sizes={"y": 30, "x": 40})
    assert read.sizes == {"x": 40, "y": 30}
    assert all(np.allclose(np.corrcoef(rows.T), matrix) for rows in read.design.samples)
    with pytest.raises(StudyError, match="higher rank"):
        load("", path=["x.csv", "y.csv"], group=None, sizes=3)


def test_a_file_for_each_class(load, frame):
    files = {"x.csv": frame[NAMES][:12].to_csv(), "y.csv": frame[NAMES[::-1]][12:].assign(z=0.5).to_csv(sep="\t")}
    read = load("", files, path={"case": "x.csv", "control": "y.csv"}, ignore="S24")
    assert np.allclose(read.values, frame[NAMES][:23]) and "left out 'z'" in read.warnings


@pytest.mark.parametrize(("names", "values"), [("variable", "value"), ("compound", "mmol")])
def test_a_long_table(load, frame, names, values):
    long = frame.reset_index(names="subject").melt(["subject", "group"], var_name=names, value_name=values)
    for table in long, long.assign(unit="mg").to_csv():
        read = load(table)
        assert read.variables == NAMES and np.allclose(read.values, frame[NAMES])
    twice = pd.concat([long.assign(time=1), long.assign(time=2)]).to_csv(index=False)
    read = load(twice, subject="subject", time="time")
    assert (read.variables, read.sizes) == (NAMES, {"case": 24, "control": 24})
    with pytest.raises(StudyError, match="both give 'a'"):
        load(pd.concat([long, long[:1]]), names_from=names, values_from=values)


def test_what_only_resembles_a_long_table(load, frame):
    assert load(frame.rename(columns={"a": "value"}).assign(item=["x", "y"] * 12)).variables == ["value", *"bcde"]
    long = frame.reset_index(names="subject").melt(["subject", "group"]).assign(age=[31] + [30] * 119)
    with pytest.raises(StudyError, match="rows of one sample differ in 'age'"):
        load(long, covariates="age", missing="impute")


def test_a_row_of_classes_names_transpose(load, frame):
    table = frame[["group", *NAMES]].T.to_csv()
    with pytest.raises(StudyError, match=r"data\.transpose=true"):
        load(table)
    assert load(table, transpose=True).variables == NAMES


def test_labels_and_colours(load, frame):
    design = load(frame, {"v.csv": "item,label,scale\nb,Bee,x\na,Ay\nc,,y\n"}, variables_table="v.csv").design
    assert (design.variable_labels, design.variable_groups) == (["Ay", "Bee", *"cde"], ["", "x", "y", "", ""])
    genes = frame[NAMES].T.assign(**{"Gene symbol": list("VWXYZ")}).to_csv()
    assert load(genes, {"s.csv": frame[["group"]].to_csv()}, samples="s.csv").design.variable_labels == list("VWXYZ")


@pytest.mark.parametrize("level", ["NA", "not collected", "missing: control sample"])
def test_a_class_that_looks_missing_is_kept_by_name(load, frame, level):
    table = frame.replace("case", level).to_csv()
    with pytest.raises(StudyError, match="naming it there keeps it"):
        load(table)
    assert set(load(table, classes=[level, "control"]).sizes) == {level, "control"}
    assert "may mark a missing class" in load(frame.replace("case", "Unknown")).warnings


def test_gct_marks_a_missing_class(load, frame):
    table = "#1.3\n5\t24\t0\t1\n" + frame[["group", *NAMES]].replace("case", -666).T.to_csv(sep="\t", index_label="id")
    assert load(table, missing="drop_samples").sizes == {"control": 12}


def test_a_series_matrix_of_two_channels_as_the_sample_sheet(load, frame):
    lines = {
        "geo_accession": [f"GSM{i}" for i in range(24)],
        "title": frame.index,
        "characteristics_ch1": ["group: reference"] * 24,
        "characteristics_ch2": "group: " + frame.group,
    }
    series = "".join("\t".join([f"!Sample_{name}", *cells]) + "\n" for name, cells in lines.items())
    series += (
        "!series_matrix_table_begin\n" + "\t".join(["ID_REF", *lines["geo_accession"]]) + "\n!series_matrix_table_end"
    )
    counts, keys = frame[NAMES].T.to_csv(), {"files": {"s.txt": series}, "samples": "s.txt"}
    assert load(counts, **keys).sizes == {"case": 12, "control": 12}
    assert load(counts, **keys, group="group_ch1").sizes == {"reference": 24}


def test_odd_containers(load, frame):
    assert load(frame.rename(columns={"a": "FEA1"}).to_csv(index=False)).variables[0] == "FEA1"
    assert load(frame.set_index("group", append=True).swaplevel()).variables == NAMES
    usual, strict = io.BytesIO(), io.BytesIO()
    with pd.ExcelWriter(usual) as writer:
        frame[4:].to_excel(writer, sheet_name="old")
        frame.to_excel(writer, sheet_name="new")
        writer.book["old"].sheet_state = "hidden"
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict, "w") as copy:
        for name in source.namelist():
            part = source.read(name)
            for kind in b"spreadsheetml", b"officeDocument":
                part = part.replace(b"schemas.openxmlformats.org/%s/2006" % kind, b"purl.oclc.org/ooxml/%s" % kind)
            copy.writestr(name, part)
    assert len(load(usual.getvalue()).values) == len(load(strict.getvalue()).values) == 24


def test_unequal_shares_of_zeros(load):
    def warned(seed, shares):
        rng = np.random.default_rng(seed)
        values = (rng.standard_normal((100, 10)) + 3) * (rng.random((100, 10)) > np.repeat(shares, 50)[:, None])
        return (
            "shares of zeros" in load(pd.DataFrame(values).add_prefix("v").assign(group=np.repeat([1, 2], 50))).warnings
        )

    assert all(warned(seed, [0, 0.1]) for seed in range(5))
    assert sum(warned(seed, [0.1, 0.1]) for seed in range(40)) <= 2
