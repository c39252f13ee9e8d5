"""Read a CSV file of values as a user would type them from a paper. This knows nothing of the study."""

import csv
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...errors import StudyError, hint
from ...files import evident_encoding

COLUMNS = ("metric", "value", "standard_error", "q1", "q3", "replicates", "summary", "note")
"""The columns that do not say where a value belongs."""
_NO_VALUE = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "nan")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_WITH_ERROR = re.compile(r"(.+?)\s*(?:\((.+)\)|(?:±|\+/?-)(.+))")


@dataclass(frozen=True)
class PublishedValue:
    row: int
    """Its line in the file, from 1."""
    place: dict[str, Any]
    """The entries that say where it belongs, by column."""
    metric: str
    text: str
    value: float
    rounding: float
    """Half a unit of its last printed digit."""
    standard_error: float | None = None
    q1: float | None = None
    q3: float | None = None
    replicates: int | None = None
    summary: str | None = None
    """``mean`` or ``median``, if the row itself shows which."""
    point: int | None = None
    """On a surface, the flat index of the grid point that ``place`` names."""


class RowError(StudyError):
    def __init__(self, file: str, row: int, reason: str) -> None:
        super().__init__(f"{file}, row {row}: {reason}", key="published")


def read_values(path: Path, name: str) -> list[PublishedValue]:
    """Comments, empty lines and rows without a value are passed over."""
    lines = [(row, line) for row, line in enumerate(_text(path, name).splitlines(), 1) if line.strip(' \t,;"')]
    lines = [(row, line) for row, line in lines if not line.lstrip(' "').startswith("#")]
    if not lines:
        raise StudyError(f"{name} is empty", key="published")
    delimiter = max(",;\t", key=lines[0][1].count)
    (top, header), *body = ((row, _fields(line, delimiter, name, row)) for row, line in lines)
    header = [column.lower() if column.lower() in (*COLUMNS, "method", "group") else column for column in header]
    _check_header(header, name, top)
    found = []
    for row, fields in body:
        if any(fields[len(header) :]) or any(text for column, text in zip(header, fields, strict=False) if not column):
            raise RowError(name, row, "it has more entries than there are columns. Quote an entry that has a comma.")
        entries = {column: text for column, text in zip(header, fields, strict=False) if text}
        try:
            if len(fields) <= header.index("value"):
                raise StudyError("it ends before the column 'value'")
            if entries.get("value", "").lower() not in _NO_VALUE:
                found.append(_value(row, entries, decimal_comma=delimiter == ";"))
        except StudyError as error:
            raise RowError(name, row, str(error)) from None
    if not found:
        raise StudyError(f"{name} has no values", key="published")
    return found


def _text(path: Path, name: str) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StudyError(f"{name} cannot be read: {error.strerror}", key="published") from None
    try:
        text = content.decode(evident_encoding(content) or "utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")  # as Excel saves it
    if "\0" in text:
        raise StudyError(f"{name} is not a text file. Save it as CSV.", key="published")
    return text


def _fields(line: str, delimiter: str, name: str, row: int) -> list[str]:
    try:
        return [text.strip() for text in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise RowError(name, row, str(error)) from None


def _check_header(header: list[str], name: str, row: int) -> None:
    for column in filter(None, header):
        if header.count(column) > 1:
            raise RowError(name, row, f"the column '{column}' appears twice")
    for column in "metric", "value":
        if column not in header:
            raise RowError(name, row, f"there is no column '{column}'. The columns are: {', '.join(header)}.")


def _value(row: int, entries: dict[str, str], *, decimal_comma: bool) -> PublishedValue:
    if "metric" not in entries:
        raise StudyError("it names no metric")
    if both := _WITH_ERROR.fullmatch(entries["value"]):
        entries = entries | _split_error(both[1], both[2] or both[3], entries, in_parentheses=bool(both[2]))
    printed = {}
    for column in "value", "standard_error", "q1", "q3", "replicates":
        if entries.get(column, "").lower() not in _NO_VALUE:
            number = read_number(entries[column].strip("() "), decimal_comma=decimal_comma)
            if number is None:
                raise StudyError(f"'{entries[column]}' is not a number", key=column)
            printed[column] = number
    given: dict[str, Any] = {column: float(number) for column, number in printed.items()}
    _check_numbers(given)
    if "replicates" in given:
        given["replicates"] = int(given["replicates"])
    summary = entries.get("summary", "").lower() or ("median" if "q1" in given else None)
    if summary not in (None, "mean", "median"):
        raise StudyError(f"'{summary}' is unknown. {hint(summary, ['mean', 'median'])}", key="summary")
    place = {column: text for column, text in entries.items() if column not in COLUMNS}
    rounding = half_unit(printed["value"])
    return PublishedValue(row, place, entries["metric"], entries["value"], rounding=rounding, summary=summary, **given)


def _split_error(value: str, error: str, entries: dict[str, str], *, in_parentheses: bool) -> dict[str, str]:
    if "standard_error" in entries:
        raise StudyError("it gives the standard error twice")
    if in_parentheses and error.strip().isdigit() and int(error) and re.search(r"[.,]\d", value):
        raise StudyError(f"({error}) could be the standard error, or its last digits. Write it with a decimal point.")
    return {"value": value, "standard_error": error}


def _check_numbers(given: dict[str, float]) -> None:
    if given.get("standard_error", 0) < 0:
        raise StudyError("cannot be negative", key="standard_error")
    if ("q1" in given) != ("q3" in given):
        raise StudyError("give both q1 and q3, or neither")
    if "q1" in given and given["q1"] > given["q3"]:
        raise StudyError("q1 is above q3")
    if given.get("replicates", 1) < 1 or given.get("replicates", 1) % 1:
        raise StudyError("must be a whole number from 1", key="replicates")


def read_number(text: str, *, decimal_comma: bool = False) -> Decimal | None:
    """Keep the printed digits of a number such as ``.80``, ``1,234``, ``2.5e-3`` or ``12.5%``."""
    text = "".join(text.replace("\N{MINUS SIGN}", "-").split())
    digits = text.removesuffix("%")
    if _THOUSANDS.fullmatch(digits) and not decimal_comma:
        digits = digits.replace(",", "")
    digits = digits.replace(",", ".")
    if not _NUMBER.fullmatch(digits) or math.isinf(float(digits)):
        return None
    return Decimal(digits).scaleb(-2) if text.endswith("%") else Decimal(digits)


def half_unit(number: Decimal) -> float:
    return float(Decimal("0.5").scaleb(int(number.as_tuple().exponent)))
