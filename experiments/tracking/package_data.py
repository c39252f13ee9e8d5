"""Find the data files that a user's code may read through ``importlib.resources`` or ``pkgutil``."""

import ast
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from .imports import Source

_READING = re.compile(r"\b(files|get_data|path|(read|open)_(text|binary))\(")
_CODE_SUFFIXES = (".py", ".pyc", ".pyi", ".so", ".pyd")


def reads_data(imported: Iterable[str], code: bytes) -> bool:
    """Tell whether some code, which imports these dotted names, can read package data."""
    readers = ["importlib.resources", "importlib_resources"]
    if b"get_data" in code:
        readers.append("pkgutil")
    return any(f"{name}.".startswith(f"{reader}.") for name in imported for reader in readers)


def named_by_readers(source: Source) -> list[str]:
    """List the texts in expressions that read data, such as both in ``files("my_package") / "a.csv"``."""
    texts = []
    for node in ast.walk(ast.parse(source.text)):
        if isinstance(node, ast.Call | ast.BinOp) and _READING.search(ast.unparse(node)):
            texts += [it.value for it in ast.walk(node) if isinstance(it, ast.Constant) and isinstance(it.value, str)]
    return texts


def data_files(source: Source) -> dict[str, Path]:
    """Give the data of a top-level package or module, by their paths within its folder.

    A package owns all the files in its folder. A lone module shares its folder, and owns those that it names.
    """
    folder = Path(source.path).parent if source.is_file else Path(source.path)
    if source.is_package:
        return {path.relative_to(folder).as_posix(): path for path in _files_below(folder)}
    names = [] if source.is_compiled else named_by_readers(source)
    return {name: folder / name for name in names if os.path.isfile(folder / name)}  # noqa: PTH113 (it never raises)


def _files_below(folder: Path) -> Iterator[Path]:
    """Pass over code, hidden files, caches and the output folders of studies."""
    for path in folder.iterdir():
        if path.name.startswith(".") or path.name == "__pycache__":
            continue
        if path.is_dir() and not (path / "store" / "layout.json").exists():
            yield from _files_below(path)
        elif path.is_file() and path.suffix not in _CODE_SUFFIXES:
            yield path
