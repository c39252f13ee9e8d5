"""``fusedbench report``: draw the report of a study, a set of studies or a fit."""

from argparse import Namespace
from pathlib import Path

from ... import reports
from ..errors import StudyError
from ..results import folder
from .summary import name_damage


def main(arguments: Namespace) -> int:
    draw_report(arguments.folder)
    return 0


def draw_report(output: Path) -> None:
    if (members := folder.suite_members(output)) is not None:
        started = [name for name in members if folder.holds_study(output / name)]
        if not started:
            raise StudyError(f"none of the studies in {output} has started")
        datasets = {name: folder.read_results(output / name, on_damage=name_damage) for name in started}
        page = reports.write_overview(datasets, output)
    elif (output / "fit.nc").is_file() and not folder.holds_study(output):
        page = reports.write_fit_report(folder.read_netcdf(output / "fit.nc"), output)
    else:
        page = reports.write_report(folder.read_results(output, on_damage=name_damage), output)
    print(f"Report: {page}")
