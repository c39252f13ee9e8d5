"""Published values beside ours: the table, and the sentences that say how many agree."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..inference.agreement import Agreement
from ..numbers import Printed, number
from ..results import Results
from ..tables import Table
from .risk_tables import estimate_columns, printed
from .wording import counted

NEAR = 0.05
"""A value that disagrees by less than this share is counted as near."""
LOOSE = 0.25
"""An agreement says little if the tolerance is above this share of the value."""
_UNFOLDED_ROWS, _SHOWN_ROWS = 60, 5000
_WHY_LEFT_OUT = {
    "dropped": "this run lacks the cell, method, metric or grid point",
    "changed": "this run changes the design, the method or the metric",
}


def published_table(results: Results, agreements: Sequence[Agreement]) -> Table:
    if not results.published.file:
        return Table("published", "", [])
    rows, shown = [], []
    dimensions = [
        it for it in results.dimensions if it != "group" or any(it in each.published.place for each in agreements)
    ]
    parameters = list(dict.fromkeys(name for each in agreements for name in each.published.parameters or ()))
    for each in agreements:
        theirs = each.published
        place: dict[str, Any] = {name: theirs.place.get(name, "") for name in dimensions}
        place |= {name: (theirs.parameters or {}).get(name, "") for name in parameters}
        place["metric"] = theirs.metric
        ours = estimate_columns("risk", each.ours, results.tail)
        row = place | {"published": theirs.value} | {name: ours.pop(name) for name in ("risk", "lower", "upper")}
        row |= {"ratio": each.ratio, "agrees": "" if each.agrees is None else each.agrees}
        rows.append(row | {"tolerance": each.tolerance, "summary": each.summary} | ours)
        error = f" ({number(theirs.standard_error)})" if theirs.standard_error is not None else ""
        line = place | {"method": results.label("method", place["method"]), "published": Printed(theirs.text, error)}
        line |= {
            "ours": printed(results, each.ours),
            "ratio": Printed(f"{each.ratio:.3f}" if math.isfinite(each.ratio) else ""),
        }
        shown.append(line | {"agrees": {True: "yes", False: "no", None: ""}[each.agrees]})
    note = (
        "A value agrees if the gap is within the Monte Carlo error of both sides and the rounding of the printed "
        "digits. The ratio is ours over theirs. Our interval allows for our own error only."
    )
    header = [*results.axes, "method", "metric", "published", "risk", "lower", "upper", "ratio", "agrees"]
    is_long = len(rows) > _UNFOLDED_ROWS
    return Table("published", "Published values beside ours", rows, note, shown, is_long, header, _SHOWN_ROWS)


def agreement_table(by_study: Mapping[str, Sequence[Agreement]]) -> Table:
    """Count the values of each study of a set."""
    rows = []
    for name, agreements in by_study.items():
        others = [each for each in agreements if each.agrees is False]
        near = sum(map(is_near, others))
        row = {"study": name, "values": len(agreements), "agree": sum(bool(each.agrees) for each in agreements)}
        row |= {f"within {NEAR:.0%}": near, "further off": len(others) - near}
        rows.append(row | {"not judged": sum(each.agrees is None for each in agreements)})
    return Table("agreement", "Published values by study", rows)


def is_near(agreement: Agreement) -> bool:
    return abs(agreement.ratio - 1) <= NEAR


def agreement_sentence(agreements: Sequence[Agreement]) -> str:
    judged = [each for each in agreements if each.agrees is not None]
    others = [each for each in judged if not each.agrees]
    if not judged:
        return ""
    sentence = f"{len(judged) - len(others):,} of {len(judged):,} published values agree with ours."
    if near := sum(map(is_near, others)):
        sentence += f" Of the other {len(others):,}, {near:,} {'is' if near == 1 else 'are'} within {NEAR:.0%}."
    return sentence


def published_points(results: Results, agreements: Sequence[Agreement]) -> list[tuple[str, str]]:
    if not results.published.file:
        return []
    judged = [each for each in agreements if each.agrees is not None]
    others = [each for each in judged if not each.agrees]
    lines = [agreement_sentence(agreements)] if judged else []
    if others:
        lines[0] += " By chance alone, up to about one value in 20 can disagree."
    if others and results.config.get("fixed_truth") is True and not results.config.get("truth_file"):
        lines.append("This study holds one random truth fixed. If the authors' is another, that adds to the gaps.")
    if loose := sum(bool(it.agrees) and it.tolerance > LOOSE * abs(it.published.value) > 0 for it in judged):
        lines.append(f"For {loose:,} of those that agree the evidence is weak, since a gap of {LOOSE:.0%} would pass.")
    if count := len(agreements) - len(judged):
        lines.append(f"We have too few results to judge {counted(count, 'value')}.")
    for reason, count in results.published.left_out.items():
        lines.append(
            f"{counted(count, 'value')} {'is' if count == 1 else 'are'} left out, because {_WHY_LEFT_OUT[reason]}."
        )
    return [("Published values", "\n".join(lines))]
