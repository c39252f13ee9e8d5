"""What a study found, in sentences: who leads on each metric, and the verdict on each claim."""

import math
from collections.abc import Iterator, Sequence

from ..inference.claims import CONTRADICTED, HOLDS, UNDECIDED, Finding
from ..inference.intervals import fewest
from ..inference.leaders import Gap, Ranking, Standing
from ..numbers import rounded
from ..results import Results
from .ranking import FIELD, records
from .wording import amount, counted, listed, multiple, span, where

_SENTENCES, _RECORDS = 5, 3


def lead_points(results: Results, rankings: Sequence[Ranking]) -> list[tuple[str, str]]:
    return [(results.quantity_label(ranking.metric), "\n".join(_sentences(results, ranking))) for ranking in rankings]


def _sentences(results: Results, ranking: Ranking) -> Iterator[str]:
    every = [standing.cell for standing in ranking.standings]
    rated = [standing for standing in ranking.standings if standing.leader is not None]
    known = [it for standing in ranking.standings for it in standing.risks.values() if math.isfinite(it.value)]
    if not known:
        yield "There are no values."
    elif not any(standing.gaps for standing in rated):
        ends = (end(known, key=lambda each: each.value) for end in (min, max))
        yield f"Its {results.risk} is {' to '.join(dict.fromkeys(rounded(it.value, it.error) for it in ends))}."
    elif all(gap.lower == gap.upper == 0 for standing in rated for gap in standing.gaps.values()):
        yield "It is the same for all methods."
    elif len(results.levels["method"]) >= FIELD and rated[1:] and not all(it.is_short for it in rated):
        yield from _records(results, ranking)
    else:
        groups: dict[tuple[str, ...], list[Standing]] = {}
        for standing in rated:
            is_open = not any(gap.is_clear for gap in standing.gaps.values())
            groups.setdefault(() if is_open else standing.top, []).append(standing)
        undecided = groups.pop((), [])
        ranked = sorted(groups.items(), key=lambda item: (-len(item[1]), len(item[0])))
        for top, standings in ranked[:_SENTENCES]:
            yield _lead(results, ranking, top, standings, where(results, [it.cell for it in standings], every))
        if rest := sum(len(standings) for _, standings in ranked[_SENTENCES:]):
            yield f"The table of risks marks the leaders of {counted(rest, 'more cell')}."
        if undecided:
            place, needed = where(results, [it.cell for it in undecided], every), fewest(ranking.tail)
            place = "in any cell" if place and len(undecided) == len(every) else place
            why = f": that takes at least {needed} replicates" * all(it.is_short for it in undecided)
            yield f"No method can be told from the best {place}".strip() + f"{why}."


def _records(results: Results, ranking: Ranking) -> Iterator[str]:
    """Speak of the methods of best mean rank, and then of the others that lead anywhere."""
    found = records(results, ranking)
    for record in found[:_RECORDS]:
        gaps = [it.gaps[record.method] for it in record.rated if record.method not in it.top]
        behind = f"surely behind in {len(gaps)}, {_by(gaps, ranking.relative)}" if gaps else "never surely behind"
        yield (
            f"{results.label('method', record.method)} has a mean rank of {record.mean_rank:.1f}. It has the best "
            f"{results.risk} in {len(record.leads)} of {counted(len(record.rated), 'cell')}, and is {behind}."
        )
    rest = sorted(found[_RECORDS:], key=lambda record: -len(record.leads))
    if others := [f"{results.label('method', it.method)} ({len(it.leads)})" for it in rest if it.leads]:
        yield f"Also best in some cells: {'; '.join(others)}."


def _by(gaps: Sequence[Gap], relative: bool) -> str:
    sizes = [gap.value for gap in gaps]
    if not relative:
        return f"by {span(sizes, False)}"
    return f"with {' to '.join(dict.fromkeys(multiple(end(sizes)) for end in (min, max)))} times the leader's loss"


def _lead(results: Results, ranking: Ranking, top: Sequence[str], standings: Sequence[Standing], place: str) -> str:
    behind = [[gap for gap in standing.gaps.values() if gap.is_clear] for standing in standings]
    nearest, least = [min(gap.value for gap in gaps) for gaps in behind], min(g.lower for gaps in behind for g in gaps)
    names = listed(results.label("method", name) for name in top)
    opening = f"{names} {'lead together' if top[1:] else 'leads'} {place}".strip()
    if not math.isfinite(min(nearest)):
        return f"{opening}, since the others mostly failed."
    size = span([gap for gap in nearest if math.isfinite(gap)], ranking.relative)
    # Rounded down, so that the printed bound still holds.
    step = 10.0 ** (math.floor(math.log10(least)) - 1)
    bound = amount(math.floor(least / step) * step, ranking.relative)
    return f"{opening}, by {size} (at least {bound})."


def claim_points(findings: Sequence[Finding]) -> list[tuple[str, str]]:
    return [(each.verdict.capitalize(), f"{each.claim.statement} ({_evidence(each)})") for each in findings]


def _evidence(finding: Finding) -> str:
    if not finding.comparisons:
        return "The results lack what it names."
    effect, more = effect_range(finding), more_needed(finding)
    return f"Comparisons: {tally(finding)}." + f" Effect: {effect}." * bool(effect) + f" It needs {more}." * bool(more)


def tally(finding: Finding) -> str:
    counts = {"hold": HOLDS, CONTRADICTED: CONTRADICTED, UNDECIDED: UNDECIDED}
    parts = [f"{finding.count(verdict)} {word}" for word, verdict in counts.items() if finding.count(verdict)]
    return ", ".join(parts) or "none: the results lack what it names"


def effect_range(finding: Finding) -> str:
    effects = [each.effect.value for each in finding.comparisons if each.effect and math.isfinite(each.effect.value)]
    return span(effects, finding.claim.scale == "relative", "+") if effects else ""


def more_needed(finding: Finding) -> str:
    """Say what would decide an undecided claim."""
    if not finding.open or not any(each.effect and each.effect.replicates for each in finding.open):
        return ""
    if (count := finding.more_needed) > 1e5:
        return "more replicates than can be foreseen, as an effect lies on the boundary"
    return f"about {counted(math.ceil(float(f'{count:.2g}')), 'more replicate')}"
