"""The tables of a study's claims: each verdict, and each comparison behind it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..inference.claims import CONTRADICTED, HOLDS, Comparison, Finding
from ..numbers import Printed, bracket, rounded
from ..results import Results
from ..tables import Table
from .answer import effect_range, more_needed, tally
from .risk_tables import estimate_columns

_NAMED_CELLS = 4


def claim_table(results: Results, findings: Sequence[Finding]) -> Table:
    rows = [
        {
            "claim": finding.claim.name,
            "statement": finding.claim.statement,
            "verdict": finding.verdict,
            "comparisons": tally(finding),
            "effect": effect_range(finding),
            "contradicted in": _contradictions(results, finding),
            "needs": more_needed(finding),
        }
        for finding in findings
    ]
    note = (
        f"An effect is the {results.risk} of the differences between the two sides, and for a rate their mean. A "
        "percentage is a share of the second side."
    )
    used = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    return Table("claims", "Verdicts", rows, note, [{name: row[name] for name in used} for row in rows], folded=True)


def comparison_table(results: Results, findings: Sequence[Finding]) -> Table:
    rows, shown = [], []
    for finding, each in ((it, each) for it in findings for each in it.comparisons):
        claim, effect, verdict = finding.claim, each.effect, {"verdict": each.verdict}
        row: dict[str, Any] = {"claim": claim.name, "metric": each.metric, "cell": results.describe(each.cell)}
        row |= {"this": results.describe(each.this), "is": claim.relation, "than": _than(results, each)}
        row |= {"margin": claim.margin, "scale": claim.scale}
        if effect is not None:
            tail = finding.tail(CONTRADICTED if each.verdict == CONTRADICTED else HOLDS)
            rows.append(row | estimate_columns("effect", effect, tail) | {"level": 1 - 2 * tail} | verdict)
            text = Printed(rounded(effect.value, effect.error), bracket(*effect.interval(tail), effect.error))
            shown.append(row | {"effect": text, "replicates": effect.replicates, "failed": effect.failures} | verdict)
    note = (
        "Each interval is the one that its verdict rests on. It is corrected for the claim's other comparisons, and "
        "for each time that the claim could have been judged."
    )
    return Table("comparisons", "Each comparison of each claim", rows, note, shown, folded=True)


def _than(results: Results, comparison: Comparison) -> str:
    return results.describe(comparison.than) if isinstance(comparison.than, Mapping) else f"{comparison.than:g}"


def _contradictions(results: Results, finding: Finding) -> str:
    sides = [f"{results.describe(each.this)} against {_than(results, each)}" for each in finding.comparisons]
    names = []
    for each, side in zip(finding.comparisons, sides, strict=True):
        if each.verdict == CONTRADICTED:
            name = f"{each.metric} ({results.describe(each.cell)})" if each.cell else each.metric
            names.append(f"{name}: {side}" if len(set(sides)) > 1 else name)
    if len(names) > _NAMED_CELLS:
        names[_NAMED_CELLS:] = [f"and {len(names) - _NAMED_CELLS} more"]
    return "; ".join(names)
