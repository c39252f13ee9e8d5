"""Open a file by what it holds, whatever its name: unpack it, and read it or say how to convert it."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from ...errors import StudyError
from .cells import Rows, Sheet, texts, tidy
from .text import decode, split

MAX_BYTES = 2**31

_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9]1AY": bz2.open, rb"\xfd7zXZ": lzma.open}
_ZIP = b"PK\x03\x04"
_BY_PANDAS = "Save it as CSV, or with pandas.{}.to_csv('table.csv', index=False)"
_SPSS = _BY_PANDAS.format("read_spss(FILE, convert_categoricals=False)")
_STATA = _BY_PANDAS.format("read_stata(FILE, convert_categoricals=False)")
_SAS = _BY_PANDAS.format("read_sas(FILE, encoding='latin-1')")
_CODES = "That keeps the answers' numeric codes in place of their labels"
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    rb"\$FL[23]@": f"an SPSS file. {_SPSS}, after pip install pyreadstat. {_CODES}",
    rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00": f"a Stata file. {_STATA}. {_CODES}",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": f"a SAS file. {_SAS}",
    rb"ARROW1\x00|(?s:FEA1.*[\x00-\x08])": f"a Feather file. {_BY_PANDAS.format('read_feather(FILE)')}",
    rb"\x93NUMPY": "a NumPy array (.npy), which has no names. Put it in a pandas DataFrame, with a column of classes,"
    " and save that with to_csv",
    rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]": "one of R's own files. Load it in R, and save it with write.csv",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Save the table with writetable",
    rb"\x89HDF": "an HDF5 file. Save the table as CSV. For AnnData (h5ad), use cells = anndata.read_h5ad(FILE) and"
    " cells.to_df().join(cells.obs[['CLASS', 'DONOR']]).to_csv('table.csv'), with your own columns, and name the donor"
    " as data.subject. For BIOM, use biom convert --to-tsv",
    rb'\s*\{\s*"[^"]*"\s*:|\s*\[\s*[\[{]': "JSON. Save the table as CSV; for BIOM, use biom convert --to-tsv",
    rb"\x80[\x02-\x05]": "a Python pickle. Load it in Python, and save it with to_csv",
    rb"SQLite format 3\x00": "an SQLite database. Export the table as CSV",
    rb"%%MatrixMarket": "a Matrix Market file, which has no names. Save it with its names as CSV",
    rb"%PDF-\d": "a PDF document. Copy the table to a spreadsheet, and save it as xlsx or CSV",
    rb"(?i)\s*<(!doctype|html|\?xml|table)": "a web page or XML. Download the table itself, or save it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with git lfs pull",
    rb"(?s)\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar *\x00": "a tar, 7z, rar or zstd archive. Unpack it first",
}
_ARCHIVES = {
    r"content\.xml": "an OpenDocument file. Save it as xlsx or CSV",
    r".*\.npy": "a NumPy archive (.npz), which has no names. Save a pandas DataFrame of it with to_csv",
    r"[^/]+/VERSION": "a QIIME 2 artifact. Use qiime tools export, and then biom convert --to-tsv",
}
_STRICT_NAMES = {
    b"http://purl.oclc.org/ooxml/spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    b"http://purl.oclc.org/ooxml/officeDocument/": b"http://schemas.openxmlformats.org/officeDocument/2006/",
}
"""The XML namespaces of a Strict Open XML workbook, and the usual ones that openpyxl knows."""


def load(source: str | Path, key: str) -> tuple[bytes, str]:
    """Return the unpacked content of the file that the setting ``key`` names, and its name for messages."""
    path = Path(source).expanduser()
    if not path.is_file():
        raise StudyError(f"{str(path)!r} is {'a folder, not a table' if path.is_dir() else 'not found'}", key=key)
    content = path.read_bytes()
    try:
        for magic, opener in _PACKED.items():
            if re.match(magic, content):
                content = _unpack(opener(io.BytesIO(content)), path.name)
        if content.startswith(_ZIP):
            content = _from_archive(content, path.name)
    except (OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error) as error:
        raise StudyError(f"{path.name} cannot be unpacked ({error}). It may be cut short: get it again.") from None
    for magic, advice in _FOREIGN.items():
        if re.match(magic, content[:512]):
            raise StudyError(f"{path.name} is {advice}.")
    return content, path.name


def read_sheets(content: bytes, label: str, encoding: str | None, section: str) -> list[Sheet]:
    """Read every worksheet of a workbook, or a text file as one sheet. ``section`` prefixes the keys in messages."""
    if content.startswith(_ZIP):
        return _read_workbook(content, label)
    return [split(decode(content, label, encoding, section), label)]


def read_lines(source: str | Path, key: str, encoding: str | None) -> list[str]:
    """Return the lines of a text file that are not empty, or the first column of a workbook."""
    content, label = load(source, key)
    if content.startswith(_ZIP):
        lines = [texts(row)[0] for row in _read_workbook(content, label)[0].rows.values()]
    else:
        lines = decode(content, label, encoding, key.rpartition(".")[0])
    return [line.strip() for line in lines if line.strip()]


def is_parquet(content: bytes) -> bool:
    # The end tells it from a text whose first name is the gene PAR1, and so does the byte after the start.
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or content[4:5] == b"\x15") and b"\0" in content


def read_parquet(content: bytes, label: str) -> Any:
    import pandas as pd

    try:
        return pd.read_parquet(io.BytesIO(content), engine="pyarrow")
    except ImportError:
        raise StudyError(f"{label} is a Parquet file, which needs pyarrow: pip install 'fusedbench[parquet]'") from None
    except (OSError, ValueError, NotImplementedError) as error:
        raise StudyError(f"{label} is not a readable Parquet file ({error})") from None


def _unpack(stream: IO[bytes], label: str) -> bytes:
    content = io.BytesIO()
    with stream:
        while block := stream.read(2**24):
            content.write(block)
            if content.tell() > MAX_BYTES:
                raise StudyError(f"{label} unpacks to over {MAX_BYTES / 2**30:g} GiB. Cut the table down first.")
    return content.getvalue()


def _from_archive(content: bytes, label: str) -> bytes:
    """Return the only file of a zip archive. A workbook is a zip archive too, and stays as it is."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
        if "[Content_Types].xml" in names:
            return content
        for pattern, advice in _ARCHIVES.items():
            if any(re.fullmatch(pattern, name) for name in names):
                raise StudyError(f"{label} is {advice}.")
        if len(names) != 1:
            raise StudyError(f"{label} is a zip archive of {len(names)} files. Unpack it, and name the table.")
        return _unpack(archive.open(names[0]), label)
    except zipfile.BadZipFile as error:
        raise StudyError(f"{label} is not a readable xlsx workbook or zip archive ({error})") from None


