"""What each method's curves and areas ranked, since areas of unlike rankings are no fair comparison."""

from collections.abc import Sequence

import numpy as np

from ..results import Results
from ..tables import Row, Table
from .wording import listed

KINDS = {1: "partial correlations", 2: "the method's own scores", 3: "p-values", 4: "a path of graphs"}
"""By the code in the diagnostic ``ranked_by``."""
FULL_REACH = 0.9
"""A path that ends below this false positive rate stops short."""


def ranked_table(results: Results) -> Table:
    rows, diagnostics = [], results.with_role("diagnostic")
    for place in results.places(["method"]) if "ranked_by" in diagnostics else ():
        codes = results.at("ranked_by", place)
        reach = results.at("path_reach", place) if "path_reach" in diagnostics else np.full(codes.shape, np.nan)
        for code, kind in KINDS.items():
            if (codes == code).any():
                reached = reach[(codes == code) & ~np.isnan(reach)]
                median = float(np.median(reached)) if reached.size else np.nan
                rows.append({**place, "ranked_by": kind, "fits": int((codes == code).sum()), "path_reach": median})
    note = "The reach of a path is the highest false positive rate among its graphs, as a median over the fits."
    return Table("ranked_by", "What the curves and areas ranked", rows, note)


def ranked_points(results: Results, rows: Sequence[Row]) -> list[tuple[str, str]]:
    methods: dict[str, list[str]] = {}
    for row in rows:
        methods.setdefault(row["ranked_by"], []).append(results.labels[row["method"]])
    lines = [f"{listed(names)}: the pairs of variables are ranked by {kind}." for kind, names in methods.items()]
    return [("Curves and areas", "\n".join(lines))] if lines else []


def ranked_alerts(results: Results, rows: Sequence[Row]) -> list[str]:
    alerts = []
    if len({row["ranked_by"] for row in rows}) > 1:
        alerts.append(
            "The curves and areas compare unlike kinds of ranking. The same order of edges can have a smaller area as "
            "a path of graphs than as scores, so a gap may come from the kind of ranking and not from the method."
        )
    short = [row for row in rows if row["path_reach"] < FULL_REACH]
    if short:
        ends = listed(f"{row['path_reach']:.2g} for {results.labels[row['method']]}" for row in short)
        alerts.append(
            f"A path of graphs stops short, at a false positive rate of {ends}. The rest of its curve is a straight "
            "line, which can understate the area. Extend the grid towards denser graphs."
        )
    return alerts
