"""Each method's record over all cells: its mean rank, its leads and ties, its failures and its time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from ..inference.leaders import Ranking, Standing
from ..numbers import Printed
from ..results import Results
from ..run_tables import count_statuses
from ..tables import Table

MANY_METHODS = 9
"""From this many methods on, a page sums each method up over the cells, since a cell has too many ties to list."""


@dataclass(frozen=True)
class TrackRecord:
    method: str
    mean_rank: float
    rated: list[Standing]
    leads: list[Standing]
    ties: list[Standing]
    too_few: list[Standing]
    """The cells in which it shares too few replicates with the leader to be compared."""


def records(results: Results, ranking: Ranking) -> list[TrackRecord]:
    """Return the methods that have the metric, best first. One whose risk is lost to failures ranks last."""
    places: dict[str, list[tuple[float, Standing]]] = {}
    for standing in (each for each in ranking.standings if each.gaps):
        names = [str(standing.leader), *standing.gaps]
        risks = np.array([results.quantity(ranking.metric).worse * standing.risks[name].value for name in names])
        for name, place in zip(names, rankdata(np.where(np.isnan(risks), np.inf, risks)), strict=True):
            places.setdefault(name, []).append((place, standing))
    found = []
    for name, pairs in places.items():
        rated = [standing for _, standing in pairs]
        leads = [it for it in rated if _equals_leader(it, name)]
        ties = [it for it in rated if name in it.top and it not in leads]
        too_few = [it for it in rated if it not in leads and it.gaps[name].has_too_few]
        found.append(TrackRecord(name, float(np.mean([place for place, _ in pairs])), rated, leads, ties, too_few))
    return sorted(found, key=lambda record: record.mean_rank)


def _equals_leader(standing: Standing, method: str) -> bool:
    if method == standing.leader:
        return True
    return (
        standing.risks[method].value == standing.risks[str(standing.leader)].value
        and not standing.gaps[method].is_clear
    )


def ranking_table(results: Results, rankings: Sequence[Ranking]) -> Table:
    rows: list[dict[str, object]] = []
    shown: dict[str, dict[str, object]] = {}
    costs = {name: _cost(results, name) for name in results.levels["method"]}
    for ranking in rankings:
        for record in records(results, ranking):
            counts = {"cells": len(record.rated), "leads": len(record.leads), "ties": len(record.ties)}
            row = {"metric": ranking.metric, "method": record.method, "mean_rank": record.mean_rank}
            rows.append(row | counts | costs[record.method] | {"too_few_replicates": len(record.too_few)})
            line = shown.setdefault(record.method, {"method": results.label("method", record.method)})
            top = f" ({len(record.leads) + len(record.ties)}/{len(record.rated)})"
            line[results.quantity(ranking.metric).label] = Printed(f"{record.mean_rank:.1f}", top)
    note = (
        "Each entry is the method's mean rank by risk over the cells. In parentheses are the cells where it is the "
        "best or cannot be told from the best, out of all. A mean rank has no interval, and depends on which cells and "
        "methods the study has. CPU seconds are the median time of a fit, with its tuning."
    )
    return Table("ranking", "Ranking", rows, note, [line | costs[name] for name, line in shown.items()])


def _cost(results: Results, method: str) -> dict[str, float]:
    counts = count_statuses(results, {"method": method})
    done = ~results.failed({"method": method})
    seconds = results.at("cpu_seconds", {"method": method})[done]
    seconds = seconds[~np.isnan(seconds)]
    return {
        "failed": int((~done).sum()),
        "not converged": counts["not_converged"],
        "CPU seconds": float(f"{np.median(seconds):.2g}") if len(seconds) else math.nan,
    }
