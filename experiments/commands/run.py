"""``fusedbench run``: compute the fits that a study lacks, and write its results and report."""

from argparse import Namespace

from ..config.compose import compose
from ..driver.request import suite_folder
from ..driver.runner import open_session
from . import summary
from .arguments import FITS_FAILED
from .checks import checked_studies
from .report import draw_report


def main(arguments: Namespace) -> int:
    request, draw = compose(arguments.overrides, arguments.config_dir), not arguments.no_report
    plans = checked_studies(request, has_report=draw)
    failures = 0
    with open_session(request) as session:
        for study, layout in plans:
            dataset = session.run(study, layout)
            failures += summary.conclude(dataset, study.output)
        del dataset
        session.release_cluster()
        output = suite_folder(request) or plans[0][0].output
        if plans[0][0].shard:
            print(f"When all parts are done, join {output} and the others with: fusedbench merge OUT DIR...")
        elif draw:
            draw_report(output)
    return FITS_FAILED if failures else 0
