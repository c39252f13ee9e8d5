"""Import a user's modules from the snapshot that was hashed, so that an edit during a run changes no result."""

import importlib.abc
import importlib.util
import linecache
import multiprocessing
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.resources.abc import TraversableResources
from pathlib import Path
from types import ModuleType
from typing import Any

from ..errors import StudyError, hint
from .loading import is_installed
from .snapshot import Snapshot


@dataclass(frozen=True)
class Source:
    """The content of one module's file. A namespace package has a folder for its path, and no content."""

    path: str
    text: bytes
    is_package: bool = False

    @property
    def is_file(self) -> bool:
        return self.path.endswith(".py") or bool(self.text)

    @property
    def is_compiled(self) -> bool:
        return self.is_file and not self.path.endswith(".py")


def module_files(modules: Mapping[str, Source]) -> dict[str, bytes]:
    return {source.path: source.text for source in modules.values() if source.is_file}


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


class _Resources(TraversableResources):
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def files(self) -> Path:
        return self.folder


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self, modules: Mapping[str, Source], snapshot: Snapshot) -> None:
        self.modules, self.snapshot = modules, snapshot

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        source = self.modules.get(name)
        if source is None:
            return None
        spec = ModuleSpec(name, self, origin=self.snapshot.locate(source.path), is_package=source.is_package)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(self.folder(source))]
        return spec

    def folder(self, source: Source) -> Path:
        path = Path(self.snapshot.locate(source.path))
        return path.parent if source.is_file else path

    def get_resource_reader(self, name: str) -> _Resources:
        """Serve ``importlib.resources``."""
        return _Resources(self.folder(self.modules[name]))

    def get_data(self, path: str) -> bytes:
        """Serve ``pkgutil.get_data``."""
        return self.snapshot.files[path] if path in self.snapshot.files else Path(path).read_bytes()

    def create_module(self, spec: ModuleSpec) -> ModuleType | None:
        return _compiled(spec.name, self.modules[spec.name]) if self.modules[spec.name].is_compiled else None

    def exec_module(self, module: ModuleType) -> None:
        source = self.modules[module.__name__]
        if not source.is_compiled:
            # Tracebacks then show the lines that ran, whatever has become of the file.
            lines, path = importlib.util.decode_source(source.text).splitlines(keepends=True), str(module.__file__)
            linecache.cache[path] = (len(source.text), None, lines, path)
            exec(compile(source.text, path, "exec", dont_inherit=True), module.__dict__)


@cache
def _compiled(name: str, source: Source) -> ModuleType:
    """Load a copy, since a process never loads one path twice. Where the temporary folder forbids it, the original."""
    snapshot = Snapshot({source.path: source.text})
    try:
        return _load(name, snapshot.copy_of(source.path))
    except ImportError:
        return _load(name, Snapshot(snapshot.files).locate(source.path))


def _load(name: str, path: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{Path(path).name} was built for another system or version of Python")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@contextmanager
def importable(modules: Mapping[str, Source], snapshot: Snapshot) -> Iterator[None]:
    """Serve imports from ``modules``, and afterwards put back Python's path and whatever had their names.

    Their folders join the path, before the installed packages, for the processes that a method starts.
    """
    hidden = {name: sys.modules.pop(name) for name in modules if name in sys.modules}
    importer, path, before = _Importer(modules, snapshot), list(sys.path), set(sys.modules)
    tops = ((importer.folder(source), source) for name, source in modules.items() if "." not in name)
    roots = dict.fromkeys(str(folder.parent if source.is_package else folder) for folder, source in tops)
    place = next((k for k, entry in enumerate(path) if entry.endswith("-packages")), len(path))
    sys.path[place:place] = [root for root in roots if root not in path]
    sys.meta_path.insert(0, importer)
    try:
        yield
    finally:
        sys.meta_path.remove(importer)
        added = [Path(entry).absolute() for entry in sys.path if entry not in path]
        sys.path[:] = path
        for name in [*modules, *(name for name in set(sys.modules) - before if _is_from(name, added))]:
            sys.modules.pop(name, None)
        sys.modules.update(hidden)
        if modules:
            _end_kept_pool()


def _is_from(name: str, folders: Sequence[Path]) -> bool:
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py") or name.startswith("fusedbench."):
        return False
    return any(map(Path(file).is_relative_to, folders)) and not is_installed(Path(file))


def _end_kept_pool() -> None:
    """joblib keeps its processes, which would serve a later run from the modules of this one."""
    if any(process.name.startswith("LokyProcess") for process in multiprocessing.active_children()):
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
