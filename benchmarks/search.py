"""The default LOOCV search on the five reference data sets: its time, and its score against the best known.

    python benchmarks/search.py [SECONDS]

rags2ridges' times were recorded elsewhere, and are scaled by the time of an eigendecomposition. The baseline runs here:
Nelder-Mead from penalties of 1, on a LOOCV that refits by the paper's algorithm 1. It is stopped after SECONDS (20).
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from common import cpu_seconds, peer_scale
from scipy.optimize import minimize

from fusedbench.estimators import cv_score, fused_ridge, select_penalty
from fusedbench.estimators.ridge.structure import shared_penalty

DATA = Path(__file__).parents[1] / "tests" / "data"
RAGS2RIDGES = {"dense_p20": 2.2, "random_p50": 6.9, "banded_equal": 18, "banded_unequal": 19, "heterogeneous": 48}


def baseline(samples: np.ndarray, targets: np.ndarray, budget: float) -> tuple[np.ndarray, int, bool]:
    """Return the best penalty seen, the number of scores computed, and whether the search ended by itself."""
    groups, n, _ = samples.shape
    scatter, deadline, seen = samples.mT @ samples, time.process_time() + budget, {}

    def score(logs: np.ndarray) -> float:
        if time.process_time() > deadline:
            raise TimeoutError
        total = 0.0
        for g, i in np.ndindex(groups, n):
            row, is_held = samples[g, i], np.arange(groups) == g
            covariances = (scatter - is_held[:, None, None] * np.outer(row, row)) / (n - is_held)[:, None, None]
            penalty = shared_penalty(*np.exp(logs), groups)
            fit = fused_ridge(covariances, n - is_held, penalty, targets, solver="algorithm1", max_iterations=100)
            total += row @ fit.precision[g] @ row - np.linalg.slogdet(fit.precision[g])[1]
        seen[tuple(logs)] = total / (groups * n)
        return seen[tuple(logs)]

    options = {"initial_simplex": [[0, 0], [1, 0], [0, 1]], "fatol": 0.005, "xatol": np.inf}
    try:
        with warnings.catch_warnings(action="ignore"):
            finished = minimize(score, [0, 0], method="Nelder-Mead", options=options).success
    except TimeoutError:
        finished = False
    return shared_penalty(*np.exp(min(seen, key=seen.get)), groups), len(seen), finished


def measure(name: str, budget: float) -> tuple[float, float]:
    case = np.load(DATA / f"tuning_{name}.npz")
    samples, p = case["samples"], case["samples"].shape[2]
    targets = np.stack([case["alpha"] * np.eye(p)] * len(samples))
    runs = [cpu_seconds(lambda: select_penalty(samples, targets)) for _ in range(3)]
    seconds, peer = np.median([run[0] for run in runs]), RAGS2RIDGES[name] * peer_scale(p)
    scoring, score = cpu_seconds(lambda: runs[0][1].score)
    slow, (penalty, count, finished) = cpu_seconds(lambda: baseline(samples, targets, budget))
    print(
        f"{name:15} {seconds:6.3f} s (+{scoring:.3f} to score), gap {score - case['loocv']:+.4f} | "
        f"rags2ridges {peer:5.1f} s, {peer / seconds:4.0f} x | baseline {slow:4.0f} s, {count} scores, "
        f"gap {cv_score(samples, penalty, targets) - case['loocv']:+.3f}{'' if finished else ' when stopped'}"
    )
    return peer / seconds, peer / (seconds + scoring)


if __name__ == "__main__":
    ratios = [measure(name, float(sys.argv[1]) if sys.argv[1:] else 20.0) for name in RAGS2RIDGES]
    print(
        "Geometric mean: {:.0f} x rags2ridges, or {:.0f} x with the final score".format(*np.exp(np.log(ratios).mean(0)))
    )
