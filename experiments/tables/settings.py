"""The ``data`` keys, checked and frozen. conf/fit.yaml gives their meanings."""

import codecs
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args

from ..config.values import choice, flag, is_number, mapping, positive, text, whole
from ..errors import StudyError
from .formats import NO_HEADER, Source, as_text, tidy

MAX_VARIABLES = 2000

_OF_RAW_ROWS = (
    *("samples", "covariates", "subject", "subject_separator", "time", "names_from", "values_from"),
    *("missing", "max_missing", "constant", "transform", "most_variable", "duplicates"),
)


def is_cls(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) and os.fspath(source).lower().removesuffix(".gz").endswith(".cls")


def parse_name(key: str, value: Any) -> str:
    if isinstance(value, bool):
        raise StudyError(f"a name was read as {str(value).lower()}. Put it in quotes.", key=key)
    text(key, value)
    return as_text(tidy(value))


def parse_names(key: str, value: Any) -> tuple[str, ...]:
    """Take one name as a list of one."""
    if hasattr(value, "tolist"):  # such as a DataFrame's columns
        value = value.tolist()
    if value is None:
        return ()
    names = tuple(parse_name(key, item) for item in (value if isinstance(value, list) else [value]))
    if len(set(names)) < len(names):
        raise StudyError(f"{max(names, key=names.count)!r} is listed twice", key=key)
    return names


def _source(key: str, value: Any) -> Source:
    return value


