"""A user's files as they were when a run began, and a place where they are still so."""

import atexit
import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..identity import checksum, digest

_NEIGHBOURS = 2000
_mirrors: dict[str, Path] = {}


def code_checksum(content: bytes) -> str:
    """A checkout on Windows has other line ends, but the same code."""
    return checksum(content.replace(b"\r\n", b"\n"))


class Snapshot:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        """``files`` are by their absolute paths on the driver."""
        self.files = files
        self._seen: list[tuple[int, int, int]] | None = None
        self._mirror: Path | None = None

    def holds(self, path: Path) -> bool:
        with suppress(OSError):
            return path.read_bytes() in self.files.values()
        return False

    def locate(self, path: str) -> str:
        """Use the original while all files are at hand and unchanged, since code may look for its neighbours."""
        return path if self._mirror is None and self._is_intact() else self.copy_of(path)

    def copy_of(self, path: str) -> str:
        """Give a path in a copy of the files, in which they lie towards each other as the originals do."""
        if self._mirror is None:
            key = digest({name: checksum(content) for name, content in self.files.items()})
            if key not in _mirrors:
                _mirrors[key] = self._write()
            self._mirror = _mirrors[key]
        return str(_below(self._mirror, path))

    def _is_intact(self) -> bool:
        try:
            seen = [(it.st_mtime_ns, it.st_ctime_ns, it.st_size) for it in map(os.stat, self.files)]
            if seen != self._seen and any(Path(name).read_bytes() != content for name, content in self.files.items()):
                return False
        except OSError:
            return False
        self._seen = seen
        return True

    def _write(self) -> Path:
        root = Path(tempfile.mkdtemp(prefix="fusedbench-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
        for name, content in self.files.items():
            _below(root, name).parent.mkdir(parents=True, exist_ok=True)
            _below(root, name).write_bytes(content)
        # Links come last, so that nothing is written through one.
        for folder in {Path(name).parent for name in self.files}:
            with suppress(OSError):
                for neighbour in itertools.islice(folder.iterdir(), _NEIGHBOURS):
                    if neighbour.name != "__pycache__" and not os.path.lexists(link := _below(root, str(neighbour))):
                        link.symlink_to(neighbour)
        return root


def _below(root: Path, path: str) -> Path:
    """The driver may be another kind of system, and no part of its path may lead out of the root."""
    return root.joinpath(*(part for part in re.split(r"[\\/:]", os.path.normpath(path)) if part != ".."))
