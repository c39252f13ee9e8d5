"""The report of a study, and the overview of a set of studies."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import xarray

from . import risk_tables, style
from .boxes import draw_boxes
from .claims import judge_claims
from .page import Page, Section, write_page
from .results import Results
from .run_tables import (
    count_statuses,
    diagnostic_table,
    failure_table,
    penalty_table,
    provenance_table,
    redraw_table,
    status_table,
    time_table,
)
from .specs import FigureSpec, parse_figures
from .surfaces import draw_surfaces
from .tables import Table

MAX_PICTURES = 40


def write_study_page(dataset: xarray.Dataset, folder: Path) -> Path:
    return write_page(_study_page(Results(dataset)), folder)


def write_overview_page(datasets: Mapping[str, xarray.Dataset], folder: Path) -> Path:
    sections, claims, runs, alerts = [], [], [], []
    for name, dataset in datasets.items():
        results = Results(dataset)
        page = _study_page(results)
        write_page(page, folder / name)
        verdicts, figures = page.sections[0].tables[0], page.sections[1].pictures
        sections.append(Section(page.title, page.summary, figures[:1], [verdicts], link=name))
        claims += [{"study": name, **row} for row in verdicts.rows]
        alerts += [f"{name}: {alert}" for alert in page.alerts]
        cost = {
            "seconds": round(dataset.attrs["wall_seconds"]),
            "MB a worker": dataset.attrs["peak_worker_bytes"] // 10**6,
        }
        runs.append({"study": name, **count_statuses(results, {}), **cost})
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in Counter(row["verdict"] for row in claims).items())
    summary = f"{len(runs)} studies." + f" Of {len(claims)} claims, {counts}." * bool(claims)
    tables = [Table("fits", "Fits and their cost", runs), Table("claims", "All claims", claims, folded=True)]
    return write_page(Page("Overview", summary, alerts, [Section("Summary", tables=tables), *sections]), folder)


def _study_page(results: Results) -> Page:
    findings, attributes = judge_claims(results), results.dataset.attrs
    with style.styled():
        pictures = list(itertools.islice(_pictures(results), MAX_PICTURES + 1))
    losses = [
        risk_tables.risk_table(results),
        risk_tables.difference_table(results),
        risk_tables.minimum_table(results),
        risk_tables.risk_table(results, by_class=True),
    ]
    makers = status_table, failure_table, redraw_table, penalty_table, diagnostic_table, time_table
    sections = [
        Section("Claims", tables=[risk_tables.claim_table(findings), risk_tables.comparison_table(findings)]),
        Section("Figures", pictures=pictures[:MAX_PICTURES]),
        Section("Risk", tables=losses),
        Section("Fits", tables=[make(results) for make in makers]),
        Section("Provenance", tables=[provenance_table(attributes)]),
    ]
    alerts = list(_alerts(results))
    if len(pictures) > MAX_PICTURES:
        alerts.append(f"Only the first {MAX_PICTURES} figures are drawn. Choose cells with a figure's where.")
    return Page(attributes["title"], _summary(results), alerts, sections, attributes["config"])


def _pictures(results: Results) -> Iterator[style.Picture]:
    specs = parse_figures(results.config.get("figures"))
    if not any(spec.kind != "surface" for spec in specs):
        specs.insert(0, FigureSpec("metrics", title="Each metric by method", x=tuple(results.axes[-1:])))
    if results.has_surfaces and not any(spec.kind == "surface" for spec in specs):
        specs.append(FigureSpec("surface", kind="surface", metrics=tuple(results.metrics[:3])))
    for spec in specs:
        yield from (draw_surfaces if spec.kind == "surface" else draw_boxes)(results, spec)


def _summary(results: Results) -> str:
    cells = sum(map(results.is_included, results.places(results.axes)))
    sizes = {"cell": cells, "method": len(results.levels["method"]), "replicate": results.dataset.sizes["replicate"]}
    summary = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in sizes.items()) + "."
    return summary + " A method marked as an oracle used the truth." * bool(results.dataset["oracle"].any())


def _alerts(results: Results) -> Iterator[str]:
    counts = count_statuses(results, {})
    total, pending, unconverged = sum(counts.values()), counts["pending"], counts["not_converged"]
    if pending:
        yield f"This run is partial: {pending:,} of {total:,} fits have not run yet."
    if failed := total - pending - unconverged - counts["ok"]:
        yield f"{failed:,} of {total:,} fits failed. They are left out of the risks, which may flatter their methods."
    if unconverged:
        yield f"{unconverged:,} of {total:,} fits did not converge. Their losses are included."
    if "degenerate" in results.dataset and (count := int(results.dataset["degenerate"].sum())):
        yield f"In {count:,} fits SLOOCV was degenerate: held-out samples leaked back through the fused classes."