def _path(key: str, value: Any) -> Source:
    """Name the classes of a list of files by those files."""
    if isinstance(value, Mapping):
        names = parse_names(key, list(value))
    elif isinstance(value, list) and all(isinstance(item, str | os.PathLike) for item in value):
        paths = [Path(item) for item in value]
        stems = [Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", path.name)).stem for path in paths]
        if len(set(stems)) < len(stems):
            stems = [path.parent.name for path in paths]
        if len(set(stems)) < len(stems) or not all(stems):
            raise StudyError("these files' names do not tell classes apart. Write {A: a.csv, B: b.csv}.", key=key)
        names = tuple(stems)
    elif isinstance(value, list):
        names = tuple(str(k + 1) for k in range(len(value)))
    else:
        return value
    if not value:
        raise StudyError("name a table, or one for each class", key=key)
    return dict(zip(names, value.values() if isinstance(value, Mapping) else value, strict=True))


def _sizes(key: str, value: Any) -> dict[str, int] | tuple[int, ...]:
    def size(item: Any) -> int:
        return whole(key, int(item) if isinstance(item, str) and item.isdecimal() else item, 3)

    if isinstance(value, Mapping):
        return {parse_name(key, name): size(item) for name, item in value.items()}
    return tuple(map(size, value if isinstance(value, list) else [value]))


def _file(key: str, value: Any) -> Source:
    if not isinstance(value, str | os.PathLike):
        raise StudyError(f"must name a file, got {type(value).__name__}", key=key)
    return value


def _encoding(key: str, value: Any) -> str:
    name = parse_name(key, value)
    try:
        b"a".decode(codecs.lookup(name).name, errors="ignore")
    except LookupError:
        raise StudyError(f"{name!r} is unknown. Try one such as cp1250.", key=key) from None
    return name


def _decimal(key: str, value: Any) -> str:
    return choice(key, {".": "point", ",": "comma"}.get(str(value), value), ("point", "comma"))


def _header(key: str, value: Any) -> int:
    if value is False:
        return NO_HEADER
    if not is_number(value) or value < 1:
        raise StudyError(f"must be the header's line number, or false if there is none, got {value!r}", key=key)
    return whole(key, value, 1)


def _classes(key: str, value: Any) -> dict[str, tuple[str, ...]]:
    if isinstance(value, Mapping):
        kept = {parse_name(key, name): parse_names(f"{key}.{name}", levels) for name, levels in value.items()}
    else:
        kept = {"": parse_names(key, value)}
    if not all(kept.values()):
        raise StudyError("name the classes to keep, or give null to keep all", key=key)
    return kept


def _share(key: str, value: Any) -> float:
    if not is_number(value) or not 0 <= value < 1:
        raise StudyError(f"must be a share from 0 to below 1, such as 0.2, got {value!r}", key=key)
    return float(value)


def _most_variable(key: str, value: Any) -> int:
    if whole(key, value, 2) > MAX_VARIABLES:
        raise StudyError(f"a fit takes up to {MAX_VARIABLES} variables, got {value!r}", key=key)
    return int(value)


def _standardize(key: str, value: Any) -> str:
    if value != "pooled" and not isinstance(value, bool):
        raise StudyError(f"must be true, false or pooled, got {value!r}", key=key)
    return {True: "class", False: "none", "pooled": "pooled"}[value]


_Name = Annotated[str | None, parse_name]
_Names = Annotated[tuple[str, ...], parse_names]


@dataclass(frozen=True)
class DataKeys:
    """Where a table is, and how to read and prepare it. Each key is annotated with the function that checks it."""

    path: Annotated[Source, _path]
    """A table, or a dict with the table of each class."""
    factors: _Names = ()
    """The key ``group``."""
    samples: Annotated[Source | None, _source] = None
    extra_samples: Annotated[bool, flag] = False
    transpose: Annotated[bool | None, flag] = None
    """None leaves it to the format and the sample sheet."""
    id: _Name = None
    sheet: _Name = None
    samples_sheet: _Name = None
    header: Annotated[int | None, _header] = None
    encoding: Annotated[str | None, _encoding] = None
    decimal: Annotated[str | None, _decimal] = None
    classes: Annotated[Mapping[str, tuple[str, ...]], _classes] = field(default_factory=dict)
    """The levels to keep, by column. Those that were given without a column stand under the empty name."""
    variables: Annotated[tuple[str, ...] | None, parse_names] = None
    variables_file: Annotated[Source | None, _file] = None
    ignore: _Names = ()
    duplicates: Annotated[str | None, partial(choice, options=("number", "mean"))] = None
    missing_codes: _Names = ()
    max_missing: Annotated[float | None, _share] = None
    missing: Annotated[str | None, partial(choice, options=("drop_samples", "drop_variables", "impute"))] = None
    constant: Annotated[str | None, partial(choice, options=("drop",))] = None
    transform: Annotated[str | None, partial(choice, options=("log", "rank_normal", "clr"))] = None
    pseudocount: Annotated[float, positive] = 0.0
    most_variable: Annotated[int | None, _most_variable] = None
    standardize: Annotated[str, _standardize] = "none"
    """``none``, ``class`` or ``pooled``."""
    covariates: _Names = ()
    categorical: _Names = ()
    """The covariates whose numbers are codes of categories."""
    subject: _Name = None
    subject_separator: Annotated[str | None, text] = None
    time: _Name = None
    sizes: Annotated[Mapping[str, int] | tuple[int, ...] | None, _sizes] = None
    """The samples behind each class's matrix, if the table holds matrices."""
    names_from: _Name = None
    values_from: _Name = None
    variables_table: Annotated[Source | None, _source] = None
    variables_sheet: _Name = None
    label_by: _Name = None
    colour_by: _Name = None
    key: str = "data"
    """Where these settings stand in the config, for messages."""

    @property
    def has_subjects(self) -> bool:
        return self.subject is not None or self.subject_separator is not None

    @property
    def columns(self) -> list[str]:
        """The columns that the keys name as descriptions of the samples. They are never variables."""
        return [name for name in (*self.factors, *self.classes, *self.covariates, self.subject, self.time) if name]


_PARSERS = {
    "group" if key.name == "factors" else key.name: get_args(key.type)[1]
    for key in fields(DataKeys)
    if key.name != "key"
}


def parse_data(key: str, node: Mapping[str, Any], *, grouped: bool = True) -> DataKeys:
    """Check the section ``key`` of a config. A key that is absent or null has its default."""
    given = {name: value for name, value in mapping(key, node, _PARSERS).items() if value is not None}
    if "path" not in given:
        raise StudyError(f"name the table to fit, as in {key}.path=table.csv {key}.group=COLUMN", key=f"{key}.path")
    parsed = {name: _PARSERS[name](f"{key}.{name}", value) for name, value in given.items()}
    factors = parsed.pop("group", ())
    if not factors and (is_cls(parsed.get("samples")) or isinstance(parsed["path"], dict)):
        factors = ("class",)
    if grouped and not factors and "sizes" not in parsed:
        raise StudyError(
            f"name the column that gives each sample's class, as in {key}.group=diagnosis", key=f"{key}.group"
        )
    for part in ("samples_sheet", "extra_samples"):
        if parsed.get(part) and "samples" not in parsed:
            raise StudyError(f"has no effect without {key}.samples", key=f"{key}.{part}")
    if "variables_sheet" in parsed and "variables_table" not in parsed:
        raise StudyError(f"has no effect without {key}.variables_table", key=f"{key}.variables_sheet")
    if unlisted := [name for name in parsed.get("categorical", ()) if name not in parsed.get("covariates", ())]:
        raise StudyError(f"also list {unlisted[0]!r} in {key}.covariates", key=f"{key}.categorical")
    if "sizes" in parsed and (of_rows := [name for name in _OF_RAW_ROWS if parsed.get(name)]):
        raise StudyError(f"needs raw rows, but with {key}.sizes the table holds matrices", key=f"{key}.{of_rows[0]}")
    if "pseudocount" in parsed and parsed.get("transform") not in ("log", "clr"):
        raise StudyError(f"has no effect without {key}.transform=log or clr", key=f"{key}.pseudocount")
    if "max_missing" in parsed and parsed.get("missing") == "drop_variables":
        raise StudyError(
            f"has no effect with {key}.missing=drop_variables, which allows none", key=f"{key}.max_missing"
        )
    if "variables" in parsed and "variables_file" in parsed:
        raise StudyError(f"replaces {key}.variables, so give only one", key=f"{key}.variables_file")
    if parsed.get("transform") == "rank_normal":
        parsed["standardize"] = "class"  # Scores have one spread in all classes, and so must their permutations.
    return DataKeys(factors=factors, key=key, **parsed)
