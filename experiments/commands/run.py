"""``fusedbench run``: compute the fits that a study lacks, and write its results and report."""

from argparse import Namespace
from pathlib import Path

from ... import reports
from ..config.compose import Composed, compose
from ..driver.runner import open_session
from ..results.layout import lay_out
from ..study.build import build_studies, known_coordinates, known_metrics
from ..study.model import Study
from . import summary
from .arguments import FITS_FAILED
from .report import draw_report


def main(arguments: Namespace) -> int:
    request, draw = compose(arguments.overrides, arguments.config_dir), not arguments.no_report
    plans = [(study, lay_out(study)) for study in build_studies(request)]
    for composed, (study, _) in zip(request.studies, plans, strict=True):
        if draw or study.looks[1:]:
            _check_report(composed, study)
    failures = 0
    with open_session(request) as session:
        for study, layout in plans:
            dataset = session.run(study, layout)
            failures += summary.conclude(dataset, study.output)
        del dataset
        session.release_cluster()
        output = plans[0][0].output if request.suite is None else Path(request.suite["output"]).expanduser()
        if plans[0][0].shard:
            print(f"When all parts are done, join {output} and the others with: fusedbench merge OUT DIR...")
        elif draw:
            draw_report(output)
    return FITS_FAILED if failures else 0


def _check_report(composed: Composed, study: Study) -> None:
    """Figures and claims may name what an override has left out, so that a part of a study can still be run."""

    reports.check_report_config(
        composed.config["figures"] or [],
        composed.config["claims"] or [],
        axes=known_coordinates(composed),
        methods=list(dict.fromkeys([*study.method_names, *(composed.original["methods"] or ())])),
        metrics=list(dict.fromkeys([*(metric.name for metric in study.metrics), *known_metrics(composed)])),
    )
