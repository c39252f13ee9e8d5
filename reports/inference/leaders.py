"""Find each cell's leader, which is the method of best risk, and which other methods are surely worse.

For one metric, all intervals hold at once with 95% confidence. Since the data choose the leader, Bonferroni's
correction is for all pairs of methods in all cells.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..results import Place, Results
from .intervals import Statistic, contrast, fewest, risk
from .samples import sample

SLIGHT = 0.001
"""A gap of this share of a loss may be a solver's tolerance, and is a tie however sure it is."""


@dataclass(frozen=True)
class Gap:
    """How far a method is behind its cell's leader, on the same replicates."""

    value: float
    lower: float
    upper: float
    is_clear: bool
    """Whether the method is surely worse than the leader."""
    has_too_few: bool
    """Whether the two share too few replicates for any gap, however large, to be sure."""


@dataclass(frozen=True, eq=False)
class Standing:
    cell: Place
    risks: dict[str, Statistic]
    leader: str | None
    """The method of best risk, if any has one."""
    gaps: dict[str, Gap]
    has_too_few: bool
    """Whether no method has the replicates that a comparison takes."""

    @property
    def top(self) -> tuple[str, ...]:
        """The leader, and the methods that were compared with it and cannot be told from it."""
        tied = [name for name, gap in self.gaps.items() if not (gap.is_clear or gap.has_too_few)]
        return tuple(name for name in self.risks if name == self.leader or name in tied)


@dataclass(frozen=True)
class Ranking:
    metric: str
    summary: str
    """``median`` or ``mean``."""
    relative: bool
    """Whether a gap is a share of the other method's loss, and not a plain difference."""
    tail: float
    standings: list[Standing]


def rank(results: Results, metric: str, summary: str = "") -> Ranking:
    """``summary`` is the metric's own, unless it is given."""
    cells = results.cells()
    pairs = sum(math.comb(len(results.methods_in(cell)), 2) for cell in cells)
    tail = results.tail / max(pairs, 1)
    ranking = Ranking(metric, summary or results.summary(metric), _is_positive_loss(results, metric), tail, [])
    return replace(ranking, standings=[_standing(results, ranking, cell) for cell in cells])


def _is_positive_loss(results: Results, metric: str) -> bool:
    quantity, values = results.quantity(metric), results.dataset[metric].to_numpy()
    is_loss = quantity.worse > 0 and quantity.bounds[0] >= 0 and not quantity.is_rate
    return is_loss and bool(np.mean(values == 0) < 0.1)


def _standing(results: Results, ranking: Ranking, cell: Place) -> Standing:
    samples = {name: sample(results, ranking.metric, {**cell, "method": name}) for name in results.methods_in(cell)}
    risks = {name: risk(values, ranking.summary) for name, values in samples.items()}
    worse, enough = results.quantity(ranking.metric).worse, fewest(ranking.tail)
    rated = [name for name in risks if worse and math.isfinite(risks[name].value)]
    leader = min(rated, key=lambda name: worse * risks[name].value, default=None)
    gaps = {}
    for name in risks:
        if leader is not None and name != leader and risks[name].replicates:
            effect = contrast(samples[leader], samples[name], ranking.summary, relative=ranking.relative)
            lower, upper = sorted(-worse * end for end in effect.interval(ranking.tail))
            is_clear = lower > (SLIGHT if ranking.relative else 0)
            gaps[name] = Gap(-worse * effect.value, lower, upper, is_clear, effect.replicates < enough)
    return Standing(cell, risks, leader, gaps, all(each.replicates < enough for each in risks.values()))
