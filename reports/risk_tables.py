"""The tables of a study's losses: risks, paired differences, the minima of surfaces, and claims."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .claims import CONTRADICTED, HOLDS, UNDECIDED, Finding
from .intervals import FEWEST, Estimate, contrast, risk
from .results import Array, Place, Results
from .surfaces import risk_surface
from .tables import Row, Table, with_interval

_NAMED_CELLS = 4


def _figures(name: str, estimate: Estimate) -> dict[str, Any]:
    lower, upper = estimate.interval()
    return {name: estimate.value, "lower": lower, "upper": upper, "replicates": estimate.replicates}


def _wide(results: Results, rows: Sequence[Row], value: str, heading: Any) -> list[Row]:
    """Put the rows of one metric and cell side by side, each under ``heading(row)``."""
    lines: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows:
        place = {name: row[name] for name in (*results.axes, "group") if name in row}
        line = lines.setdefault((row["metric"], *place.values()), {"metric": results.quantity_label(row["metric"])})
        line |= {**place, heading(row): with_interval(row[value], row["lower"], row["upper"])}
    return list(lines.values())


def risk_table(results: Results, *, by_class: bool = False) -> Table:
    places = [place | group for place in results.series() for group in results.places(["group"] if by_class else [])]
    rows = [
        {"metric": metric, **place, **_figures("risk", risk(results.values(metric, place)))}
        for metric in results.metrics
        for place in places
    ]
    shown = _wide(results, rows, "risk", lambda row: results.label("method", row["method"]))
    if by_class:
        return Table("risk_by_class", "Risk in each class", rows, shown=shown, folded=True)
    over = "replicates of the mean over classes" if results.has_surfaces else "all replicates and classes"
    note = f"The median over {over}, with a 95% interval from resampling whole replicates. Failed fits are left out."
    if any(_are_apart(results.values(metric, place)) for metric in results.metrics for place in places):
        note += " In some cells the classes' losses do not overlap, and the median may fall between: see each class."
    return Table("risk", "Risk", rows, note, shown)


def _are_apart(values: Array) -> bool:
    complete = values[np.isfinite(values).all(axis=1)]
    return len(complete) >= FEWEST and complete.min(axis=0).max() > complete.max(axis=0).min()


def difference_table(results: Results) -> Table:
    rows = []
    for metric, cell in itertools.product(results.metrics, results.places(results.axes)):
        methods = [name for name in results.levels["method"] if results.is_included(cell | {"method": name})]
        for first, second in itertools.combinations(methods, 2):
            estimate = contrast(*(results.values(metric, cell | {"method": name}) for name in (first, second)))
            rows.append(
                {"metric": metric, **cell, "method": first, "minus": second, **_figures("difference", estimate)}
            )
    shown = _wide(results, rows, "difference", lambda row: "{method} minus {minus}".format(**row))
    note = "One risk minus another on the same data sets, with a paired 95% interval."
    note += " Each surface is held at its best point while resampling." * results.has_surfaces
    return Table("differences", "Paired differences", rows, note, shown)


def minimum_table(results: Results) -> Table:
    places = [place for place in results.series() if results.grid(place)]
    rows = [row for metric in results.metrics for place in places if (row := _minimum(results, metric, place))]
    note = "The truth picks these points. One on the edge of its grid may not be the method's best."
    return Table("minima", "Best point of each surface", rows, note, folded=True)


def _minimum(results: Results, metric: str, place: Place) -> Row | None:
    grid, (surface, best) = results.grid(place), risk_surface(results, metric, place)
    if best is None:
        return None
    point = {f"best_{name}": values[k] for (name, values), k in zip(grid.items(), best, strict=True)}
    edges = [name for (name, values), k in zip(grid.items(), best, strict=True) if k in (0, len(values) - 1)]
    return {"metric": metric, **place, "risk": surface[best], "on_edge": " ".join(edges), **point}


def claim_table(findings: Sequence[Finding]) -> Table:
    rows = [
        {
            "claim": finding.claim.name,
            "statement": finding.claim.statement,
            "verdict": finding.verdict,
            "comparisons": _tally(finding),
            "effect": _effect_range(finding),
            "contradicted in": _failures(finding),
        }
        for finding in findings
    ]
    note = "An effect is this risk less the other, as a share of the other where it is a percentage."
    return Table("claims", "Verdicts", rows, note)


def comparison_table(findings: Sequence[Finding]) -> Table:
    rows = [
        {
            "claim": finding.claim.name,
            "metric": each.metric,
            "cell": each.cell,
            "this": each.this,
            "is": finding.claim.relation,
            "than": each.than,
            "margin": finding.claim.margin,
            "scale": finding.claim.scale,
            **_figures("effect", each.effect),
            "verdict": each.verdict,
        }
        for finding in findings
        for each in finding.comparisons
    ]
    note = (
        "95% paired intervals. A contradiction needs the wider interval that allows for the claim's other comparisons."
    )
    return Table("comparisons", "Each comparison of each claim", rows, note, folded=True)


def _tally(finding: Finding) -> str:
    counts = {"hold": HOLDS, CONTRADICTED: CONTRADICTED, UNDECIDED: UNDECIDED}
    parts = [f"{finding.count(verdict)} {word}" for word, verdict in counts.items() if finding.count(verdict)]
    return ", ".join(parts) or "none: the results lack what it names"


def _effect_range(finding: Finding) -> str:
    effects = [each.effect.value for each in finding.comparisons if np.isfinite(each.effect.value)]
    style = "+.1%" if finding.claim.scale == "relative" else "+.3g"
    ends = dict.fromkeys(format(end, style) for end in (min(effects), max(effects))) if effects else {}
    return " to ".join(ends)


def _failures(finding: Finding) -> str:
    failed = [each for each in finding.comparisons if each.verdict == CONTRADICTED]
    sides = len({(each.this, each.than) for each in finding.comparisons}) > 1
    names = [f"{each.metric} ({each.cell})" + f": {each.this} against {each.than}" * sides for each in failed]
    return "; ".join(names[:_NAMED_CELLS]) + f"; and {len(names) - _NAMED_CELLS} more" * (len(names) > _NAMED_CELLS)
