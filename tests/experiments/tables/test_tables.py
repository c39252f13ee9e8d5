import csv
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fusedbench.experiments.errors import StudyError
from fusedbench.experiments.tables import parse_data
from fusedbench.experiments.tables.journal import Journal
from fusedbench.experiments.tables.measurements import read_measurements

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLEAN = "sample,class,gène,b\ns1,x,1.5,1234.25\ns2,x,-2.5,20\ns3,y,3.125,0.001\ns4,y,1,4\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
WIDE = '"","s1","s2","s3","s4"\n"gène",1.5,-2.5,3.125,1\n"b",1234.25,20,1e-3,4\n'
SHEET = '"","age","class"\n"s3",50,"y"\n"s1",61,"x"\n"s4",44,"y"\n"s2",70,"x"\n'
VALUES = [[1.5, 1234.25], [-2.5, 20], [3.125, 0.001], [1, 4]]


def measure(path, samples=None, **keys):
    return read_measurements(parse_data("data", {"path": path, "samples": samples, "group": "class"} | keys), Journal())


@pytest.fixture
def read(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    def read(content, sheet_content=None, **options):
        samples = None if sheet_content is None else save("sheet.csv", sheet_content)
        return measure(save("t.csv", content), samples, **options)

    return read


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell[-1:].isdigit() and cell[0] not in "sS" else cell or None for cell in row])
    book.save(buffer)
    return buffer.getvalue()


def assert_clean(table):
    assert (table.variables, table.labels) == (["gène", "b"], {"class": list("xxyy")})
    assert np.array_equal(table.values, VALUES)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decomposed accent": CLEAN.replace("è", "e\u0300"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "separator line": "sep=;\n" + SEMICOLONS,
    "title": "Results, 2024\n\n" + CLEAN,
    "padded title and empty rows": "Results,,,\n,,,\n" + CLEAN.replace("\ns3", "\n,,,\n  \ns3") + ",,,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "spaces": CLEAN.replace(",", " , "),
    "write.csv": CLEAN.replace("sample", '""'),
    "write.table": CLEAN.replace("sample,", "").replace(",", " "),
    "numbered samples": CLEAN.replace("\ns", "\n10").replace("sample", "Patient ID"),
    "no sample names": "\n".join(line.partition(",")[2] for line in CLEAN.splitlines()),
    "xlsx": workbook(data=CLEAN),
    "xlsx after notes": workbook(notes="See the lab book", data="Title\n\n," + CLEAN.replace("\n", "\n,")),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    "sheet", [SHEET, "My samples\n" + SHEET.upper().replace("X", "x").replace("Y", "y")], ids=["plain", "upper case"]
)
def test_a_sample_sheet_is_matched_by_name(read, sheet):
    assert_clean(read(WIDE, sheet, transpose=True))
    assert_clean(read("Title,,,,\n" + WIDE, workbook(samples=sheet), transpose=True))


def test_the_class_may_be_a_row(read):
    assert_clean(read(WIDE + "class,x,x,y,y\n", transpose=True))


def test_data_frames_are_read_like_files():
    frame = pd.read_csv(io.StringIO(CLEAN))
    assert_clean(measure(frame))
    indexed = frame.set_index("sample")
    assert_clean(measure(indexed[["gène", "b"]].T, indexed[["class"]][::-1], transpose=True))
    with pytest.raises(StudyError, match=r"row 2, column 4 \(variable 'b', sample 's2'\): the value is missing"):
        measure(frame.replace(20, np.nan))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-2.5", ""), r"line 3, column 3 \(variable 'gène', sample 's2'\): the value is missing"),
        (CLEAN.replace("-2.5", "NA"), "line 3, column 3 .* missing"),
        (CLEAN.replace("-2.5", "<0.1"), "line 3, column 3 .* '<0.1' is not a number"),
        (CLEAN.replace("-2.5", "1_0"), "'1_0' is not a number"),
        (CLEAN.replace("-2.5", "1e999"), "infinite or too large"),
        (CLEAN.replace("-2.5", "-2,5"), "line 3: has 5 fields"),
        (CLEAN.replace("-2.5", '"-2,5"'), "does not have the table's decimal point"),
        (CLEAN.replace("-2.5", '"-2.5'), "line 3: a quotation mark is never closed"),
        (SEMICOLONS.replace(";20", ";2.000"), "'2.000' could have a decimal mark or .* data.decimal"),
        ("class;a;b\nx;1,234;2\nx;3;4,500\n", "data.decimal"),
        (CLEAN.replace(",b", ",gène"), "'gène' is used twice, in column 3 and column 4"),
        (CLEAN.replace(",b", ","), "column 4: the variable has no name"),
        (CLEAN.replace("s4", "s1"), "'s1' is used twice, in line 2 and line 5"),
        (CLEAN.replace("s4,y", "s4,"), "line 5, column 2: 'class' is missing"),
        (CLEAN.replace("class", "clas"), "Did you mean 'clas'"),
        (CLEAN.partition("\n")[2], "needs a header"),
        (CLEAN.partition("\n")[0], "no rows"),
        ("", "is empty"),
        (CLEAN.replace("gène", "ген").encode("cp1251"), "line 1.* data.encoding"),
        (workbook(data=CLEAN.replace("-2.5", "#DIV/0!")), "sheet 'data', row 3, column C"),
        (workbook(data=CLEAN)[:300], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), "old or password-protected Excel"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_is_refused_by_name_and_place(read, content, message):
    with pytest.raises(StudyError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("table", "sheet", "transpose", "message"),
    [
        (WIDE, SHEET.replace("s3", "s33"), True, r"no row for 's3' \(t.csv, column 4\). Did you mean 's33'"),
        (WIDE, SHEET + "s5,3,y\n", True, r"no values for 's5' \(sheet.csv, line 6\)"),
        (WIDE, SHEET + "s1,3,y\n", True, "'s1' is used twice"),
        (WIDE, SHEET, False, "data.transpose=true"),
        (WIDE + "Total,1235.75,17.5,3.126,5\n", SHEET, True, "line 4: 'Total' sums up"),
        (CLEAN, SHEET.replace('50,"y"', '50,"x"'), False, "disagree"),
    ],
    ids=["absent", "extra", "twice", "transposed", "total", "conflict"],
)
def test_a_sheet_that_does_not_match_is_refused(read, table, sheet, transpose, message):
    with pytest.raises(StudyError, match=message):
        read(table, sheet, transpose=transpose)


def test_options_settle_what_is_ambiguous(read):
    ambiguous = "class;a;b\nx;1,234;2\nx;3;4,500\n"
    assert read(ambiguous, decimal="comma").values.tolist() == [[1.234, 2], [3, 4.5]]
    assert read(ambiguous, decimal="point").values.tolist() == [[1234, 2], [3, 4500]]
    assert read(CLEAN.replace("gène", "ген").encode("cp1251"), encoding="cp1251").variables == ["ген", "b"]
    assert_clean(read(workbook(old=CLEAN.replace("1.5", "9"), new=CLEAN), sheet="new"))
    assert_clean(read(WIDE, SHEET + "s5,3,\n", transpose=True, extra_samples=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Results\n" + CLEAN, "skipped above it: 'Results'"),
        (CLEAN.replace("\n", ",remark\n"), "left out 'remark'"),
        (CLEAN.encode("cp1252"), "line 1 has 'gène'"),
        (workbook(first=CLEAN, second=CLEAN), "and not 'second'"),
    ],
    ids=["title", "text column", "code page", "sheets"],
)
def test_nothing_is_passed_over_silently(read, content, message):
    with pytest.warns(UserWarning, match=message):
        assert_clean(read(content))
