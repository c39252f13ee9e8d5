import bz2
import gzip
import io
import lzma
import pickle
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from fusedbench.experiments.errors import StudyError
from fusedbench.experiments.tables.formats import containers

VALUES = np.array([[1.5, 2, 4, 8, 3, 1], [7, 5.25, 6, 1, 2, 9], [3, 1, 4, 1.75, 5, 9]])
NAMES, SAMPLES = ["p1", "p2", "p3"], [f"GSM{i}" for i in range(1, 7)]
CLASSES = ["ill", "ill", "ill", "well", "well", "well"]
FRAME = pd.DataFrame(VALUES.T, SAMPLES, NAMES).assign(group=CLASSES)
CSV = FRAME.to_csv()
SHEET = {"sheet.csv": FRAME[["group"]][::-1].to_csv()}


def line(*cells):
    return "\t".join(map(str, cells)) + "\n"


def wide(corner, *annotations):
    """Variables in rows. Each annotation is a column's name and its three cells."""
    rows = (line(name, *(column[k + 1] for column in annotations), *VALUES[k]) for k, name in enumerate(NAMES))
    return line(corner, *(column[0] for column in annotations), *SAMPLES) + "".join(rows)


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def assert_whole(read):
    assert (read.variables, read.sizes) == (NAMES, {"ill": 3, "well": 3})
    assert np.allclose(read.values, VALUES.T)


GCT = "#1.2\n3\t6\n" + wide("NAME", ("Description", 7157, 672, 675))
HEAD, BODY = wide("id", ("gene", "A", "B", "C"), ("size", 1, 2, 3)).split("\n", 1)
GCT_3 = f"#1.3\n3\t6\t2\t2\n{HEAD}\n{line('dose', 'na', 'na', *range(6))}{line('group', 'na', 'na', *CLASSES)}{BODY}"
SERIES = (
    '!Series_title\t"A 5" disc, and more"\n\n'
    + line("!Sample_title", *(f'"mouse {i}"' for i in range(6)))
    + line("!Sample_characteristics_ch1", *['"group: ill"'] * 3, *['"sex: F"'] * 3)
    + line("!Sample_characteristics_ch1", *['"sex: M"'] * 3, *['"group: well"'] * 3)
    + f"!series_matrix_table_begin\n{wide('ID_REF')}!series_matrix_table_end\n"
)
SOFT = (
    "^DATASET = GDS0\n"
    + "".join(
        f"^SUBSET = GDS0_{k}\n!subset_description = {CLASSES[k]}\n!subset_sample_id = {','.join(SAMPLES[k : k + 3])}\n"
        "!subset_type = group\n"
        for k in (0, 3)
    )
    + f"#ID_REF = Platform reference\n!dataset_table_begin\n{wide('ID_REF', ('GI', 5, 6, 7))}!dataset_table_end\n"
)
WHOLE = {
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode("utf-16")),
    "xz": lzma.compress(CSV.encode()),
    "zip": zipped(**{"folder/t.csv": CSV, "__MACOSX/._t.csv": "x"}),
    "gzipped xlsx": gzip.compress(saved(FRAME.to_excel)),
    "comments above": '# made by; a, program\n#\n# a 5" disc\n' * 40 + CSV,
    "comments inside": CSV.replace("GSM4", "# the controls, at last\nGSM4") + "# end\n",
    "GCT 1.3": GCT_3,
    "series matrix": gzip.compress(SERIES.encode()),
    "SOFT data set": SOFT,
}


@pytest.mark.parametrize("content", WHOLE.values(), ids=WHOLE)
def test_a_file_that_has_its_classes_needs_no_other_key(load, content):
    assert_whole(load(content))


WITH_SHEET = {
    "GCT": GCT,
    "GCT saved by a spreadsheet": GCT.replace("#1.2\n3\t6", "#1.2\t\t\t\n3\t6\t\t").replace("\t", ","),
    "QIIME": "# Constructed from biom file\n" + wide("#OTU ID", ("taxonomy", "k__A; p__B", "k__A; p__C", "k__A")),
    "series matrix": SERIES.replace("group:", "state:"),
    "long preamble": "^DATASET = GDS0\n" + "!note = one, two\n" * 70 + wide("ID_REF"),
    "counts with lengths": wide("Geneid", ("Chr", 1, 2, "X"), ("Start", 10, 20, 30), ("Length", 9, 8, 7)),
    "counts of no gene": wide("gene") + line("__no_feature", *range(1000, 1060, 10)),
    "symbols": wide("probe", ("symbol", "INFQ2", "7SK", "NAN1")),
}


@pytest.mark.parametrize("transpose", [None, True])
@pytest.mark.parametrize("content", WITH_SHEET.values(), ids=WITH_SHEET)
def test_variables_in_rows_meet_their_sheet(load, content, transpose):
    assert_whole(load(content, SHEET, samples="sheet.csv", transpose=transpose))


def test_a_qiime_map_has_comments_under_its_header(load):
    rows = "".join(line(sample, level, "ACGT") for sample, level in zip(SAMPLES, CLASSES, strict=True))
    sheet = line("#SampleID", "group", "Barcode") + "#Mice, fed\n" + line("#q2:types", *["categorical"] * 2) + rows
    read = load(wide("#OTU ID"), {"map.txt": sheet}, samples="map.txt")
    assert_whole(read)
    assert "skipped a comment on line 2, '#Mice, fed', and 1 more" in read.warnings


