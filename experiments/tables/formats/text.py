"""The lines and fields of a text file, whatever its encoding and separator."""

import csv
import re
import warnings
from collections import Counter
from itertools import islice

from ...errors import StudyError
from ...files import evident_encoding
from .cells import JOINT, Rows, Sheet, texts, tidy
from .numerals import is_number

_COMMENT = re.compile(r'#|[!^]|"(# |[!^])')
_METADATA = re.compile(r'"?([!^](series|sample|platform|dataset|subset|database)[_ ]|#q2:)', re.IGNORECASE)


def decode(content: bytes, label: str, encoding: str | None, key: str) -> list[str]:
    """Return the lines, without their ends."""
    text = _decode(content, label, encoding, key).replace("\r\n", "\n").replace("\r", "\n")
    if binary := [place for code in range(9) if (place := text.find(chr(code))) >= 0]:
        line = text.count("\n", 0, min(binary)) + 1
        raise StudyError(f"{label}, line {line}: holds bytes that are not text. Save it as CSV, TSV or xlsx.")
    return text.split("\n")


def split(lines: list[str], label: str) -> Sheet:
    """Split lines into fields, and set the comments aside."""
    lines = ["" if line.startswith("```") else line for line in lines]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    sample = list(islice((line for line in lines if line.strip() and not _COMMENT.match(line)), 60))
    separator = declared[1] if declared else _find_separator(sample)
    comments = _take_comments(lines, sample, separator)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: Rows = {}
    start = 1
    try:
        for row in reader:
            if reader.line_num > start and "".join(lines[start - 1 : reader.line_num]).count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            if any(map(tidy, row)):
                rows[start] = JOINT.join(row)
            start = reader.line_num + 1
    except csv.Error as error:
        raise StudyError(f"{label}, line {start}: {error}") from None
    return Sheet(label, rows, separator=separator, comments=comments)


def _take_comments(lines: list[str], sample: list[str], separator: str) -> dict[int, list[str]]:
    """Blank the comments, and return them. A line of the table's width is none: a header or name may start with #."""
    widths = Counter(len(_fields(line, separator)) for line in sample[::-1])
    usual = max(widths, key=widths.__getitem__, default=0)
    comments, quoted = {}, False
    for number, line in enumerate(lines, 1):
        if not quoted and _COMMENT.match(line):
            row = texts(_fields(line, separator))
            full = len(row) >= usual and any(row[1:]) and not any(row[usual:])
            if _METADATA.match(line) or not full:
                comments[number], lines[number - 1] = row, ""
                continue
        if '"' in line:
            quoted = _ends_quoted(line, separator, quoted)
    return comments


def _ends_quoted(line: str, separator: str, quoted: bool) -> bool:
    """Tell whether a quoted field runs on into the next line. An inch sign inside a field opens none."""
    if line.count('"') % 2 == 0:
        return quoted
    return not quoted and (line.startswith('"') or f'{separator}"' in line)


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _decode(content: bytes, label: str, encoding: str | None, key: str) -> str:
    marked = evident_encoding(content)
    try:
        return content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise StudyError(f"{label} is damaged or cut short: byte {error.start} is not {error.encoding}") from None
        start = error.start
    if re.search(rb"[\x00-\x08]", content[:4096]):
        raise StudyError(f"{label} is neither text nor of a format that is known. Save it as CSV, TSV or xlsx.")
    line = len(content[: start + 1].splitlines())
    text = content.decode(encoding or "cp1252", errors="replace")
    # Western text has neither runs of accented letters, nor the pairs that are UTF-8 for one such letter.
    if "\ufffd" in text or (encoding is None and re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content)):
        raise StudyError(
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


def _find_separator(sample: list[str]) -> str:
    """Pick the separator that gives the most rows of one width and, among equals, the most numbers."""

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
