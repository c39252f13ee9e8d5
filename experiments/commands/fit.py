"""``fusedbench fit``: analyse a user's table, and draw its report."""

from argparse import Namespace

from ... import reports
from ..application import run_fit


def main(arguments: Namespace) -> int:
    dataset, output = run_fit(arguments.overrides, config_dir=arguments.config_dir)
    print(f"Report: {reports.write_fit_report(dataset, output)}")
    return 0
