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
WATCHED_WORDS = ("edges", "edge_tests", "joint_horseshoe", "r_function", "tested")
"""A user's code counts as using these if its text holds them. A revision can so spare the code that does not."""

_METHODS = f"{OURS}.estimators.methods"
STORED_NAMES = {
    f"{_METHODS}.{name}": f"{_METHODS}.{stored}"
    for name, stored in {
        "bmggm": "bayes.bmggm",
        "edge_tests": "edges.tested",
        "fixed_ridge": "ridge.fixed",
        "fused_elastic_net": "elastic_net.fused",
        "fused_lasso": "lasso.joint",
        "fused_ridge": "ridge.fused",
        "graphical_lasso": "baselines.graphical_lasso",
        "group_lasso": "lasso.joint",
        "guo": "reweighted.guo",
        "horseshoe": "horseshoes.sampled",
        "joint_horseshoe": "horseshoes.mode",
        "lasich": "lasso.lasich",
        "ledoit_wolf": "baselines.ledoit_wolf",
        "pooled_ridge": "ridge.pooled",
        "price_ridge": "ridge.fused",
        "r_function": "r.r_function",
        "scikit_learn": "baselines.scikit_learn",
        "score_test": "homogeneity.score_test",
        "separate_ridge": "ridge.separate",
        "spot_on_ridge": "ridge.spot_on",
        "ssjgl": "reweighted.ssjgl",
        "target_only": "ridge.target_only",
    }.items()
}
"""The names under which the fits of these methods are stored. A new method is stored under its own, and needs none."""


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
