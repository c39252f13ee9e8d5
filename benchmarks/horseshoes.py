"""The horseshoes' time for one replicate of Lingjærde's study, as a ratio to their authors' R code.

The R code is not run. Its recorded times are carried over by the time of an eigendecomposition, which is measured
beside each fit. Arguments are overrides of the study, such as ``truth_file=truth.npy``.
"""

import sys
from functools import partial

import numpy as np
from common import cpu_seconds, eigh_seconds, scenario_data

from fusedbench.estimators.methods import horseshoes

REPLICATES = 10
RECORDED_EIGH = 0.26e-3
"""Seconds at p = 50, on the machine where the authors' code was timed."""
WORK = {
    "Joint horseshoe, tuned": (22, partial(horseshoes.mode, tol=1e-3)),
    "Mode by class, tuned": (8.5, partial(horseshoes.mode, by_class=True, delta=1)),
    "Sampler, 1,100 sweeps": (28, partial(horseshoes.sampled, burn_in=100, draws=1000, center=True, standardize=True)),
}
"""The authors' CPU seconds for both classes, and the same work here."""


def main() -> None:
    horseshoes.mode.warm_up()
    horseshoes.sampled.warm_up()
    data = [scenario_data("lingjaerde", *sys.argv[1:], replicate=k)[0] for k in range(REPLICATES)]
    for name, (recorded, method) in WORK.items():
        times = [(cpu_seconds(partial(method, samples))[0], eigh_seconds(50)) for samples in data]
        ours, eigh = np.mean(times, axis=0)
        theirs = recorded * eigh / RECORDED_EIGH
        print(f"{name}: {theirs / ours:.0f} times as fast ({ours:.2f} s, against {theirs:.1f} s scaled)")


if __name__ == "__main__":
    main()
