"""``fusedbench run``: compute the fits that a study lacks, and write its results and report."""

import sys
from argparse import Namespace
from typing import Any

from ..config.compose import Request, compose
from ..driver.request import suite_folder
from ..driver.runner import open_session
from ..process import import_for_good, lending
from .arguments import FITS_FAILED
from .checks import checked_studies
from .report import draw_report
from .summary import conclude

RESULT_MODULES = ("xarray", "h5netcdf", "dask.array", "fusedbench.reports.inference.claims")
REPORT_MODULES = ("fusedbench.reports.study.page", "matplotlib.backends.backend_pdf")
"""These take seconds to import, and are needed only after the fits. So they load while the workers are busy."""


def main(arguments: Namespace) -> int:
    return run_request(compose(arguments.overrides, arguments.config_dir), draw=not arguments.no_report)


def run_request(request: Request, *, draw: bool) -> int:
    plans = checked_studies(request, has_report=draw)
    failures = 0
    is_part = plans[0][0].shard is not None

    def load_libraries() -> None:
        for name in RESULT_MODULES:
            import_for_good(name)
        if draw and not is_part:
            _load_report()

    with open_session(request, meanwhile=load_libraries) as session:
        for study, layout in plans:
            dataset = session.run(study, layout)
            failures += conclude(dataset, study.output)
        del dataset
        session.release_cluster()
        output = suite_folder(request) or plans[0][0].output
        if is_part:
            print(f"When all parts are done, join {output} and the others with: fusedbench merge OUT DIR...")
        elif draw:
            load_libraries()  # Unless that was done beside the fits.
            draw_report(output)
    return FITS_FAILED if failures else 0


def _load_report() -> None:
    # SciPy is optional for seaborn, which would load half a second of it for plots that no report draws.
    unwanted: dict[str, Any] = dict.fromkeys({"scipy.stats", "scipy.cluster"} - sys.modules.keys())
    with lending(sys.modules, unwanted):
        import_for_good("seaborn")
    for name in REPORT_MODULES:
        import_for_good(name)
