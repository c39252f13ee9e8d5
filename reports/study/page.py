"""The report of a study, and the overview of a set of studies."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import xarray

from .. import run_tables, style
from ..inference.claims import judge_claims
from ..inference.leaders import rank
from ..page import Page, Section, write_page
from ..preparation import preparation_table
from ..results import Results
from ..specs import FigureSpec, parse_figures
from ..tables import Table
from . import alerts, risk_tables
from .answer import claim_points, lead_points
from .boxes import draw_boxes
from .claim_tables import claim_table, comparison_table
from .curves import draw_curves
from .effects import draw_effects
from .every_fit import all_fits
from .ranked import ranked_alerts, ranked_points, ranked_table
from .ranking import MANY_METHODS, ranking_table
from .standings import draw_standings
from .surfaces import draw_surfaces
from .wording import counted

MAX_PICTURES = 40
_OVERLAP = (
    " Each replicate is a stratified split of one table, so the replicates overlap. All intervals are widened for "
    "that, by an approximation, and more replicates narrow them only a little."
)
_LEADS = (
    " A lead is the best method's margin over the nearest one that it surely beats. For each metric, all leads and "
    "their bounds hold at once with 95% confidence."
)


def write_study_page(dataset: xarray.Dataset, folder: Path) -> Path:
    return write_page(_study_page(Results(dataset)), folder)


def write_overview_page(datasets: Mapping[str, xarray.Dataset], folder: Path) -> Path:
    sections, claims, runs, warnings = [], [], [], []
    for name, dataset in datasets.items():
        results = Results(dataset)
        page = _study_page(results)
        write_page(page, folder / name)
        assert page.answer is not None
        pictures = page.answer.pictures or page.sections[0].pictures[:1]
        sections.append(replace(page.answer, title=page.title, text=page.summary, pictures=pictures, link=name))
        claims += [{"study": name, **row} for row in page.sections[2].tables[0].rows]
        warnings += [f"{name}: {alert}" for alert in page.alerts]
        cost = {
            "seconds": round(dataset.attrs["wall_seconds"]),
            "MB a worker": dataset.attrs["peak_worker_bytes"] // 10**6,
        }
        runs.append({"study": name, **run_tables.count_statuses(results, {}), **cost})
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in Counter(row["verdict"] for row in claims).items())
    summary = f"{len(runs)} studies." + f" Of {len(claims)} claims, {counts}." * bool(claims)
    tables = [Table("fits", "Fits and their cost", runs), Table("claims", "All claims", claims, folded=True)]
    return write_page(Page("Overview", summary, warnings, [Section("Summary", tables=tables), *sections]), folder)


def _study_page(results: Results) -> Page:
    findings, attributes = judge_claims(results), results.dataset.attrs
    rankings = [rank(results, metric) for metric in results.metrics]
    is_field = len(results.levels["method"]) >= MANY_METHODS
    with style.styled():
        effects = (draw_standings if is_field else draw_effects)(results, rankings)
        pictures = list(itertools.islice(_pictures(results), MAX_PICTURES + 1))
    minima, edges, warned = (
        risk_tables.minimum_table(results),
        alerts.edge_table(results),
        alerts.warning_table(results),
    )
    risks, undefined = risk_tables.risk_table(results, rankings), alerts.undefined_table(results)
    ranking = replace(ranking_table(results, rankings), folded=not is_field)
    ranked = ranked_table(results)
    losses = [risks, risk_tables.mean_table(results), ranked, risk_tables.difference_table(results), minima]
    losses.append(risk_tables.class_table(results))
    losses += [ranking] * (not is_field)
    outcomes = [run_tables.status_table(results), run_tables.failure_table(results), undefined, warned, edges]
    details = run_tables.redraw_table, run_tables.penalty_table, run_tables.diagnostic_table, run_tables.time_table
    sections = [
        Section("Figures", pictures=pictures[:MAX_PICTURES]),
        Section("Risk", tables=losses),
        Section("Claims", tables=[claim_table(results, findings), comparison_table(results, findings)]),
        Section("Fits", tables=[*outcomes, *(make(results) for make in details)]),
        Section("Provenance", tables=[preparation_table(results.dataset), run_tables.provenance_table(attributes)]),
    ]
    notices = [
        *alerts.failure_alerts(results),
        *alerts.failed_point_alerts(results),
        *ranked_alerts(results, ranked.rows),
        *alerts.undefined_alerts(results, undefined.rows),
        *alerts.pooling_alerts(results, findings),
        *alerts.edge_alerts(results, edges.rows, minima.rows),
        *alerts.warning_alerts(results, warned.rows),
    ]
    if len(pictures) > MAX_PICTURES:
        notices.append(f"Only the first {MAX_PICTURES} figures are drawn. Choose cells with a figure's where.")
    points = [*lead_points(results, rankings), *ranked_points(results, ranked.rows), *claim_points(findings)]
    answer = Section("Answer", pictures=effects, tables=[ranking] * is_field, points=points)
    files = {"tables/all_fits.csv": all_fits(results)}
    return Page(attributes["title"], _summary(results), notices, sections, attributes["config"], files, answer)


def _pictures(results: Results) -> Iterator[style.Picture]:
    specs = parse_figures(results.config.get("figures"))
    if not any(spec.kind in ("box", "mean") for spec in specs):
        specs.insert(0, FigureSpec("metrics", title="Each metric by method", x=tuple(results.axes[-1:])))
    if results.has_surfaces and not any(spec.kind == "surface" for spec in specs):
        specs.append(FigureSpec("surface", kind="surface", metrics=tuple(results.metrics[:3])))
    if not any(spec.kind == "curve" for spec in specs):
        specs.insert(0, FigureSpec("curve", kind="curve"))
    for spec in specs:
        yield from {"surface": draw_surfaces, "curve": draw_curves}.get(spec.kind, draw_boxes)(results, spec)


def _summary(results: Results) -> str:
    cells, methods = sum(map(results.is_included, results.places(results.axes))), len(results.levels["method"])
    least, most = results.looks[0], results.dataset.sizes["replicate"]
    replicates = f"{least:,} to " * (least < most) + counted(most, "replicate")
    summary = f"{counted(cells, 'cell')}, {counted(methods, 'method')}, {replicates}."
    summary += _OVERLAP * bool(results.overlap) + _LEADS * (methods > 1)
    return summary + " A method marked as an oracle used the truth." * bool(results.dataset["oracle"].any())