def test_a_name_may_start_like_a_comment(load):
    assert_whole(load(CSV.replace("GSM", "#")))
    read = load(CSV.replace("GSM2", "#GSM2"))
    assert_whole(read)
    assert "line 3 starts with #, but is read as data" in read.warnings
    assert_whole(load(CSV.replace("GSM2", '"GSM2\n# of two lines"')))


@pytest.mark.parametrize("labels", ["ill ill ill well well well", "0 0 0 1 1 1", "b b b a a a"])
def test_cls_labels_are_names_numbers_or_in_order_of_appearance(load, labels):
    read = load(GCT, {"c.cls": f"6 2 1\n# ill well\n{labels}\n"}, samples="c.cls", group=None)
    assert_whole(read)
    assert not read.warnings


def test_cls_labels_stay_with_their_samples(load):
    files = {"c.cls": "7 2 1\n#well ill\n1 0 1 1 0 0 0\n"}
    rows = GCT.replace("3\t6", "3\t7").splitlines()
    rows[2:] = [re.sub(r"^((\S+\t){3})", rf"\g<1>{new}\t", row) for row, new in zip(rows[2:], "x123", strict=True)]
    read = load("\n".join(rows), files, samples="c.cls", ignore="x")
    assert_whole(read)
    assert "the label 0 is taken as 'well'" in read.warnings
    upright = FRAME[NAMES].to_csv().replace("GSM2", "x,1,2,3\nGSM2")
    assert_whole(load(upright, files, samples="c.cls", ignore="x"))


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        ("5 2 1\n# a b\n0 0 0 1 1\n", "has 5 samples, but t.txt has 6"),
        ("6 2 1\n# a b\n0 0 0 1 1\n", "announces 6 samples"),
        ("#numeric\n#age\n1 2 3 4 5 6\n", "needs classes"),
        ("a b\n", "three lines"),
    ],
)
def test_a_faulty_cls_file_is_refused(load, cls, message):
    with pytest.raises(StudyError, match=message):
        load(GCT, {"c.cls": cls}, samples="c.cls")


def test_a_table_without_a_header(load):
    content = FRAME.to_csv(header=False, index=False)
    with pytest.raises(StudyError, match=r"data\.header=false"):
        load(content)
    read = load("A title\n" + content, header=False, group="V4")
    assert read.variables == ["V1", "V2", "V3"] and np.allclose(read.values, VALUES.T)


def test_parquet(load, monkeypatch):
    pytest.importorskip("pyarrow")
    content = FRAME.astype({"group": "category", "p1": "Float64", "p2": "float32"}).to_parquet()
    assert_whole(load(content))
    with pytest.raises(StudyError, match="not a readable Parquet file"):
        load(content[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(StudyError, match=r"fusedbench\[parquet\]"):
        load(content)
    assert load(FRAME.rename(columns={"p1": "PAR1"}).to_csv(index=False)).variables[0] == "PAR1"


REFUSED = {
    "SPSS file.*read_spss": b"$FL2@(#) IBM SPSS STATISTICS \xff\x00",
    "Stata file": saved(FRAME.to_stata),
    r"NumPy array \(.npy\)": saved(lambda file: np.save(file, VALUES)),
    r"NumPy archive \(.npz\)": saved(lambda file: np.savez(file, VALUES)),
    "Python pickle": pickle.dumps([1]),
    "R's own files.*write.csv": gzip.compress(b"RDX3\nX\n\x00\x00\x00\x03"),
    "biom convert": '{"id": null, "format": "Biological Observation Matrix 1.0.0"}',
    "qiime tools export": zipped(**{"0a1b/VERSION": "QIIME 2", "0a1b/data/feature-table.biom": ""}),
    "zip archive of 2 files": zipped(a="1", b="2"),
    "web page": "<!DOCTYPE html>\n<html>",
    "neither text nor": b"\x01\xff\xfe\x02" * 9,
    "cannot be unpacked": gzip.compress(CSV.encode())[:-12],
    "cut short": SERIES.removesuffix("!series_matrix_table_end\n"),
    "holds no values": SERIES.replace(wide("ID_REF"), line("ID_REF", *SAMPLES)),
    "Choose from: state, sex": SERIES.replace("group:", "state:"),
    "has 3 rows and 6 samples, but line 2 announces 4": GCT.replace("3\t6", "4\t6"),
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_a_file_that_is_not_read_is_named(load, content, message):
    with pytest.raises(StudyError, match=message):
        load(content)


def test_unpacking_has_a_limit(load, monkeypatch):
    monkeypatch.setattr(containers, "MAX_BYTES", 50)
    with pytest.raises(StudyError, match="unpacks to over"):
        load(WHOLE["gzip"])


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("transpose", [False, True])
def test_a_large_table_reads_as_pandas_reads_it(load, decimal, transpose):
    """It has more cells than vote on the decimal mark, and a fault beyond them."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.standard_normal((30, 800)) * 10.0 ** rng.integers(-8, 8, 800)).add_prefix("v.")
    table = table.set_axis([f"{i:03}" for i in range(30)])
    files = {"sheet.csv": pd.DataFrame({"group": ["a"] * 15 + ["b"] * 15}, table.index).to_csv()}
    content = (table.T if transpose else table).to_csv(sep=";", decimal=decimal)
    read = load(content, files, samples="sheet.csv", transpose=transpose)
    assert read.variables == list(table) and np.allclose(read.values, table, rtol=1e-9, atol=0)
    with pytest.raises(StudyError, match=r"'v\.799', sample '029'.*does not have the table's decimal"):
        load(content.rpartition(";")[0] + ";1" + ".,".replace(decimal, "") + "5", files, samples="sheet.csv")
