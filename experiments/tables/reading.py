"""How to read a table. conf/fit.yaml gives the defaults and meanings."""

from dataclasses import dataclass

from .table import Source


@dataclass(frozen=True)
class Data:
    """Where a table is, and how to read it."""

    path: Source
    samples: Source | None = None
    transpose: bool = False
    id: str | None = None
    variables: tuple[str, ...] | None = None
    ignore: tuple[str, ...] = ()
    extra_samples: bool = False
    sheet: str | None = None
    samples_sheet: str | None = None
    header: int | None = None
    encoding: str | None = None
    decimal: str | None = None
