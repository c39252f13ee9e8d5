"""A table in its three forms: on the page, as CSV and as LaTeX. In each, a user's text stays text."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

Row = Mapping[str, Any]

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},  # After a line break these would be read as its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    rows: Sequence[Row]
    note: str = ""
    shown: Sequence[Row] | None = None
    """A form for reading, on the page and in LaTeX. The CSV keeps ``rows``."""
    folded: bool = False
    header: Sequence[str] = ()
    """Given this, the files are written even if there are no rows."""

    @property
    def text(self) -> tuple[list[str], list[list[str]]]:
        """The header and the body for reading."""
        rows = self.rows if self.shown is None else self.shown
        header = _columns(rows) or list(self.header)
        return header, [[number(row.get(name, "")) for name in header] for row in rows]

    def csv(self) -> bytes:
        buffer, header = io.StringIO(), _columns(self.rows) or self.header
        body = ([row.get(name, "") for name in header] for row in self.rows)
        csv.writer(buffer, lineterminator="\n").writerows(map(_cell, line) for line in (header, *body))
        # Without a byte-order mark, Excel misreads what is not ASCII.
        return buffer.getvalue().encode("utf-8" if buffer.getvalue().isascii() else "utf-8-sig")

    def latex(self) -> bytes:
        header, body = self.text
        first, *rest = (
            " & ".join("".join(_LATEX.get(letter, letter) for letter in cell) for cell in line) + r" \\"
            for line in (header, *body)
        )
        start = r"% Needs \usepackage{booktabs}." + "\n" + rf"\begin{{tabular}}{{{'l' * len(header)}}}"
        return "\n".join([start, r"\toprule", first, r"\midrule", *rest, r"\bottomrule", "\\end{tabular}\n"]).encode()


def number(value: Any) -> str:
    """Write a number to four digits, and leave text as it is."""
    if not isinstance(value, Real) or isinstance(value, Integral):
        return str(value)
    size = abs(float(value))
    return "" if math.isnan(size) else f"{value:.0f}" if 1e3 <= size < 1e6 else f"{value:.4g}"


def with_interval(value: float, lower: float, upper: float) -> str:
    return number(value) + ("" if math.isnan(lower) else f" [{number(lower)}, {number(upper)}]")


def _columns(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value  # or it would be a formula
    return value if isinstance(value, Integral) else "" if math.isnan(value) else f"{value:.8g}"
