"""The migration for folders of release 1, which keyed a script's own function by the checksum of its pickle.

All other keys are still those of release 1. Where such a folder is opened, the study is built a second time under that
rule, and each earlier key is mapped to today's. The stored files stay as they are.
"""

import json
import pickletools
import sys
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..identity import checksum
from ..tracking.built_in_keys import OURS, fixed_tables, is_ours
from ..tracking.code import Tracker
from .model import Study


def is_needed(study: Study) -> bool:
    return bool(study.bundle.interactive) and any(map(_is_from_release_1, study.output.glob("store/*.npz")))


def _is_from_release_1(path: Path) -> bool:
    """Its files note no revision. A damaged file is reported when the store is read."""
    damage = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)
    with suppress(*damage), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return "revision" not in json.loads(archive["index"].tobytes())
    return False


class FirstTracker(Tracker):
    def script_version(self, target: str, version: str, own_modules: Sequence[str]) -> str:
        if own_modules:  # A pickle only names them, so the earlier key does not show that they are unchanged.
            return version
        return checksum(with_first_homes(self.interactive[target]))


def former_keys(first: Study, study: Study) -> dict[str, str]:
    """Map the keys of series and metrics in ``first``, which a ``FirstTracker`` keyed, to those in ``study``."""
    pairs = [(old.key, new.key) for old, new in zip(first.metrics, study.metrics, strict=True)]
    for old_cell, cell in zip(first.cells, study.cells, strict=True):
        pairs += [(str(old), str(new)) for old, new in zip(old_cell.series, cell.series, strict=True)]
    return {old: new for old, new in pairs if old != new}


def with_first_homes(pickled: bytes) -> bytes:
    """Rewrite a pickle as if our public functions were still in the modules that held them in release 1.

    A pickle names a function's module by a short text: one byte of code, one of length, and the letters. Texts lie in
    frames, which open with one byte of code and eight of length. So a new name changes both lengths.
    """
    operations = list(pickletools.genops(pickled))
    ends = [position for _, _, position in operations[1:]] + [len(pickled)]
    result, frame_length = bytearray(), slice(0)
    for (operation, value, start), end in zip(operations, ends, strict=True):
        piece = pickled[start:end]
        if operation.name == "FRAME":
            frame_length = slice(len(result) + 1, len(result) + 9)
        elif operation.name == "SHORT_BINUNICODE" and is_ours(str(value)):
            home = _first_home(str(value)).encode()
            renamed = bytes([piece[0], len(home)]) + home
            length = int.from_bytes(result[frame_length], "little") + len(renamed) - len(piece)
            result[frame_length] = length.to_bytes(8, "little")
            piece = renamed
        result += piece
    return bytes(result)


def _first_home(module: str) -> str:
    """Return the module in which release 1 had the public functions of one of today's modules."""
    if module not in sys.modules:
        return module
    package = module.removeprefix(f"{OURS}.").partition(".")[0]
    for name, value in vars(sys.modules[module]).items():
        first = fixed_tables()["packages"].get(f"{package}.{name}", "").split()
        if len(first) == 1 and getattr(value, "__module__", None) == module:
            return f"{OURS}.{first[0]}"
    return module
