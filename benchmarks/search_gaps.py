"""How close the LOOCV search comes to a brute-force one, on data with dominant factors and uneven units.

Usage: python benchmarks/search_gaps.py

The baseline scores a grid of 27 penalties around the chosen ridge penalty, and refines the best by Nelder-Mead.
"""

from functools import partial
from itertools import product

import numpy as np
from common import cpu_seconds
from scipy.optimize import minimize

from fusedbench.estimators import cv_score, make_targets, select_penalty
from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.ridge.structure import shared_penalty
from fusedbench.estimators.tuning.validation import Scorer, prepare

SHAPES = ((16, (25, 40)), (12, (14, 20, 30)), (40, (10, 12)))


def simulate(rng: np.random.Generator, p: int, sizes: tuple[int, ...], spread: float, gap: float) -> list[np.ndarray]:
    """Two factors and noise, in units whose logarithms have this ``spread``. The classes differ by about ``gap``."""
    common = np.vstack([3 * rng.standard_normal((2, p)), np.eye(p) + 0.15 * rng.standard_normal((p, p))])
    units = np.exp(spread * rng.standard_normal(p))
    return [rng.standard_normal((n, p + 2)) @ (common + gap * rng.standard_normal(common.shape)) * units for n in sizes]


def brute_force(samples: list[np.ndarray], targets: np.ndarray, ridge: float) -> float:
    scorer = Scorer(prepare(samples, targets, "loocv", True, 5), "loocv")

    def penalty(logs: np.ndarray) -> np.ndarray:
        return shared_penalty(*ridge * np.exp(np.clip(logs, -12, 25)), len(samples))

    def score(logs: np.ndarray) -> float:
        return scorer(penalty(logs), tol=0.01).value

    start = min(map(np.array, product((-1.5, 0, 1.5), range(-4, 21, 3))), key=score)
    options = {"maxfev": 25, "initial_simplex": start + np.array([[0, 0], [0.7, 0], [0, 1.5]])}
    return cv_score(
        samples, penalty(minimize(score, start, method="Nelder-Mead", options=options).x), targets, center=True
    )


def main() -> None:
    rows = []
    designs = product(SHAPES, (0, 0.7, 1.4), (0.02, 0.1, 0.3), ("class_trace", "pooled_diagonal"))
    for seed, ((p, sizes), spread, gap, target) in enumerate(designs):
        samples = simulate(np.random.default_rng(seed), p, sizes, spread, gap)
        targets = make_targets(target, *sample_covariances(samples))
        seconds, chosen = cpu_seconds(partial(select_penalty, samples, targets, center=True))
        baseline, best = cpu_seconds(partial(brute_force, samples, targets, chosen.values["ridge"]))
        rows.append((chosen.score - best, chosen.converged, seconds, baseline))
        print(f"p = {p}, n = {sizes}, spread {spread}, classes {gap}, {target}: gap {rows[-1][0]:.3f}", flush=True)
    gaps, converged, seconds, baseline = np.array(rows).T
    print(f"{len(gaps)} data sets, {converged.sum():.0f} converged, {(gaps < 0.01).sum()} with a gap below 0.01")
    print(f"largest gap {gaps.max():.3f}; the baseline takes {baseline.sum() / seconds.sum():.0f} times as long")


if __name__ == "__main__":
    main()
