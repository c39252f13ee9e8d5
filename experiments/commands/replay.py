"""``fusedbench replay``: run one fit again in this process, and show its traceback or its metrics."""

import faulthandler
import sys
import traceback
from argparse import Namespace

import numpy as np

from ..driver.replay import find_job
from ..driver.serial import alarm
from ..results.records import CONVERGED, Status
from ..worker.fitting import Fitter
from ..worker.stopwatch import TimeLimitExceeded
from .arguments import FITS_FAILED


def main(arguments: Namespace) -> int:
    study, job, label = find_job(arguments.overrides, arguments.config_dir)
    print(f"Replaying {label}", flush=True)
    faulthandler.enable(sys.__stderr__ or 2)  # A crash in compiled code then shows where it was.
    try:
        record = Fitter(study.bundle, None if arguments.pdb else alarm).fit(job, catch=False)
    except (Exception, SystemExit, TimeLimitExceeded) as error:
        traceback.print_exc()
        if arguments.pdb:
            import pdb

            pdb.post_mortem(error.__traceback__)
        return FITS_FAILED
    print(f"{record.reason or Status(record.status).name.lower()}, in {record.seconds:.3g} s")
    for metric in study.metrics:
        values = record.arrays[metric.key]
        if CONVERGED in record.arrays:
            least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
            print(f"  {metric.name}: from {least:.10g} to {most:.10g} over the grid")
        else:
            print(f"  {metric.name}: {', '.join(f'{value:.10g}' for value in values)}")
    for name, value in {**record.diagnostics, **{f"chosen_{k}": v for k, v in record.chosen.items()}}.items():
        print(f"  {name}: {value:.10g}")
    for line in "\n".join(record.notes.values()).splitlines():
        print(f"  {line}")
    return 0
