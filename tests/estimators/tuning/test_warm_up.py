"""A study's times hold no compilation."""

import subprocess
import sys

PROGRAM = """
import numpy as np
from numba.core import event
from fusedbench.estimators import methods

def samples(p):
    rng = np.random.default_rng(p)
    return [rng.standard_normal((25, p)) @ (np.eye(p) + 0.2 * rng.standard_normal((p, p))) for _ in range(3)]

for method in methods.fused_ridge, methods.fixed_ridge:
    method.warm_up()
    for p in 8, 34:
        method.warm_up_at(p)
        with event.install_recorder("numba:compiler_lock") as recorder:
            method(samples(p))
        print(len(recorder.buffer))
"""


def test_after_its_warm_up_a_ridge_neither_compiles_nor_loads_a_kernel():
    ended = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert ended.stdout.split() == ["0"] * 4, ended.stderr
