"""Which methods lead in each cell. For one metric, all intervals hold at once, with 95% confidence.

The tail is shared among all pairs of methods in all cells, since the data choose the leader.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..results import Place, Results
from .intervals import Estimate, contrast, fewest, risk
from .samples import sample

SLIGHT = 0.001
"""A lead of this share of a loss may be a solver's tolerance, and is a tie however sure it is."""


@dataclass(frozen=True)
class Gap:
    """How far a method is behind its cell's leader, on the same replicates."""

    value: float
    lower: float
    upper: float
    is_clear: bool


@dataclass(frozen=True, eq=False)
class Standing:
    cell: Place
    risks: dict[str, Estimate]
    leader: str | None
    """The method of best risk, if any has one."""
    gaps: dict[str, Gap]
    is_short: bool
    """Whether the replicates are too few for any lead, however large, to be sure."""

    @property
    def top(self) -> tuple[str, ...]:
        """The leader, and the methods that cannot be told from it."""
        return tuple(
            name for name in self.risks if name == self.leader or (name in self.gaps and not self.gaps[name].is_clear)
        )


@dataclass(frozen=True)
class Ranking:
    metric: str
    relative: bool
    """Whether a gap is a share of the other method's loss, and not a plain difference."""
    tail: float
    standings: list[Standing]


def rank(results: Results, metric: str) -> Ranking:
    cells = [(cell, results.methods_in(cell)) for cell in results.places(results.axes)]
    pairs = sum(math.comb(len(methods), 2) for _, methods in cells)
    values = results.dataset[metric].to_numpy()
    # Rounding can take a loss of zero just below it.
    # A held-out loss has no natural zero.
    relative = metric != "held_out_loss" and (
        results.worse(metric) > 0 and not (values < -1e-9).any() and np.count_nonzero(values == 0) < 0.1 * values.size
    )
    tail = results.tail / max(pairs, 1)
    standings = [_standing(results, metric, cell, methods, bool(relative), tail) for cell, methods in cells if methods]
    return Ranking(metric, bool(relative), tail, standings)


def _standing(results: Results, metric: str, cell: Place, methods: list[str], relative: bool, tail: float) -> Standing:
    samples = {name: sample(results, metric, {**cell, "method": name}) for name in methods}
    risks, worse = {name: risk(values, results.risk) for name, values in samples.items()}, results.worse(metric)
    rated = [name for name in methods if worse and math.isfinite(risks[name].value)]
    leader = min(rated, key=lambda name: worse * risks[name].value, default=None)
    gaps = {}
    for name in (name for name in methods if leader not in (None, name)):
        effect = contrast(samples[str(leader)], samples[name], results.risk, relative=relative)
        if effect.replicates:
            lower, upper = sorted(-worse * end for end in effect.interval(tail))
            gaps[name] = Gap(-worse * effect.value, lower, upper, lower > SLIGHT * relative)
    return Standing(cell, risks, leader, gaps, all(each.replicates < fewest(tail) for each in risks.values()))
