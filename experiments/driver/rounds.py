"""``max_replicates``: after each round, give more replicates to the series whose comparisons are still open.

The next round depends only on the fits of this one, so workers, interruptions and other stored fits cannot change it.
"""

from itertools import chain

import xarray

from ...reports.inference.claims import judge_claims
from ...reports.results import Results
from ..results.layout import StudyLayout


def next_round(dataset: xarray.Dataset, layout: StudyLayout) -> StudyLayout | None:
    results = Results(dataset)
    counts: dict[str, int] = {}
    cells = {tuple(cell.values()): number for number, cell in enumerate(results.places(results.axes))}
    for finding in judge_claims(results):
        for place in chain.from_iterable(comparison.places for comparison in finding.open):
            series = layout.series[cells[tuple(place[axis] for axis in results.axes)]]
            key = str(series[layout.methods.index(place["method"])])
            if finding.awaited > counts.get(key, layout.count(key)):
                counts[key] = finding.awaited
    return layout.raised(counts) if counts else None