def _read_workbook(content: bytes, label: str) -> list[Sheet]:
    """Return the worksheets, with the hidden ones last."""
    import openpyxl

    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(_without_strict_names(content, label), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
                rows = enumerate(([tidy(value) for value in row] for row in sheet.iter_rows(values_only=True)), 1)
                filled = {line: row for line, row in rows if any(cell != "" for cell in row)}
                width = max(map(len, filled.values()), default=0)
                padded: Rows = {line: row + [""] * (width - len(row)) for line, row in filled.items()}
                hidden = sheet.sheet_state != "visible"
                sheets.append(Sheet(f"{label}, sheet {sheet.title!r}", padded, name=sheet.title, hidden=hidden))
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise StudyError(f"{label} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    if not sheets:
        raise StudyError(f"{label} has no worksheet that can be read. Save it again as xlsx or CSV.")
    return sorted(sheets, key=lambda sheet: sheet.hidden)


def _without_strict_names(content: bytes, label: str) -> io.BytesIO:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if b"purl.oclc.org/ooxml" not in _unpack(archive.open("_rels/.rels"), label):
        return io.BytesIO(content)
    usual = io.BytesIO()
    with zipfile.ZipFile(usual, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in archive.namelist():
            part = _unpack(archive.open(name), label)
            for strict, known in _STRICT_NAMES.items():
                part = part.replace(strict, known)
            copy.writestr(name, part)
    return usual
