"""The tables of the rankings: each method's record over the cells, its standing in each, and who is not ranked."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..inference.leaders import BEHIND, LEADS, TIED, TOO_FEW, Verdict
from ..inference.rankings import Ranking, TrackRecord
from ..numbers import Printed
from ..results import Place, Results
from ..run_tables import count_statuses
from ..tables import Table
from .wording import amount, listed, where

MANY_METHODS = 9
"""From this many methods on, a page sums each method up over the cells, since a cell has too many ties to list."""
_COUNTS: dict[str, Verdict] = {"leads": LEADS, "ties": TIED, "behind": BEHIND, "too_few_replicates": TOO_FEW}


def ranking_table(results: Results, rankings: Sequence[Ranking]) -> Table:
    rows: list[dict[str, object]] = []
    shown: dict[str, dict[str, object]] = {}
    costs = {name: _cost(results, name) for name in results.levels["method"]}
    for ranking in rankings:
        by_risk = _mean_ranks_of_risks(ranking)
        for record in ranking.records:
            name, rank = record.method, record.rank
            counts = {column: len(record.cells(verdict)) for column, verdict in _COUNTS.items()}
            row = {"metric": ranking.metric, "method": name, "mean_rank": rank.value, "cells": len(record.entered)}
            row |= {"leads": counts["leads"], "ties": counts["ties"], **costs[name]}
            row |= {"too_few_replicates": counts["too_few_replicates"], "behind": counts["behind"]}
            row |= {"ranking": ranking.name, "lower": rank.lower, "upper": rank.upper}
            row |= {"mean_rank_where_entered": rank.where_entered, "mean_rank_of_risks": by_risk[name]}
            rows.append(row | _stored_cost(results, name))
            line = shown.setdefault(name, {"method": results.label("method", name)})
            top = f" ({counts['leads'] + counts['ties']}/{len(record.entered)})"
            if len(record.entered) < len(ranking.compared):
                top += f", {rank.where_entered:.1f} where entered"
            line[ranking.title] = Printed(f"{rank.value:.1f}", rank_interval(record) + top)
    note = (
        "Each entry is the method's rank on a data set, averaged over the replicates and cells, with an approximate "
        "95% interval. In parentheses are the cells in which it leads or is tied, out of those that it entered. It "
        "ranks last where it failed or did not enter. CPU seconds are the median time of a fit, with its tuning."
    )
    if results.with_role("stored_time"):
        note += " Stored fits were timed in another run, so their times cannot be compared with this run's."
    lines = [line | costs[name] | _stored_cost(results, name) for name, line in shown.items()]
    titles = ["method", *(ranking.title for ranking in rankings if ranking.records)]
    return Table("ranking", "Ranking", rows, note, [dict.fromkeys(titles, "") | line for line in lines])


def rank_interval(record: TrackRecord) -> str:
    """Write the interval of a mean rank, rounded outwards, after a space. It is empty if there is none."""
    lower, upper = record.rank.lower, record.rank.upper
    return "" if math.isnan(lower) else f" [{math.floor(10 * lower) / 10:.1f}, {math.ceil(10 * upper) / 10:.1f}]"


def _mean_ranks_of_risks(ranking: Ranking) -> dict[str, float]:
    places: dict[str, list[float]] = {}
    for standing in ranking.compared:
        names = [str(standing.leader), *standing.gaps]
        risks = np.array([ranking.scale.worse * standing.risks[name].value for name in names])
        for name, place in zip(names, pd.Series(risks).fillna(np.inf).rank(), strict=True):
            places.setdefault(name, []).append(place)
    return {name: float(np.mean(own)) for name, own in places.items()}


def _cost(results: Results, method: str) -> dict[str, float]:
    place = {"method": method}
    return {
        "failed": int(results.failed(place).sum()),
        "not converged": count_statuses(results, place)["not_converged"],
        "CPU seconds": _median_seconds(results, "cpu_seconds", place),
    }


def _stored_cost(results: Results, method: str) -> dict[str, float]:
    names = results.with_role("stored_time")
    return {"stored CPU seconds": _median_seconds(results, names[0], {"method": method})} if names else {}


def _median_seconds(results: Results, name: str, place: Place) -> float:
    seconds = results.at(name, place)[~results.failed(place)]
    seconds = seconds[~np.isnan(seconds)]
    return float(f"{np.median(seconds):.2g}") if len(seconds) else math.nan


def standing_table(results: Results, rankings: Sequence[Ranking]) -> Table:
    rows = []
    for ranking in rankings:
        for standing in ranking.compared:
            for name in [str(standing.leader), *standing.gaps]:
                gap = standing.gaps.get(name)
                sizes = map(ranking.scale.excess, (gap.value, gap.lower, gap.upper)) if gap else (0, math.nan, math.nan)
                row = {"ranking": ranking.name, "metric": ranking.metric, **standing.cell, "method": name}
                row |= {"risk": standing.risks[name].value, "standing": standing.verdict(name)}
                row |= dict(zip(("gap", "lower", "upper"), sizes, strict=True))
                rows.append(row | {"scale": "relative" if ranking.relative else "absolute"})
    note = (
        "The gap is how far a method is behind the best on the same data sets. A relative gap of 0.1 means 1.1 times "
        "the best loss. Each 95% interval holds on its own."
    )
    return Table("standings", "Gaps to the best", rows, note, folded=True)


def margin_words(ranking: Ranking) -> str:
    """Write the least gap that matters, such as ``10%`` or ``0.05``."""
    return amount(ranking.scale.margin, ranking.relative)


def unranked_sentences(results: Results, ranking: Ranking) -> list[str]:
    """Say which methods do not answer the question."""
    sentences = []
    for reason in dict.fromkeys(ranking.not_answering.values()):
        names = [results.label("method", name) for name, why in ranking.not_answering.items() if why == reason]
        verbs = "is not ranked, since it gives" if len(names) == 1 else "are not ranked, since they give"
        sentences.append(f"{listed(names, most=40)} {verbs} {reason}.")
    return sentences


def left_out_sentences(results: Results, ranking: Ranking) -> list[str]:
    """Say which methods are left out of some of the question's cells, and why."""
    sentences, every = [], [standing.cell for standing in ranking.standings]
    for rule in ranking.left_out:
        names = [results.labels.get(name, name) for name in rule.methods]
        cells = [cell for cell in rule.cells if cell in every] if names else rule.cells
        if cells:
            place = where(results, cells, every + [cell for cell in cells if cell not in every])
            subject = f"{listed(names or ['Every method'], most=40)} {'are' if names[1:] else 'is'}"
            sentences.append(f"{subject} left out {place}".rstrip() + f": {rule.because.rstrip('.')}.")
    return sentences
