"""What fusedbench's own functions add to the key of a fit. It is a constant, so that no edit of ours changes a key.

A user's function is keyed by the checksums of its modules, and by all its parameters. For ours, ``first_keys.json``
gives fixed checksums and a fixed list of parameters. A name that it lacks has neither. Never regenerate that file:
every store depends on it.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

OURS = "fusedbench"
OWN_EDGES = f"{OURS}.metrics.own_edges"
"""Among the names that a user's code uses, this stands for the word ``edges`` in its text."""


def is_ours(dotted: str) -> bool:
    return dotted.partition(".")[0] == OURS


@cache
def fixed_tables() -> dict[str, dict[str, Any]]:
    """``modules`` gives a checksum and imports, ``packages`` the modules behind a name, and ``parameters`` names."""
    return json.loads(Path(__file__).with_name("first_keys.json").read_bytes())


def fixed_checksums(dotted: str) -> dict[str, str]:
    """Return the checksums, by module, that stand for one of our names and for all that it imports."""
    modules, packages = fixed_tables()["modules"], fixed_tables()["packages"]
    known = dotted.partition(".")[2]
    while known and known not in packages and known not in modules:
        known = known.rpartition(".")[0]
    pending = packages.get(known, known).split()
    found: dict[str, str] = {}
    while pending:
        name = pending.pop()
        if f"{OURS}.{name}" not in found:
            found[f"{OURS}.{name}"], imports = modules[name]
            pending += imports.split()
    return found


def always_keyed(target: str) -> list[str]:
    """Name the parameters of one of our functions that are part of a key even at their defaults."""
    return fixed_tables()["parameters"].get(target.removeprefix(f"{OURS}."), "").split()
