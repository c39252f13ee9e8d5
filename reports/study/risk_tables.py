"""The tables of a study's losses: risks, paired differences, and the best points of surfaces."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..inference.intervals import Estimate, contrast, risk
from ..inference.leaders import Ranking
from ..inference.samples import sample
from ..numbers import Printed, bracket, rounded
from ..results import Place, Results
from ..tables import Row, Table
from .surfaces import best_of


def figures(name: str, estimate: Estimate, tail: float) -> dict[str, Any]:
    """Return the columns of an estimate. An end that the replicates cannot give is left empty."""
    lower, upper = (end if math.isfinite(end) else math.nan for end in estimate.interval(tail))
    counts = {"replicates": estimate.replicates - estimate.failures, "failed": estimate.failures}
    return {name: estimate.value, "lower": lower, "upper": upper, "standard_error": estimate.error, **counts}


def printed(results: Results, estimate: Estimate, mark: str = "", more: str = "") -> Printed:
    value, error = estimate.value, estimate.error
    more = f", {estimate.failures} failed" * bool(estimate.failures) + more
    if estimate.failures and not math.isfinite(value):
        return Printed(words=more.removeprefix(", "))
    shown_error = f" ({rounded(error, error)})" * (results.risk == "mean" and error > 0)
    return Printed(rounded(value, error), shown_error + bracket(*estimate.interval(results.tail), error) + more, mark)


def risk_table(results: Results, rankings: Sequence[Ranking]) -> Table:
    rows, shown = [], []
    for ranking in rankings:
        for standing in ranking.standings:
            tied = () if standing.is_short else standing.top
            marks = dict.fromkeys(tied, "tied") | {str(standing.leader): "best"} if standing.gaps else {}
            for name, estimate in standing.risks.items():
                place = {**standing.cell, "method": name}
                row = {"metric": ranking.metric, **place, **figures("risk", estimate, results.tail)}
                rows.append(row | {"standing": marks.get(name, "")} | _extras(results, ranking.metric, place, estimate))
            shown.append(_line(results, ranking.metric, standing.cell, standing.risks, marks))
    summary = "mean (standard error)" if results.risk == "mean" else "median"
    note = f"The {summary} over replicates of the mean over classes, with a 95% interval."
    note += " Bold is the best, and underlined cannot be told from it." * any(row["standing"] for row in rows)
    is_short = any(standing.is_short and standing.gaps for ranking in rankings for standing in ranking.standings)
    note += " No ties are marked where the replicates are too few to tell any methods apart." * is_short
    note += " A failed fit counts as the worst." * any(row["failed"] for row in rows)
    note += " Each entry of a surface is at its own best point, which it names." * results.has_surfaces
    return Table("risk", "Risk", rows, note, _without_repeats(shown))


def _extras(results: Results, metric: str, place: Place, estimate: Estimate) -> dict[str, Any]:
    extras: dict[str, Any] = {"point": point} if (point := point_name(results, metric, place)) else {}
    if estimate.failures:
        values = sample(results, metric, place)
        extras["risk_of_finished"] = risk(values.kept(~values.failed), results.risk).value
    return extras


def point_name(results: Results, metric: str, place: Place) -> str:
    best = best_of(results, metric, place) if results.grid(place) else None
    return ", ".join(f"{name} {value:.3g}" for name, value in best.values.items()) if best else ""


def _line(results: Results, metric: str, cell: Place, risks: Mapping[str, Estimate], marks: Mapping[str, str]) -> Row:
    count = max(estimate.replicates for estimate in risks.values())
    line: dict[str, Any] = {"metric": results.quantity_label(metric), **cell, "replicates": count}
    for name, estimate in risks.items():
        more = f", of {estimate.replicates}" * (0 < estimate.replicates < count)
        if point := point_name(results, metric, {**cell, "method": name}):
            more += f" at {point}"
        # An axis may have a method's name.
        heading = results.label("method", name) + " " * (results.label("method", name) in line)
        line[heading] = printed(results, estimate, marks.get(name, ""), more)
    return line


def _without_repeats(lines: Sequence[Row]) -> list[Row]:
    metrics = [None, *(line["metric"] for line in lines)]
    return [
        {**line, "metric": ""} if line["metric"] == last else line for last, line in zip(metrics, lines, strict=False)
    ]


def _cells(results: Results) -> Iterator[tuple[str, dict[str, Any], list[str]]]:
    for metric, cell in itertools.product(results.metrics, results.places(results.axes)):
        if methods := results.methods_in(cell):
            yield metric, cell, methods


def class_table(results: Results) -> Table:
    rows, shown = [], []
    for (metric, cell, methods), group in itertools.product(_cells(results), results.places(["group"])):
        risks = {name: risk(sample(results, metric, cell | group | {"method": name}), results.risk) for name in methods}
        for name, estimate in risks.items():
            rows.append({"metric": metric, **cell, "method": name, **group, **figures("risk", estimate, results.tail)})
        shown.append(_line(results, metric, cell | group, risks, {}))
    return Table("risk_by_class", "Risk in each class", rows, shown=_without_repeats(shown), folded=True)


def difference_table(results: Results) -> Table:
    rows, shown = [], []
    for metric, cell, methods in _cells(results):
        samples = {name: sample(results, metric, cell | {"method": name}) for name in methods}
        for first, second in itertools.combinations(methods, 2):
            estimate = contrast(samples[first], samples[second], results.risk)
            pair = {"metric": metric, **cell, "method": first, "minus": second}
            rows.append(pair | figures("difference", estimate, results.tail))
            shown.append(pair | {"replicates": estimate.replicates, "difference": printed(results, estimate)})
    note = f"The {results.risk} of the differences on the same data sets. Each 95% interval holds on its own."
    return Table("differences", "Paired differences", rows, note, _without_repeats(shown), folded=True)


def minimum_table(results: Results) -> Table:
    rows = [
        {"metric": metric, **place, "risk": best.risk, "on_edge": " ".join(best.edges)}
        | {f"best_{name}": value for name, value in best.values.items()}
        for metric in results.metrics
        for place in results.series()
        if results.grid(place) and (best := best_of(results, metric, place))
    ]
    note = "The truth picks these points. One on the edge of its grid may not be the method's best."
    return Table("minima", "Best point of each surface", rows, note, folded=True)
