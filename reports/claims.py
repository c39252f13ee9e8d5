"""Give each claim a verdict, from the paired intervals of its comparisons."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .intervals import Estimate, contrast
from .results import Array, Place, Results
from .specs import Claim, parse_claims

HOLDS, CONTRADICTED, UNDECIDED = "holds", "contradicted", "undecided"
RESAMPLES = 10_000
"""Enough for the far tails that a claim with dozens of comparisons needs."""


@dataclass(frozen=True)
class Comparison:
    metric: str
    cell: str
    this: str
    than: str
    effect: Estimate
    verdict: str


@dataclass(frozen=True)
class Finding:
    claim: Claim
    comparisons: list[Comparison]

    def count(self, verdict: str) -> int:
        return sum(comparison.verdict == verdict for comparison in self.comparisons)

    @property
    def verdict(self) -> str:
        needed = self.claim.share * len(self.comparisons) - 1e-9
        if self.comparisons and self.count(HOLDS) >= needed:
            return HOLDS
        return CONTRADICTED if len(self.comparisons) - self.count(CONTRADICTED) < needed else UNDECIDED


def judge_claims(results: Results) -> list[Finding]:
    return [_judge(results, claim) for claim in parse_claims(results.config.get("claims"))]


def _judge(results: Results, claim: Claim) -> Finding:
    effects = list(_effects(results, claim))
    # To hold everywhere takes no correction, but one contradiction among many comparisons takes Bonferroni's.
    strict = 1 - 0.05 / max(len(effects), 1)
    comparisons = []
    for *names, effect in effects:
        verdict = HOLDS if _shows(claim, *effect.interval()) is True else UNDECIDED
        verdict = CONTRADICTED if _shows(claim, *effect.interval(strict)) is False else verdict
        comparisons.append(Comparison(names[0], names[1], names[2], names[3], effect, verdict))
    return Finding(claim, comparisons)


def _shows(claim: Claim, lower: float, upper: float) -> bool | None:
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
    return True if true else False if false else None


def _effects(results: Results, claim: Claim) -> Iterator[tuple[str, str, str, str, Estimate]]:
    """Yield each comparison that the study has: overrides may have left out some of what a claim names."""
    if not {*claim.this, *claim.where} <= set(results.dimensions):
        return
    rest = [name for name in results.dimensions if name not in claim.this and (name != "group" or name in claim.where)]
    others = list(results.places(list(claim.this), claim.than)) if isinstance(claim.than, Mapping) else [{}]
    for metric in filter(results.has_quantity, claim.metrics):
        for cell in results.places(rest, claim.where):
            for this, than in (
                (this, than) for this in results.places(list(claim.this), claim.this) for than in others
            ):
                first = _quantity(results, claim, metric, cell | this)
                if first is None or (than and this == than):
                    continue
                if isinstance(claim.than, Mapping):
                    second, other = _quantity(results, claim, metric, cell | than), results.describe(than)
                else:
                    second, other = np.full_like(first, claim.than), f"{claim.than:g}"
                if second is not None:
                    effect = contrast(first, second, relative=claim.scale == "relative", resamples=RESAMPLES)
                    yield metric, results.describe(cell), results.describe(this), other, effect


def _quantity(results: Results, claim: Claim, metric: str, place: Place) -> Array | None:
    if not results.is_included(place):
        return None
    if claim.measure is None:
        return results.values(metric, place, average=claim.classes == "mean")
    grid, parameter = results.grid(place), claim.measure.removeprefix("best_")
    if not grid or metric not in results.metrics or (claim.measure != "roughness" and parameter not in grid):
        return None
    surface = results.surface(metric, place)
    flat = surface.reshape(len(surface), -1)
    if claim.measure == "roughness":
        with np.errstate(divide="ignore", invalid="ignore"):
            bends = [np.diff(np.log(surface), 2, axis).reshape(len(flat), -1) for axis in range(1, surface.ndim)]
            return np.sqrt((np.hstack(bends) ** 2).sum(axis=1, keepdims=True) / np.hstack(bends).shape[1])
    best = np.unravel_index(np.nan_to_num(results.sign(metric) * flat, nan=np.inf).argmin(axis=1), surface.shape[1:])
    return np.where(np.isnan(flat).all(axis=1), np.nan, grid[parameter][best[list(grid).index(parameter)]])[:, None]
