"""Find the source of a module and of what it imports, without running it."""

import ast
import importlib.util
import os
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from ..errors import StudyError
from .built_in_keys import OURS
from .imports import Source
from .loading import is_installed


def find_local(name: str, folders: Sequence[Path]) -> Source | None:
    """Read a module of the user's own: one in ``folders``, or on the path but outside the installed packages."""
    top = name.partition(".")[0]
    if top in (OURS, "__main__") or top in sys.stdlib_module_names:
        return None
    PathFinder.invalidate_caches()
    spec = PathFinder.find_spec(top, [str(folder) for folder in folders])
    if spec is None or spec.origin is None:
        # A bare folder yields to a real package of its name, as it does in Python.
        spec = _top_spec(top) or spec
    if spec is None or is_installed(_place(spec)):
        return None
    return _read(_descend(spec, name))


@cache
def find_installed(name: str) -> Source | None:
    """Read an installed module. The first reading is kept, because this process keeps its first import too."""
    spec = _top_spec(name.partition(".")[0])
    source = _read(spec and _descend(spec, name))
    return None if source and source.is_compiled else source  # Workers may have builds for other systems.


def _top_spec(name: str) -> ModuleSpec | None:
    """Ask the standard finders, and so pass over both ``sys.modules`` and our own snapshots."""
    finders = (finder for finder in sys.meta_path if not type(finder).__module__.startswith(OURS))
    return next((spec for finder in finders if (spec := finder.find_spec(name, None))), None)


def _descend(spec: ModuleSpec, name: str) -> ModuleSpec | None:
    for part in name.split(".")[spec.name.count(".") + 1 :]:
        child = PathFinder.find_spec(part, list(spec.submodule_search_locations or []))
        if child is None:
            return None
        spec = child
    return spec


def _place(spec: ModuleSpec) -> Path:
    return Path(spec.origin or next(iter(spec.submodule_search_locations or []), ""))


def _read(spec: ModuleSpec | None) -> Source | None:
    if spec is None:
        return None
    place, is_package = _place(spec), spec.submodule_search_locations is not None
    if spec.origin is None:
        return Source(str(place), b"", is_package) if is_package else None
    return Source(str(place), place.read_bytes(), is_package) if place.is_file() else None


def imported_names(name: str, source: Source) -> Iterator[str]:
    """Yield what a module imports anywhere in its text: ``a.b`` for ``import a.b`` and for ``from a import b``."""
    package = name if source.is_package else name.rpartition(".")[0]
    for level, dotted in () if source.is_compiled else _import_statements(source):
        if level == 0:
            yield dotted
        elif package.count(".") + 1 >= level and package:
            yield importlib.util.resolve_name("." * level + dotted, package)


def added_folders(source: Source) -> Iterator[Path]:
    """Guess the folders that a module adds to ``sys.path``, also within a function, from the texts in those calls."""
    nodes = ast.walk(ast.parse(source.text)) if b"sys.path" in source.text and not source.is_compiled else ()
    for node in nodes:
        if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("sys.path."):
            constants = sorted(
                (it for it in ast.walk(node) if isinstance(it, ast.Constant)), key=lambda it: it.col_offset
            )
            if parts := [it.value for it in constants if isinstance(it.value, str)]:
                base = Path(source.path).parent if "__file__" in ast.unparse(node) else Path.cwd()
                if os.path.isdir(folder := os.path.normpath(base.joinpath(*parts))):  # noqa: PTH112 (it never raises)
                    yield Path(folder)


@cache
def _import_statements(source: Source) -> list[tuple[int, str]]:
    try:
        pending: list[ast.AST] = [ast.parse(source.text, source.path)]
    except (SyntaxError, ValueError) as error:
        raise StudyError(f"{source.path} is not valid Python: {error}") from None
    found = []
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                parts = [node.module, None if alias.name == "*" else alias.name]
                found.append((node.level, ".".join(filter(None, parts))))
        elif isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
            pending += node.orelse
        elif isinstance(node, ast.Call) and node.args and isinstance(first := node.args[0], ast.Constant):
            if isinstance(first.value, str) and ast.unparse(node.func).endswith("import_module"):
                found.append((len(first.value) - len(first.value.lstrip(".")), first.value.lstrip(".")))
        else:
            pending += ast.iter_child_nodes(node)
    return found
