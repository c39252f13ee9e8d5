"""The permutations of the score test, spread over a Dask cluster."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from fusedbench.estimators.arrays import Array
from fusedbench.estimators.homogeneity import ScoreProblem, ScoreTest

if TYPE_CHECKING:
    from distributed import Client

MAX_TASKS = 200
MIN_TASK_SIZE = 25


def run_score_test(problem: ScoreProblem, permutations: int, seed: int, client: Client | None) -> ScoreTest:
    """Run the test here, or on ``client``. A permutation depends on its number alone, so both give the same result."""
    size = max(MIN_TASK_SIZE, -(-permutations // MAX_TASKS))
    chunks = [(start, min(start + size, permutations)) for start in range(0, permutations, size)]
    if client is None:
        parts = [_permute(chunk, problem, seed) for chunk in chunks]
    else:
        # A task, unlike scattered data, needs no worker yet, and is computed again if its worker is lost.
        shared = client.submit(_same, problem, pure=False)
        parts = client.gather([client.submit(_permute, chunk, shared, seed, pure=False) for chunk in chunks])
    return problem.conclude(np.concatenate(parts))


def _same(problem: ScoreProblem) -> ScoreProblem:
    return problem


def _permute(chunk: tuple[int, int], problem: ScoreProblem, seed: int) -> Array:
    with threadpool_limits(1):
        return problem.permuted(seed, range(*chunk))
