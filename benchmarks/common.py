"""Timing helpers shared by the benchmarks."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
from fusedbench.experiments.study.model import Method
from fusedbench.experiments.worker.fitting import Fitter

T = TypeVar("T")

PEER_EIGH_SECONDS = {20: 0.10e-3, 50: 0.36e-3, 100: 1.0e-3}
"""One ``numpy.linalg.eigh``, by dimension, on the machine where the R packages were timed."""


def cpu_seconds(function: Callable[[], T]) -> tuple[float, T]:
    """Call ``function`` on one BLAS thread, and return its CPU time and its result."""
    with threadpool_limits(1):
        start = time.process_time()
        result = function()
        return time.process_time() - start, result


def eigh_seconds(p: int) -> float:
    """Time one eigendecomposition of a ``p x p`` covariance: the best of five batches."""
    rows = np.random.default_rng(0).standard_normal((2 * p, p))
    matrix = rows.T @ rows
    count = max(1, 2000 // p)
    return min(cpu_seconds(lambda: [np.linalg.eigh(matrix) for _ in range(count)])[0] for _ in range(5)) / count


def peer_scale(p: int) -> float:
    """Return the factor that carries an R package's recorded time at dimension ``p`` over to this machine."""
    return eigh_seconds(p) / PEER_EIGH_SECONDS[p]


def scenario_data(name: str, *overrides: str, replicate: int = 0) -> tuple[list[np.ndarray], dict[str, Method]]:
    """Return one data set of a scenario's first cell, and the settings of its methods."""
    (study,) = build_studies(compose([f"experiment={name}", *overrides]))
    cell = study.cells[0]
    methods = dict(zip(study.method_names, cell.methods, strict=True))
    return Fitter(study.bundle).draw(cell.data, replicate).samples, methods
