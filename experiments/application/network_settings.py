"""The ``network`` section of a fit's config, checked and frozen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...estimators.networks.edges import RULES
from ..config.values import choice, is_number, whole
from ..errors import StudyError
from .names import Pairs, parse_name, parse_pairs

FDR, LFDR_CUTOFF = 0.1, 0.99


@dataclass(frozen=True)
class Network:
    rule: str
    cutoff: float
    """That of the rule, which for ``fdr`` is the rate."""
    fdr: float
    """Differences are tested at this rate under every rule."""
    by: str
    compare: Pairs | None
    stable: int


def parse_network(node: Mapping[str, Any], factors: tuple[str, ...]) -> Network:
    rule, cutoff, fdr = node["rule"], node["cutoff"], FDR if node["fdr"] is None else node["fdr"]
    rule = ("fdr" if cutoff is None else "lfdr") if rule is None else choice("network.rule", rule, ("fdr", *RULES))
    if not (is_number(fdr) and 0 < fdr < 1):
        raise StudyError(f"must lie between 0 and 1, such as 0.05 for 5%, got {fdr!r}", key="network.fdr")
    return Network(
        rule=rule,
        cutoff=_cutoff(rule, cutoff, fdr),
        fdr=fdr,
        by=factors[-1] if node["by"] is None else choice("network.by", parse_name("network.by", node["by"]), factors),
        compare=parse_pairs("network.compare", node["compare"]),
        stable=whole("network.stable", node["stable"], 0),
    )


def _cutoff(rule: str, cutoff: Any, fdr: float) -> float:
    if cutoff is None:
        if rule not in ("fdr", "lfdr"):
            raise StudyError(f"the rule {rule!r} needs one", key="network.cutoff")
        return fdr if rule == "fdr" else LFDR_CUTOFF
    if rule == "fdr":
        raise StudyError("has no effect under the rule 'fdr', whose level is network.fdr", key="network.cutoff")
    if rule == "top":
        return whole("network.cutoff", cutoff, 1)
    if not (is_number(cutoff) and 0 < cutoff < 1):
        raise StudyError(f"must lie between 0 and 1 under the rule {rule!r}, got {cutoff!r}", key="network.cutoff")
    return cutoff
