"""Watch which of a user's files are run, by Python's audit events. Adapters raise ``fusedbench.load``."""

import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

_FILE_ARGUMENT = {"exec": 0, "import": 1, "ctypes.dlopen": 0, "fusedbench.load": 0}
_watchers: list[set[str]] = []


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if _watchers and event in _FILE_ARGUMENT and (name := arguments[_FILE_ARGUMENT[event]]):
        _watchers[-1].add(str(getattr(name, "co_filename", name)))


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


@contextmanager
def watching(loaded: set[Path]) -> Iterator[None]:
    """Add to ``loaded`` the files of code that are run within, and are neither installed nor ours."""
    _listen()
    _watchers.append(set())
    try:
        yield
    finally:
        for name in _watchers.pop():
            with suppress(OSError, ValueError):
                if (path := Path(name).absolute()).is_file() and not is_installed(path) and not _is_ours(path):
                    loaded.add(path)


def is_installed(path: Path) -> bool:
    libraries = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(map(path.is_relative_to, libraries))


def _is_ours(path: Path) -> bool:
    root = Path(__file__).parents[2]
    return any(path.is_relative_to(root / name) for name in ("simulate", "estimators", "experiments", "reports"))
