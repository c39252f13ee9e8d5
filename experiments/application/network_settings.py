"""The ``network`` section of a fit's config, checked and frozen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..config.values import choice, is_number, whole
from ..errors import StudyError
from .names import Pairs, parse_name, parse_pairs


@dataclass(frozen=True)
class Network:
    rule: str
    cutoff: float
    by: str
    compare: Pairs | None
    stable: int


def parse_network(node: Mapping[str, Any], factors: tuple[str, ...]) -> Network:
    rule, cutoff = choice("network.rule", node["rule"] or "lfdr", ("lfdr", "threshold", "top")), node["cutoff"]
    if cutoff is None and rule != "lfdr":
        raise StudyError(f"network.cutoff: the rule {rule!r} needs one")
    if rule == "top":
        cutoff = whole("network.cutoff", cutoff, 1)
    elif cutoff is not None and not (is_number(cutoff) and 0 < cutoff < 1):
        raise StudyError(f"network.cutoff: must lie between 0 and 1 under the rule {rule!r}, got {cutoff!r}")
    return Network(
        rule=rule,
        cutoff=0.99 if cutoff is None else cutoff,
        by=factors[-1] if node["by"] is None else choice("network.by", parse_name("network.by", node["by"]), factors),
        compare=parse_pairs("network.compare", node["compare"]),
        stable=whole("network.stable", node["stable"], 0),
    )
