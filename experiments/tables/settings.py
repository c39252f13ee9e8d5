"""The ``data`` keys, checked and frozen. conf/fit.yaml gives their meanings."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..config.values import choice, flag, mapping, text, whole
from ..errors import StudyError
from .formats import Source, as_text, tidy

FILE_KEYS = ("path", "samples")
LIST_KEYS = ("group", "variables", "ignore")
NAME_KEYS = ("id", "sheet", "samples_sheet", "decimal")
"""The keys that take a file, a list of names, and a name. On the command line, all are taken as they are typed."""


@dataclass(frozen=True)
class Data:
    """Where a table is, and how to read and prepare it."""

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
    factors: tuple[str, ...] = ()
    """The key ``group``."""
    transform: str | None = None
    standardize: str = "none"
    """``none``, ``class`` or ``pooled``."""
    key: str = "data"
    """Where these settings stand in the config, for messages."""


def parse_data(key: str, node: Mapping[str, Any], *, grouped: bool = True) -> Data:
    """Check the section ``key`` of a config. A key that is absent or null has its default."""
    known = ["group", *(field.name for field in fields(Data) if field.name not in ("factors", "key"))]
    node = {part: node.get(part) for part in known} | mapping(key, node, known)
    if node["path"] is None:
        raise StudyError(f"{key}.path: name the table to fit, as in {key}.path=table.csv {key}.group=COLUMN")
    factors = parse_names(f"{key}.group", node["group"])
    if grouped and not factors:
        raise StudyError(f"{key}.group: name the column that gives each sample's class, as in {key}.group=diagnosis")
    given = [part for part in ("id", "sheet", "samples_sheet", "encoding") if node[part] is not None]
    names: dict[str, Any] = {part: parse_name(f"{key}.{part}", node[part]) for part in given}
    try:
        b"".decode(codecs.lookup(names.get("encoding", "utf-8")).name)
    except LookupError:
        raise StudyError(f"{key}.encoding: {names['encoding']!r} is unknown. Try one such as cp1250.") from None
    for part in ("samples_sheet", "extra_samples"):
        if node[part] and node["samples"] is None:
            raise StudyError(f"{key}.{part}: has no effect without {key}.samples")
    decimal = {".": "point", ",": "comma"}.get(str(node["decimal"]), node["decimal"])
    return Data(
        path=node["path"],
        samples=node["samples"],
        transpose=node["transpose"] is not None and flag(f"{key}.transpose", node["transpose"]),
        variables=None if node["variables"] is None else parse_names(f"{key}.variables", node["variables"]),
        ignore=parse_names(f"{key}.ignore", node["ignore"]),
        extra_samples=node["extra_samples"] is not None and flag(f"{key}.extra_samples", node["extra_samples"]),
        header=None if node["header"] is None else whole(f"{key}.header", node["header"], 1),
        decimal=None if decimal is None else choice(f"{key}.decimal", decimal, ("point", "comma")),
        factors=factors,
        transform=None
        if node["transform"] is None
        else choice(f"{key}.transform", node["transform"], ("log", "rank_normal", "clr")),
        standardize="class"
        if node["transform"] == "rank_normal"
        else _standardize(f"{key}.standardize", node["standardize"]),
        key=key,
        **names,
    )


def parse_name(key: str, value: Any) -> str:
    if isinstance(value, bool):
        raise StudyError(f"{key}: a name was read as {str(value).lower()}. Put it in quotes.")
    text(key, value)
    return as_text(tidy(value))


def parse_names(key: str, value: Any) -> tuple[str, ...]:
    """Take one name as a list of one."""
    names = tuple(
        parse_name(key, item) for item in (value if isinstance(value, list) else [value] * (value is not None))
    )
    if len(set(names)) < len(names):
        raise StudyError(f"{key}: {max(names, key=names.count)!r} is listed twice")
    return names


def _standardize(key: str, value: Any) -> str:
    if value not in (None, "pooled") and not isinstance(value, bool):
        raise StudyError(f"{key}: must be true, false or pooled, got {value!r}")
    return {True: "class", False: "none", None: "none", "pooled": "pooled"}[value]
