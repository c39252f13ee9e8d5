"""Timing helpers shared by the benchmarks."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.study.build import build_studies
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


def _operation_seconds(operation: Callable[[np.ndarray], object], p: int, kind: type = float) -> float:
    """Time an operation on a ``p x p`` covariance: the best of five batches."""
    rows = np.random.default_rng(0).standard_normal((2 * p, p))
    matrix, count = (rows.T @ rows).astype(kind), max(1, 2000 // p)
    return min(cpu_seconds(lambda: [operation(matrix).dtype for _ in range(count)])[0] for _ in range(5)) / count


@cache
def eigh_seconds(p: int) -> float:
    return _operation_seconds(lambda matrix: np.linalg.eigh(matrix)[1], p)


@cache
def inverse_seconds(p: int) -> float:
    """Time an inverse by way of the Cholesky factor."""
    return _operation_seconds(lambda matrix: lapack.dpotri(lapack.dpotrf(matrix.T, lower=True)[0], lower=True)[0], p)


@cache
def product_seconds(p: int) -> float:
    """Time a product in single precision."""
    return _operation_seconds(lambda matrix: matrix @ matrix, p, np.float32)


def peer_scale(p: int) -> float:
    """Return the factor that carries an R package's recorded time at dimension ``p`` over to this machine."""
    return eigh_seconds(p) / PEER_EIGH_SECONDS[p]


def scenario_data(name: str, *overrides: str, replicate: int = 0) -> tuple[list[np.ndarray], dict[str, Any]]:
    """Return one data set of a scenario's first cell, and the settings of its methods."""
    (study,) = build_studies(compose([f"experiment={name}", *overrides]))
    cell = study.cells[0]
    methods = dict(zip(study.method_names, cell.methods, strict=True))
    return Fitter(study.bundle).draw(cell.data, replicate).samples, methods


def scenario_samples(name: str, *, replicates: int) -> list[list[np.ndarray]]:
    """Return the first data sets of each of a scenario's cells."""
    (study,) = build_studies(compose([f"experiment={name}"]))
    fitter = Fitter(study.bundle)
    return [fitter.draw(cell.data, replicate).samples for cell in study.cells for replicate in range(replicates)]
