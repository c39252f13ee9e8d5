"""Scores and searches on random data whose variables' units differ by up to a factor of a million.

Usage: python benchmarks/uneven_units.py [FIRST_SEED [SETS]]

The score of the chosen penalties is set against plain refits by the tests' naive twin, and against a brute-force
search. That scores a grid over all the data's scales, and refines its best point and the chosen one by Nelder-Mead.
"""

import runpy
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import cpu_seconds
from scipy.optimize import minimize

from fusedbench.estimators import make_targets, select_penalty
from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.ridge.structure import shared_penalty
from fusedbench.estimators.tuning.validation import Scorer, prepare

plain_score = runpy.run_path(str(Path(__file__).parents[1] / "tests/estimators/tuning/plain_refits.py"))["plain_score"]
TARGETS = ("zero", "class_trace", "pooled_trace", "pooled_variance", "class_diagonal", "pooled_diagonal")


def simulate(rng: np.random.Generator) -> list[np.ndarray]:
    """Two or three related classes of 8 to 20 correlated samples, normal or heavy-tailed, of 3 to 8 variables."""
    p, gap, freedom = rng.integers(3, 9), rng.choice([0, 0.1, 0.5]), rng.choice([4, 1000])
    powers = [np.arange(p) == 0, np.arange(p) > 0, np.arange(p) % 2, rng.uniform(size=p)][rng.integers(4)]
    units = 10 ** (rng.uniform(1, 6) * rng.permutation(powers) + rng.uniform(-3, 3))
    common = np.eye(p) + rng.choice([0, 0.3]) * rng.standard_normal((p, p))
    sizes = rng.integers(8, 21, rng.choice([2, 2, 3]))
    return [rng.standard_t(freedom, (n, p)) @ (common + gap * rng.standard_normal((p, p))) * units for n in sizes]


def brute_force(samples: list[np.ndarray], targets: np.ndarray, center: bool, chosen: list[float]) -> float:
    scorer = Scorer(prepare(samples, targets, "loocv", center, 5), "loocv")
    low, high = np.sort(4 * np.log10(np.vstack(samples).std(axis=0)))[[0, -1]]

    def score(logs: np.ndarray, tol: float = 2e-3) -> float:
        found = scorer(shared_penalty(*10 ** np.clip(logs, low - 8, high + 8), len(samples)), tol=tol)
        return found.value if found.converged else np.inf

    ridges = [*np.arange(low - 1, high + 3, 1.5), high + 6]
    grid = [(ridge, fusion) for ridge in ridges for fusion in [*np.arange(ridge - 1, high + 3, 3), high + 7]]
    starts = min(grid, key=partial(score, tol=0.05)), np.log10(np.maximum(chosen, chosen[0] / 100))
    simplices = [np.add(start, [[0, 0], [0.5, 0], [0, 1]]) for start in starts]
    ends = [
        minimize(score, x[0], method="Nelder-Mead", options={"initial_simplex": x, "maxfev": 18}) for x in simplices
    ]
    return score(min(ends, key=lambda end: end.fun).x, tol=1e-4)


def measure(seed: int) -> tuple[float, ...]:
    rng = np.random.default_rng(seed)
    samples, center, target = simulate(rng), bool(rng.integers(2)), TARGETS[seed % len(TARGETS)]
    targets = make_targets(target, *sample_covariances(samples, center=center))
    with warnings.catch_warnings(record=True, action="always") as caught:
        seconds, chosen = cpu_seconds(partial(select_penalty, samples, targets, center=center))
        ridge, fusion, score = *chosen.values.values(), chosen.score
    error = abs(score - plain_score(samples, ridge, fusion, targets, center))
    baseline, best = cpu_seconds(partial(brute_force, samples, targets, center, [ridge, fusion]))
    notes = [str(warning.message) for warning in caught or ()]
    print(f"{seed:4} {target:16} {seconds:5.2f} s, error {error:.0e}, gap {score - best:7.4f}", *notes, flush=True)
    return error, score - best, bool(notes), seconds, baseline


if __name__ == "__main__":
    first, count = int(sys.argv[1]) if sys.argv[1:] else 2000, int(sys.argv[2]) if sys.argv[2:] else 40
    errors, gaps, warned, seconds, baseline = np.array([measure(seed) for seed in range(first, first + count)]).T
    print(f"{count} data sets, {warned.sum():.0f} with a warning; largest error of a score {errors.max():.0e}")
    print(f"{(gaps < 0.02).sum()} gaps below 0.02, the largest {gaps.max():.3f}")
    print(
        f"median search {np.median(seconds):.2f} s; the baseline takes {baseline.sum() / seconds.sum():.0f} x as long"
    )
