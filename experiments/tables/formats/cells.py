"""The cells of a CSV, TSV or xlsx file, whatever its encoding and separator."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from .numerals import Cell, is_number

Rows = dict[int, list[Cell]]
"""The rows that hold anything, by their line in the file."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\ufeff\ufffe\uffff]")


@dataclass(frozen=True)
class Sheet:
    """A text file or one worksheet."""

    label: str
    rows: Rows
    name: str = ""
    separator: str = ""


def read_sheets(path: Path, *, encoding: str | None, key: str) -> list[Sheet]:
    """Read every worksheet of a workbook, or a text file as one sheet. ``key`` prefixes the settings in messages."""
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, path.name)
    if content.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ")):
        raise ValueError(f"{path.name} is compressed, or one of R's own files. Save it as plain CSV, TSV or xlsx.")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path.name} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    text = _decode(content, path.name, encoding, key)
    if binary := re.search("[\x00-\x08]", text):
        line = text.count("\n", 0, binary.start()) + 1
        raise ValueError(f"{path.name}, line {line}: holds bytes that are not text. Save it as CSV, TSV or xlsx.")
    return [_split(text, path.name)]


def tidy(value: object) -> Cell:
    """Return a number as a float, and anything else as text without stray white space."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def _decode(content: bytes, label: str, encoding: str | None, key: str) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if marked is None and content[:200].count(0) > len(content[:200]) / 3:
        marked = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise ValueError(f"{label} is damaged or cut short: byte {error.start} is not {error.encoding}") from None
        start = error.start
    line = len(content[: start + 1].splitlines())
    text = content.decode(encoding or "cp1252", errors="replace")
    # Western text has neither runs of accented letters, nor the pairs that are UTF-8 for one such letter.
    if "\ufffd" in text or (encoding is None and re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content)):
        raise ValueError(
            f"{label} is not UTF-8 (see line {line}), and does not read as {encoding or 'cp1252'}."
            f" Name its code page, as in {key}.encoding=cp1250, or save it as UTF-8."
        )
    if encoding is None:
        word = re.split(r'[,;\t"\r\n]', text[:start])[-1] + re.split(r'[,;\t"\r\n]', text[start : start + 30])[0]
        warnings.warn(
            f"{label} is not UTF-8, and was read in the Western Windows code page, where line {line} has {word!r}."
            f" If that is misspelt, name the code page, as in {key}.encoding=cp1250.",
            stacklevel=2,
        )
    return text


def _split(text: str, label: str) -> Sheet:
    lines = ["\n" if line.startswith("```") else line for line in io.StringIO(text, newline=None)]
    declared = re.fullmatch(r'"?sep=(.)"?\n?', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines[0] = "\n"
    separator = declared[1] if declared else _find_separator(lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    start = 1
    try:
        for fields in reader:
            if reader.line_num > start and "".join(lines[start - 1 : reader.line_num]).count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            row = [tidy(field) for field in fields]
            if any(row):
                rows[start] = row
            start = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{label}, line {start}: {error}") from None
    return Sheet(label, rows, separator=separator)


def _find_separator(lines: list[str]) -> str:
    """Pick the separator that gives the most rows of one width and, among equals, the most numbers."""
    sample = list(islice((line for line in lines if line.strip() and not line.startswith("#")), 60))

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(sample, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        even = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        return even, sum(is_number(field.strip()) for row in rows for field in row[:50])

    merits = {separator: merit(separator) for separator in "\t;,|"}
    best = max(merits, key=merits.__getitem__)
    # Blanks separate the fields of R's write.table, but they are also common inside names.
    return " " if merits[best][0] < len(sample) / 3 < merit(" ")[0] else best


def _read_workbook(content: bytes, label: str) -> list[Sheet]:
    import openpyxl

    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
                rows = enumerate(([tidy(value) for value in row] for row in sheet.iter_rows(values_only=True)), 1)
                filled = {line: row for line, row in rows if any(cell != "" for cell in row)}
                width = max(map(len, filled.values()), default=0)
                padded = {line: row + [""] * (width - len(row)) for line, row in filled.items()}
                sheets.append(Sheet(f"{label}, sheet {sheet.title!r}", padded, name=sheet.title))
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ValueError(f"{label} is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
    return sheets
