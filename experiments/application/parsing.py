"""Check the composed config of a fit, and freeze it. Each error names its key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...estimators.ridge.penalty_graph import FUSIONS, RIDGES
from ...estimators.ridge.targets import TARGETS
from ...estimators.tuning.validation import SCHEMES
from ..config.values import choice, flag, is_number, mapping, sequence, text, whole
from ..errors import StudyError
from ..tables import parse_data
from .names import parse_name, parse_names, parse_pairs
from .network_settings import parse_network
from .settings import Analysis, Paths, Penalty, Target

MAX_PERMUTATIONS = 10_000_000

Node = Mapping[str, Any]


def parse_analysis(config: Node) -> Analysis:
    """Turn a config that has all the keys of conf/fit.yaml into settings."""
    data = parse_data("data", config["data"])
    factors = data.factors
    permutations = whole("test.permutations", config["test"]["permutations"], 0)
    if permutations > MAX_PERMUTATIONS:
        raise StudyError(f"the limit is {MAX_PERMUTATIONS:,}, got {permutations:,}", key="test.permutations")
    paths = config["paths"]
    return Analysis(
        title=text("title", config["title"]),
        output=Path(text("output", config["output"])).expanduser(),
        seed=whole("seed", config["seed"], 0),
        data=data,
        factors=factors,
        standardize=data.standardize,
        penalty=_penalty(config["penalty"], factors),
        target=_target(config["target"], factors),
        permutations=permutations,
        network=parse_network(config["network"], factors),
        paths=Paths(parse_pairs("paths.pairs", paths["pairs"]), whole("paths.max_length", paths["max_length"], 1)),
        config=yaml.safe_dump(_printable(config), sort_keys=False, allow_unicode=True),
    )


def _not_negative(key: str, value: Any) -> float:
    if not is_number(value) or value < 0:
        raise StudyError(f"must be a number that is zero or more, got {value!r}", key=key)
    return float(value)


def _penalty(node: Node, factors: tuple[str, ...]) -> Penalty:
    ordered = mapping("penalty.ordered", node["ordered"], factors)
    fixed = mapping("penalty.fixed", node["fixed"])
    matrix = node["matrix"]
    penalty = Penalty(
        ridge=choice("penalty.ridge", node["ridge"], RIDGES),
        fusion=choice("penalty.fusion", node["fusion"], FUSIONS),
        ordered={name: parse_names(f"penalty.ordered.{name}", levels) for name, levels in ordered.items()},
        distant=flag("penalty.distant", node["distant"]),
        matrix=None if matrix is None else [sequence("penalty.matrix", r) for r in sequence("penalty.matrix", matrix)],
        fixed={name: _not_negative(f"penalty.fixed.{name}", value) for name, value in fixed.items()},
        scheme=choice("penalty.scheme", node["scheme"], SCHEMES),
        folds=whole("penalty.folds", node["folds"], 2),
    )
    if matrix is not None and (penalty.ridge, penalty.fusion, penalty.distant) != ("shared", "per_factor", False):
        raise StudyError(
            "replaces penalty.ridge, penalty.fusion and penalty.distant, so omit those", key="penalty.matrix"
        )
    if penalty.distant and not ordered:
        raise StudyError("has no effect without penalty.ordered", key="penalty.distant")
    if penalty.folds != 5 and penalty.scheme != "kfold":
        raise StudyError("has no effect without penalty.scheme=kfold", key="penalty.folds")
    return penalty


def _target(node: Node, factors: tuple[str, ...]) -> Target:
    given = {"matrix": node["matrix"], "graph": node["graph"], "ridge": node["pilot"]["path"]}
    implied = next((name for name, source in given.items() if source is not None), "class_trace")
    name = choice("target.name", implied if node["name"] is None else node["name"], (*TARGETS, *given))
    for part in ("matrix", "graph"):
        if name == part and given[part] is None:
            raise StudyError(f"name the table that target.name={name} needs", key=f"target.{part}")
        if name != part and given[part] is not None:
            raise StudyError(f"has no effect with the target {name!r}", key=f"target.{part}")
    if given["ridge"] is None and any(node["pilot"].values()):
        raise StudyError("name the table of pilot data", key="target.pilot.path")
    if given["ridge"] is not None and name in ("zero", "identity", "matrix"):
        raise StudyError(f"has no effect with the target {name!r}", key="target.pilot")
    if node["by"] is not None and (name in ("zero", "identity") or name.startswith("pooled_")):
        raise StudyError(f"has no effect with the target {name!r}, which is the same for all classes", key="target.by")
    by = (
        None
        if node["by"] is None
        else tuple(choice("target.by", f, factors) for f in parse_names("target.by", node["by"]))
    )
    matrix = node["matrix"]
    if isinstance(matrix, Mapping):
        matrix = {parse_name("target.matrix", level): source for level, source in matrix.items()}
    pilot = None if given["ridge"] is None else parse_data("target.pilot", node["pilot"], grouped=False)
    return Target(name, by, _not_negative("target.scale", node["scale"]), node["graph"], matrix, pilot)


def _printable(value: Any) -> Any:
    """Put a short description in place of the tables that a Python caller passed."""
    if isinstance(value, Mapping):
        return {str(key): _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_printable(item) for item in value]
    if value is None or type(value) in (str, int, float, bool):
        return value
    return f"<{type(value).__name__} of shape {np.shape(value)}>"
