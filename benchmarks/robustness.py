"""How often ``fusedbench fit`` finds something where there is nothing, on data that are not normal.

Usage: python benchmarks/robustness.py [REPLICATES]

Two classes of 50 samples come from one distribution of 20 variables. These are a chain for the score test and the
differences, and independent for the edges. The score test is that of ``data.standardize=true``, at a fixed penalty.
"""

import sys
from collections.abc import Callable

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from fusedbench import simulate
from fusedbench.estimators import edge_tests, score_test
from fusedbench.estimators.networks.tails import heavy_tailed

P, N = 20, 50
Shape = Callable[[np.ndarray, np.random.Generator], np.ndarray]
SHAPES: dict[str, Shape] = {
    "normal": lambda z, _: z,
    "five levels": lambda z, _: np.digitize(z, [-1.5, -0.8, -0.2, 0.6]).astype(float),
    "exp(z / 4)": lambda z, _: np.exp(z / 4),
    "exp(z / 2)": lambda z, _: np.exp(z / 2),
    "exp(z)": lambda z, _: np.exp(z),
    "exp(z), rank_normal": lambda z, _: stats.norm.ppf((stats.rankdata(np.exp(z), axis=0) - 0.5) / len(z)),
    "Student's t, 5": lambda z, rng: z / np.sqrt(rng.chisquare(5, (len(z), 1))),
    "half zeros": lambda z, _: np.maximum(z, 0),
}


def outcomes(shape: Shape, rng: np.random.Generator) -> dict[str, bool]:
    covariance = np.linalg.inv(simulate.planted(P))
    chained = rng.multivariate_normal(np.zeros(P), covariance, (2, N)) / np.sqrt(covariance.diagonal())
    samples, noise = ([shape(z, rng) for z in draws] for draws in (chained, rng.standard_normal((2, N, P))))
    test = score_test(samples, 20 * np.eye(2), [np.eye(P)] * 2, permutations=39, center=True, standardize=True)
    rejects, warns = test.p_value <= 0.05, len(heavy_tailed(samples)) > 0
    return {
        "score test rejects": rejects,
        "warning": warns,
        "rejects without one": rejects and not warns,
        "any difference": len(edge_tests(samples).differences.size) > 0,
        "any edge": edge_tests(noise).edges.any(),
    }


def main(replicates: int) -> None:
    for name, shape in SHAPES.items():
        rows = [outcomes(shape, np.random.default_rng(seed)) for seed in range(replicates)]
        print(f"{name}:", ", ".join(f"{key} {np.mean([row[key] for row in rows]):.3f}" for key in rows[0]), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 400)
