"""Find, import and hash the code behind a dotted name: all that is the user's own, and is therefore sent to workers."""

import pickletools
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..identity import digest
from ..limits import FILE_BYTES, refuse_above
from .built_in_keys import WATCHED_WORDS, fixed_checksums, is_ours
from .imports import Source, importable, locate, module_files
from .interactive import fingerprint, pickle_for_workers
from .loading import watching
from .package_data import data_files, named_by_readers, reads_data
from .snapshot import Snapshot, code_checksum
from .sources import added_folders, find_installed, find_local, imported_names


class Code(NamedTuple):
    """A digest of some code or a file, and the names of fusedbench that it imports."""

    version: str
    uses: frozenset[str] = frozenset()


class Tracker:
    """Gathers the modules, files and pickles of one study while it hashes them."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = list(folders)
        self.modules: dict[str, Source] = {}
        self.installed: dict[str, str] = {}
        self.files: dict[str, bytes] = {}
        self.interactive: dict[str, bytes] = {}
        self._local: dict[str, Source] = {}
        self._seen: dict[str, tuple[list[str], list[Path]]] = {}
        """By target, the modules and the other files that importing it ran."""

    def load(self, target: str) -> Any:
        """Import a function, and see what that runs: a module may change the path, or compute the name of another."""
        if self.find(target.partition(".")[0]):
            self.closure([target])
        loaded: set[Path] = set()
        with importable(self.modules, Snapshot(module_files(self.modules))):
            before = list(sys.path)
            with watching(loaded):
                function = locate(target)
            self.folders += [Path(entry).absolute() for entry in sys.path if entry not in before]
            files = {
                getattr(module, "__dict__", {}).get("__file__"): name for name, module in sys.modules.copy().items()
            }
        names = {path: name for path in loaded if (name := files.get(str(path))) and self.find(name)}
        self._seen[target] = list(names.values()), sorted(loaded - set(names))
        return function

    def code(self, target: str, function: Callable[..., Any]) -> Code:
        if target.startswith("__main__."):
            return self._interactive(target, function)
        home, (names, paths) = getattr(function, "__module__", None) or "", self._seen[target]
        roots = [target] if is_ours(target) or is_ours(home) else [target, home]
        code = self.closure([*roots, *names], roots)
        return Code(digest(code.version, self.read_all(paths).version), code.uses) if paths else code

    def _interactive(self, target: str, function: Callable[..., Any]) -> Code:
        pickled = self.interactive[target] = pickle_for_workers(function)
        names: set[str] = set()
        version = fingerprint(function, names)
        own = sorted(name for name in names if self.find(name.partition(".")[0]))
        texts = {text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str)}
        if has_data := reads_data(names, pickled):
            own += self._packages_among(sorted(texts))
        closure = self.closure(own, (), has_data=has_data)
        uses = closure.uses.union(filter(is_ours, texts | names), texts.intersection(WATCHED_WORDS))
        return Code(self.script_version(target, digest(version, closure.version), own), uses)

    def script_version(self, target: str, version: str, own_modules: Sequence[str]) -> str:
        """Return the version under which a script's function is keyed. A migration may give an earlier one."""
        return version

    def read(self, path: Path) -> bytes:
        if str(path) not in self.files:
            refuse_above(f"the size of {path.name} in MB", path.stat().st_size / 1e6, FILE_BYTES / 1e6)
            self.files[str(path)] = path.read_bytes()
        return self.files[str(path)]

    def read_all(self, paths: Iterable[Path]) -> Code:
        return Code(digest(sorted(code_checksum(self.read(path)) for path in paths)))

    def find(self, name: str) -> Source | None:
        if name not in self._local and (source := find_local(name, self.folders)):
            self._local[name] = source
        return self._local.get(name)

    def closure(self, roots: Sequence[str], installed: Sequence[str] | None = None, *, has_data: bool = False) -> Code:
        """Hash and gather all the code that some dotted names import, directly or not.

        Imports are followed through the user's modules, and within the installed packages of ``installed``, which by
        default are those of the roots. They end at our own names. If any of the user's modules reads package data, or
        ``has_data`` says that the caller does, the data of all of them count too.
        """
        packages = {root.partition(".")[0] for root in (roots if installed is None else installed)}
        packages -= {*sys.stdlib_module_names, "", "__main__"}
        checksums: dict[str, str] = {}
        pending = [root for root in roots if root]
        met, uses = set(), set()
        while pending:
            if (dotted := pending.pop()) in met:
                continue
            met.add(dotted)
            if is_ours(dotted):
                uses.add(dotted)
                checksums |= fixed_checksums(dotted)
                continue
            for name, source in self._modules_behind(dotted, packages):
                if name in checksums:
                    continue
                checksums[name] = code_checksum(source.text)
                imported = list(imported_names(name, source))
                pending += imported
                uses.update(word for word in WATCHED_WORDS if re.search(rf"\b{word}\b".encode(), source.text))
                if name in self.modules:
                    self.folders += [folder for folder in added_folders(source) if folder not in self.folders]
                    if reads_data(imported, source.text):
                        has_data = True
                        pending += self._packages_among(named_by_readers(source))
        if has_data:
            checksums |= self._read_data([name for name in checksums if name in self.modules and "." not in name])
        return Code(digest(checksums), frozenset(uses))

    def _packages_among(self, texts: Iterable[str]) -> list[str]:
        """Pick the names of the user's packages. Code can read their data without importing them."""
        names = [text for text in texts if all(part.isidentifier() for part in text.split("."))]
        return [name for name in names if (it := self.find(name)) and it.is_package and it.is_file]

    def _read_data(self, names: Sequence[str]) -> dict[str, str]:
        files = {f"{name}/{key}": path for name in names for key, path in data_files(self.modules[name]).items()}
        return {key: code_checksum(self.read(path)) for key, path in files.items()}

    def _modules_behind(self, dotted: str, packages: Collection[str]) -> Iterator[tuple[str, Source]]:
        parts = dotted.split(".")
        is_local = self.find(parts[0]) is not None
        for name in (".".join(parts[: length + 1]) for length in range(len(parts))):
            if is_local and (source := self.find(name)):
                self.modules[name] = source
                yield name, source
            elif not is_local and parts[0] in packages and (source := find_installed(name)):
                self.installed[name] = code_checksum(source.text)
                yield name, source
