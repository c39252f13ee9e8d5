"""What travels to workers besides settings: the user's modules, the files they name, and saved truths.

Modules are imported from the snapshot that was hashed, so a file edited during a run cannot change its results.
"""

import atexit
import importlib
import importlib.abc
import importlib.util
import linecache
import pickle
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import StudyError, hint


@dataclass(frozen=True)
class Source:
    """The text of one module. A namespace package has a folder for its path, and no text."""

    path: str
    text: bytes
    is_package: bool = False

    @property
    def folder(self) -> Path:
        return Path(self.path).parent if self.path.endswith(".py") else Path(self.path)


@dataclass(frozen=True)
class Bundle:
    """Everything that a worker with no shared file system needs, apart from installed packages."""

    modules: Mapping[str, Source] = field(default_factory=dict)
    installed: Mapping[str, str] = field(default_factory=dict)
    """Checksums of the installed modules that the keys depend on, for workers to compare with their own."""
    files: Mapping[str, tuple[str, bytes]] = field(default_factory=dict)
    """Absolute path and content, by the parameter value that names the file."""
    truths: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    interactive: Mapping[str, bytes] = field(default_factory=dict)
    """Pickled functions of a notebook or script, by their ``__main__`` name."""
    revision: int = 0
    """The number of changes to built-in numbers that the driver knows, for workers to compare with their own."""
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells apart the runs that share a worker."""

    def function(self, target: str) -> Any:
        """Return the function of a dotted name. Call it inside ``importable(self.modules)``."""
        return pickle.loads(self.interactive[target]) if target in self.interactive else locate(target)

    def localise(self, value: Any) -> Any:
        """Copy parameters, with the name of each bundled file replaced by a path that is valid here."""
        if isinstance(value, Mapping):
            return {key: self.localise(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.localise(item) for item in value]
        if isinstance(value, str) and value in self.files:
            return _unpack(*self.files[value])
        return value


def _unpack(path: str, content: bytes) -> str:
    """Use the original where it is at hand and unchanged, since a script may look for its neighbours."""
    try:
        if Path(path).read_bytes() == content:
            return path
    except OSError:
        pass
    return _temporary_copy(Path(path).name, content)


@cache
def _temporary_copy(name: str, content: bytes) -> str:
    folder = tempfile.mkdtemp(prefix="fusedbench-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    Path(folder, name).write_bytes(content)
    return str(Path(folder, name))


def locate(target: str) -> Any:
    """Import the object that a dotted name such as ``my_module.my_method`` refers to."""
    first, *rest = target.split(".")
    found, name = importlib.import_module(first), first
    for part in rest:
        if not hasattr(found, part) and hasattr(found, "__path__") and importlib.util.find_spec(f"{name}.{part}"):
            found = importlib.import_module(f"{name}.{part}")
        elif hasattr(found, part):
            found = getattr(found, part)
        else:
            public = [option for option in dir(found) if option[0] != "_" and callable(getattr(found, option))]
            raise StudyError(f"{name} has no '{part}'. {hint(part, public)}")
        name = f"{name}.{part}"
    return found


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, modules: Mapping[str, Source]) -> None:
        self.modules = modules

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        source = self.modules.get(name)
        if source is None:
            return None
        spec = ModuleSpec(name, self, origin=source.path, is_package=source.is_package)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(source.folder)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.modules[module.__name__]
        # Tracebacks then show the lines that ran, even where the file does not exist.
        lines = importlib.util.decode_source(source.text).splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.text), None, lines, source.path)
        exec(compile(source.text, source.path, "exec", dont_inherit=True), module.__dict__)


@contextmanager
def importable(modules: Mapping[str, Source]) -> Iterator[None]:
    """Serve imports from ``modules``, and afterwards put back whatever had their names."""
    hidden = {name: sys.modules.pop(name) for name in modules if name in sys.modules}
    importer = _Importer(modules)
    sys.meta_path.insert(0, importer)
    try:
        yield
    finally:
        sys.meta_path.remove(importer)
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)
