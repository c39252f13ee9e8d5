"""What fusedbench's own code adds to the key of a fit. It is a constant, so that no edit of ours changes a key.

Release 1 hashed the text of each of its modules that a method imports. ``first_keys.json`` holds those checksums and
imports as they were, and the parameters that its functions had. Never regenerate it: users' stores depend on it.
"""

import json
import pickletools
import sys
from functools import cache
from pathlib import Path
from typing import Any

OURS = "fusedbench"


def is_ours(dotted: str) -> bool:
    return dotted.partition(".")[0] == OURS


@cache
def _frozen() -> dict[str, dict[str, Any]]:
    return json.loads(Path(__file__).with_suffix(".json").read_bytes())


def first_checksums(dotted: str) -> dict[str, str]:
    """Return the checksums, by module, that importing one of our names stands for."""
    modules, packages, parts = _frozen()["modules"], _frozen()["packages"], dotted.split(".")[1:]
    prefixes = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
    known = next((name for name in prefixes if name in packages or name in modules), None)
    pending = [] if known is None else packages.get(known, known).split()
    found: dict[str, str] = {}
    while pending:
        name = pending.pop()
        if f"{OURS}.{name}" not in found:
            found[f"{OURS}.{name}"], imports = modules[name]
            pending += imports.split()
    return found


def first_parameters(target: str) -> list[str]:
    """Name the parameters of one of our functions that are part of a key even at their defaults."""
    return _frozen()["parameters"].get(target.removeprefix(f"{OURS}."), "").split()


def with_first_homes(pickled: bytes) -> bytes:
    """Respell a pickle, for its checksum, as if our public functions were still in the modules of release 1."""
    operations = list(pickletools.genops(pickled))
    ends = [position for _, _, position in operations[1:]] + [len(pickled)]
    result, frame = bytearray(), slice(0)
    for (operation, value, start), end in zip(operations, ends, strict=True):
        piece = pickled[start:end]
        if operation.name == "FRAME":
            frame = slice(len(result) + 1, len(result) + 9)
        elif operation.name == "SHORT_BINUNICODE" and is_ours(str(value)):
            home = _first_home(str(value)).encode()
            length = int.from_bytes(result[frame], "little") + len(home) + 2 - len(piece)
            result[frame], piece = length.to_bytes(8, "little"), bytes([piece[0], len(home)]) + home
        result += piece
    return bytes(result)


def _first_home(module: str) -> str:
    package = module.removeprefix(f"{OURS}.").partition(".")[0]
    for name, value in vars(sys.modules[module]).items() if module in sys.modules else ():
        first = _frozen()["packages"].get(f"{package}.{name}", "").split()
        if len(first) == 1 and getattr(value, "__module__", None) == module:
            return f"{OURS}.{first[0]}"
    return module
