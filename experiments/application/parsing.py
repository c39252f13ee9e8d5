"""Check the composed config of a fit, and freeze it. Each error names its key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...estimators.networks.edges import RULES
from ...estimators.ridge.penalty_graph import FUSIONS, RIDGES
from ...estimators.ridge.targets import TARGETS
from ...estimators.tuning.validation import SCHEMES
from ..config.groups import BUILT_IN
from ..config.values import choice, flag, is_number, mapping, sequence, text, whole
from ..config.yaml_files import read_yaml
from ..errors import StudyError
from ..tables import parse_data
from ..tables.settings import parse_name, parse_names
from .settings import Analysis, NetworkSettings, Pairs, Paths, PenaltySettings, Target

MAX_PERMUTATIONS = 10_000_000
FDR, LFDR_CUTOFF = 0.1, 0.99

Node = Mapping[str, Any]


def parse_analysis(config: Node) -> Analysis:
    """Turn a config that has all the keys of conf/fit.yaml into settings."""
    data = parse_data("data", config["data"])
    factors = data.factors
    permutations = whole("test.permutations", config["test"]["permutations"], 0)
    if permutations > MAX_PERMUTATIONS:
        raise StudyError(f"the limit is {MAX_PERMUTATIONS:,}, got {permutations:,}", key="test.permutations")
    title, paths, has_method = text("title", config["title"]), config["paths"], config["method"] is not None
    if has_method:
        defaults = read_yaml(BUILT_IN / "fit.yaml")
        _refuse_ridge_settings(config, defaults)
        title = "" if title == defaults["title"] else title
    return Analysis(
        title=title,
        output=Path(text("output", config["output"])).expanduser(),
        seed=whole("seed", config["seed"], 0),
        data=data,
        method={"_target_": config["method"]} if callable(config["method"]) else config["method"],
        penalty=_penalty(config["penalty"], factors),
        target=_target(config["target"], factors),
        permutations=permutations,
        network=_network(config["network"], factors, has_method),
        paths=Paths(_pairs("paths.pairs", paths["pairs"]), whole("paths.max_length", paths["max_length"], 1)),
        config=yaml.safe_dump(_printable(config), sort_keys=False, allow_unicode=True),
    )


def _refuse_ridge_settings(config: Node, defaults: Node) -> None:
    for section in ("penalty", "target", "test"):
        for name, default in defaults[section].items():
            value = _printable(config[section][name])
            if value != default and (name, value) != ("permutations", 0):
                raise StudyError(
                    "belongs to the default analysis by the fused ridge, and has no effect with a method. A method's"
                    " own settings are method.NAME, method.grid and method.tune.",
                    key=f"{section}.{name}",
                )


def _not_negative(key: str, value: Any) -> float:
    if not is_number(value) or value < 0:
        raise StudyError(f"must be a number that is zero or more, got {value!r}", key=key)
    return float(value)


def _penalty(node: Node, factors: tuple[str, ...]) -> PenaltySettings:
    ordered = mapping("penalty.ordered", node["ordered"], factors)
    fixed = mapping("penalty.fixed", node["fixed"])
    matrix = node["matrix"]
    penalty = PenaltySettings(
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
    by = node["by"]
    if by is not None:
        by = tuple(choice("target.by", factor, factors) for factor in parse_names("target.by", by))
    matrix = node["matrix"]
    if isinstance(matrix, Mapping):
        matrix = {parse_name("target.matrix", level): source for level, source in matrix.items()}
    pilot = None if given["ridge"] is None else parse_data("target.pilot", node["pilot"], grouped=False)
    return Target(name, by, _not_negative("target.scale", node["scale"]), node["graph"], matrix, pilot)


def _network(node: Node, factors: tuple[str, ...], has_method: bool) -> NetworkSettings:
    rule = node["rule"]
    fdr = FDR if node["fdr"] is None else node["fdr"]
    if has_method and rule == "fdr":
        raise StudyError(
            "with a method, the tested edges are always shown beside its own. Omit it.", key="network.rule"
        )
    if rule is not None:
        choice("network.rule", rule, ("fdr", *RULES))
    elif node["cutoff"] is not None:
        rule = "lfdr"
    else:
        rule = "method" if has_method else "fdr"
    if not (is_number(fdr) and 0 < fdr < 1):
        raise StudyError(f"must lie between 0 and 1, such as 0.05 for 5%, got {fdr!r}", key="network.fdr")
    return NetworkSettings(
        rule=rule,
        cutoff=_cutoff(rule, node["cutoff"], fdr),
        fdr=fdr,
        by=factors[-1] if node["by"] is None else choice("network.by", parse_name("network.by", node["by"]), factors),
        compare=_pairs("network.compare", node["compare"]),
        stable=whole("network.stable", node["stable"], 0),
    )


def _cutoff(rule: str, cutoff: Any, fdr: float) -> float:
    if cutoff is None:
        if rule in ("threshold", "top"):
            raise StudyError(f"the rule {rule!r} needs a cutoff", key="network.cutoff")
        return LFDR_CUTOFF if rule == "lfdr" else fdr
    if rule == "fdr":
        raise StudyError("has no effect under the rule 'fdr', whose level is network.fdr", key="network.cutoff")
    if rule == "top":
        return whole("network.cutoff", cutoff, 1)
    if not (is_number(cutoff) and 0 < cutoff < 1):
        raise StudyError(f"must lie between 0 and 1 under the rule {rule!r}, got {cutoff!r}", key="network.cutoff")
    return cutoff


def _pairs(key: str, value: Any) -> Pairs | None:
    if value is None:
        return None
    items = sequence(key, value)
    if items and not isinstance(items[0], list):
        items = [items]
    pairs = [parse_names(key, item) for item in items]
    if any(len(pair) != 2 for pair in pairs):
        raise StudyError(f"must be a pair such as [a, b], or a list of pairs, got {value!r}", key=key)
    return tuple(dict.fromkeys((pair[0], pair[1]) for pair in pairs))


def _printable(value: Any) -> Any:
    """Put a short description in place of the tables and functions that a Python caller passed."""
    if isinstance(value, Mapping):
        return {str(key): _printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_printable(item) for item in value]
    if value is None or type(value) in (str, int, float, bool):
        return value
    if callable(value):
        return f"<function {getattr(value, '__name__', type(value).__name__)}>"
    return f"<{type(value).__name__} of shape {np.shape(value)}>"
