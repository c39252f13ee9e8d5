"""Give each claim a verdict, from the paired intervals of its comparisons.

A claim of ``m`` comparisons needs ``k`` of them. If it is false, at least ``m - k + 1`` are, and one of those must be
taken for true before it holds. So each comparison has that share of the tail, and likewise ``1 / k`` of it against a
contradiction. With ``max_replicates`` the tails are also shared among the looks, and a decided comparison stays so.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..results import TAIL, Place, Results
from ..specs import Claim, parse_claims
from .intervals import Statistic, contrast
from .pooled import are_apart, by_class, pooled_contrast
from .samples import Sample, feature, sample

HOLDS, CONTRADICTED, UNDECIDED = "holds", "contradicted", "undecided"


@dataclass(frozen=True)
class Comparison:
    metric: str
    cell: Place
    this: Place
    than: Place | float
    effect: Statistic | None = None
    verdict: str = UNDECIDED

    @property
    def places(self) -> list[Place]:
        return [{**self.cell, **side} for side in (self.this, self.than) if isinstance(side, Mapping)]


@dataclass(frozen=True)
class Finding:
    claim: Claim
    comparisons: list[Comparison]
    looks: int = 1
    """How often it may be judged as the replicates grow."""
    awaited: int = 0
    """The replicates that its open comparisons need for their next look, if there is one."""

    def count(self, verdict: str) -> int:
        return sum(comparison.verdict == verdict for comparison in self.comparisons)

    @property
    def enough(self) -> dict[str, int]:
        """How many comparisons must have a verdict for the claim to have it."""
        holding = max(1, math.ceil(self.claim.share * len(self.comparisons) - 1e-9))
        return {HOLDS: holding, CONTRADICTED: max(1, len(self.comparisons) - holding + 1)}

    def tail(self, verdict: str) -> float:
        # These two verdicts can be reached wrongly on either side of zero.
        sides = 2 if (self.claim.relation, verdict) in (("different", HOLDS), ("close", CONTRADICTED)) else 1
        return TAIL / sides / self.looks / self.enough[CONTRADICTED if verdict == HOLDS else HOLDS]

    @property
    def verdict(self) -> str:
        return next((verdict for verdict, count in self.enough.items() if self.count(verdict) >= count), UNDECIDED)

    @property
    def open(self) -> list[Comparison]:
        return [each for each in self.comparisons if each.verdict == UNDECIDED and self.verdict == UNDECIDED]

    @property
    def more_needed(self) -> float:
        """Estimate the further replicates in each open cell that would decide it, if the effects stayed as they are."""
        margin = self.claim.margin
        boundaries = {"lower": [-margin], "at_least": [-margin], "higher": [margin], "at_most": [margin]}
        more: dict[str, list[float]] = {verdict: [0.0] * self.count(verdict) for verdict in self.enough}
        for effect in (each.effect for each in self.open if each.effect and not math.isnan(each.effect.value)):
            verdict = _verdict_over(self.claim, effect.value, effect.value)
            ends = boundaries.get(self.claim.relation, [-margin, margin])
            needed = max(effect.needed(end, self.tail(verdict)) for end in ends)
            more[verdict].append(max(needed - effect.replicates, effect.replicates / 4))
        reachable = [sorted(more[it])[count - 1] for it, count in self.enough.items() if len(more[it]) >= count]
        return min(reachable, default=math.inf)


def judge_claims(results: Results) -> list[Finding]:
    return [_judge(results, claim) for claim in parse_claims(results.config.get("claims"))]


def _judge(results: Results, claim: Claim) -> Finding:
    finding = Finding(claim, list(_comparisons(results, claim)), len(results.looks))
    for count in results.looks:
        places = (place for each in finding.open for place in each.places)
        if count != results.looks[0] and not all(results.has_run(place, count) for place in places):
            return replace(finding, awaited=count)
        if finding.open:
            judged = [_look(results, finding, each, count) for each in finding.comparisons]
            finding = replace(finding, comparisons=judged)
    return finding


def _look(results: Results, finding: Finding, comparison: Comparison, count: int) -> Comparison:
    if comparison.verdict != UNDECIDED:
        return comparison
    effect, verdict = _effect(results, finding.claim, comparison, count), UNDECIDED
    for outcome in HOLDS, CONTRADICTED:
        if _verdict_over(finding.claim, *effect.interval(finding.tail(outcome))) == outcome:
            verdict = outcome
    return replace(comparison, effect=effect, verdict=verdict)


def _verdict_over(claim: Claim, lower: float, upper: float) -> str:
    """Tell whether the relation is true all over an interval of effects, false all over it, or neither."""
    margin = claim.margin
    inside, outside = -margin <= lower and upper <= margin, lower > margin or upper < -margin
    true, false = {
        "lower": (upper < -margin, lower >= -margin),
        "higher": (lower > margin, upper <= margin),
        "at_most": (upper <= margin, lower > margin),
        "at_least": (lower >= -margin, upper < -margin),
        "close": (inside, outside),
        "different": (outside, inside),
    }[claim.relation]
    if true:
        return HOLDS
    return CONTRADICTED if false else UNDECIDED


def _comparisons(results: Results, claim: Claim) -> Iterator[Comparison]:
    """Yield each comparison that the study has: overrides may have left out some of what a claim names."""
    if not {*claim.this, *claim.where} <= set(results.dimensions):
        return
    rest = [name for name in results.dimensions if name not in claim.this and (name != "group" or name in claim.where)]
    sides = list(results.places(list(claim.this), claim.this))
    others: list[Place | float] = (
        list(results.places(list(claim.this), claim.than)) if isinstance(claim.than, Mapping) else [claim.than]
    )
    metrics = filter(results.has_quantity, claim.metrics)
    for metric, cell, this, than in itertools.product(metrics, results.places(rest, claim.where), sides, others):
        comparison = Comparison(metric, cell, this, than)
        if this != than and all(_has(results, claim, metric, place) for place in comparison.places):
            yield comparison


def _has(results: Results, claim: Claim, metric: str, place: Place) -> bool:
    if claim.measure is None or not results.is_included(place):
        return results.is_included(place)
    grid = results.grid(place)
    return bool(grid) and metric in results.metrics and claim.measure.removeprefix("best_") in ("roughness", *grid)


def _effect(results: Results, claim: Claim, comparison: Comparison, count: int) -> Statistic:
    metric, than, relative = comparison.metric, comparison.than, claim.scale == "relative"
    if _pools(results, claim, metric):
        first, *rest = (by_class(results, metric, place, count) for place in comparison.places)
        return pooled_contrast(first, rest[0] if rest else np.full_like(first, than), relative=relative)
    samples: list[Sample] = [
        feature(results, claim.measure, metric, place, count)
        if claim.measure
        else sample(results, metric, place, count)
        for place in comparison.places
    ]
    summary = results.risk if claim.measure else results.summary(metric)
    return contrast(samples[0], samples[1] if isinstance(than, Mapping) else than, summary, relative=relative)


def _pools(results: Results, claim: Claim, metric: str) -> bool:
    """A mean is the same either way, and surfaces are always averaged over classes."""
    return claim.classes == "pooled" and results.summary(metric) == "median" and not results.has_surfaces


def is_pooled_wrongly(results: Results, finding: Finding) -> bool:
    pooled = [each for each in finding.comparisons if _pools(results, finding.claim, each.metric)]
    return any(are_apart(results.values(each.metric, place)) for each in pooled for place in each.places)
