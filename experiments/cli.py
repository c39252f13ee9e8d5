"""The ``fusedbench`` command. Heavy libraries load inside the commands, so that ``--help`` answers at once."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fusedbench.experiments.arguments import parse_arguments
from fusedbench.experiments.child import ONE_THREAD, keep_freed_memory
from fusedbench.experiments.errors import StudyError

if TYPE_CHECKING:
    from fusedbench.experiments.compose import Composed
    from fusedbench.experiments.settings import Study

FITS_FAILED, REFUSED, SYSTEM_ERROR, INTERRUPTED = 1, 2, 3, 130
RESUME = "Finished fits are stored: run the same command again to go on."


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = parse_arguments(argv)
    os.environ.update(ONE_THREAD)
    keep_freed_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name must not end a run on an ASCII terminal.
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # A queue's notice to stop is like Ctrl-C.
    advice = f" {RESUME}" if arguments.command == "run" else ""
    try:
        return _dispatch(arguments)
    except KeyboardInterrupt:
        print(f"Interrupted.{advice}", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SYSTEM_ERROR
    except (ValueError, OSError) as error:
        if arguments.traceback:
            raise
        if isinstance(error, ValueError):
            print(f"fusedbench: {error}", file=sys.stderr)
            return REFUSED
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error).rstrip(".")
        print(f"fusedbench: {cause}.{advice}", file=sys.stderr)
        return SYSTEM_ERROR


def _dispatch(arguments: argparse.Namespace) -> int:
    from fusedbench.experiments import commands

    match arguments.command:
        case "run" | "plan" if arguments.cfg:
            return commands.print_config(arguments.overrides, arguments.config_dir)
        case "fit" if arguments.cfg:
            return commands.print_fit_config(arguments.overrides, arguments.config_dir)
        case "run":
            return _run(arguments.overrides, arguments.config_dir, draw=not arguments.no_report)
        case "plan":
            return commands.plan(arguments.overrides, arguments.config_dir, pilot=not arguments.no_pilot)
        case "status":
            return commands.status(arguments.folder)
        case "replay":
            return commands.replay(arguments.overrides, arguments.config_dir, debug=arguments.pdb)
        case "report":
            return _report(arguments.folder)
        case "list":
            return commands.list_options(arguments.kind, arguments.config_dir)
        case _:
            return _fit(arguments.overrides, arguments.config_dir)


def _run(overrides: Sequence[str], config_dir: str | None, *, draw: bool) -> int:
    from fusedbench.experiments.compose import compose

    request = compose(overrides, config_dir)

    from fusedbench.experiments import summary
    from fusedbench.experiments.layout import lay_out
    from fusedbench.experiments.runner import open_session
    from fusedbench.experiments.study import build_studies

    plans = [(study, lay_out(study)) for study in build_studies(request)]
    for composed, (study, _) in zip(request.studies, plans, strict=True):
        if draw:
            _check_report(composed, study)
    failures = 0
    with open_session(request) as session:
        for study, layout in plans:
            dataset = session.run(study, layout)
            failures += summary.count_failures(dataset)
            print(f"{study.name}: {summary.tally(dataset['status'])}", flush=True)
            for line in summary.failure_lines(dataset, study.output):
                print(line, file=sys.stderr)
        del dataset
        session.release_cluster()
        output = plans[0][0].output if request.suite is None else Path(request.suite["output"]).expanduser()
        if draw:
            _report(output)
    return FITS_FAILED if failures else 0


def _check_report(composed: Composed, study: Study) -> None:
    """Figures and claims may name what an override has left out, so that a part of a study can still be run."""
    from fusedbench import reports
    from fusedbench.experiments.study import known_coordinates, known_metrics

    reports.check_report_config(
        composed.config["figures"] or [],
        composed.config["claims"] or [],
        axes=known_coordinates(composed),
        methods=list(dict.fromkeys([*study.method_names, *(composed.original["methods"] or ())])),
        metrics=list(dict.fromkeys([*(metric.name for metric in study.metrics), *known_metrics(composed)])),
    )


def _report(output: Path) -> int:
    import xarray

    from fusedbench import reports
    from fusedbench.experiments import folder
    from fusedbench.experiments.commands import name_damage

    if (members := folder.suite_members(output)) is not None:
        started = [name for name in members if folder.holds_study(output / name)]
        if not started:
            raise StudyError(f"none of the studies in {output} has started")
        datasets = {name: folder.read_results(output / name, on_damage=name_damage) for name in started}
        page = reports.write_overview(datasets, output)
    elif (output / "fit.nc").is_file() and not folder.holds_study(output):
        page = reports.write_fit_report(xarray.load_dataset(output / "fit.nc", engine="h5netcdf"), output)
    else:
        page = reports.write_report(folder.read_results(output, on_damage=name_damage), output)
    print(f"Report: {page}")
    return 0


def _fit(overrides: Sequence[str], config_dir: str | None) -> int:
    from fusedbench import reports
    from fusedbench.experiments.application import run_fit

    dataset, output = run_fit(overrides, config_dir=config_dir)
    print(f"Report: {reports.write_fit_report(dataset, output)}")
    return 0
