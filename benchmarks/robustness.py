"""How often the tests find something where there is nothing, on data that are not normal or not independent.

Usage: python benchmarks/robustness.py [REPLICATES]

Two classes of 50 samples come from one distribution of 20 variables. These are a chain for the score test and the
differences, and independent for the edges. The score test is that of ``data.standardize=true``, at a fixed penalty.
The dependent rows are 200 in each of two equal classes of a chain of 30, tested with and without what is known of them.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

from fusedbench import simulate
from fusedbench.estimators import RateWarning, edge_tests, score_test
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
    "counts": lambda z, rng: rng.poisson(np.exp(z)).astype(float),
}
DEPENDENCE = {
    "in time, 0.5": {"distribution": "autoregressive", "memory": 0.5},
    "in time, 0.8": {"distribution": "autoregressive", "memory": 0.8},
    "ten subjects in time": {"distribution": "autoregressive", "memory": 0.8, "subjects": 10},
    "three visits": {"distribution": "repeated", "correlation": 0.7},
    "paired": {"distribution": "repeated", "visits": 1, "correlation": 0.8, "paired": True},
    "covariate": {"distribution": "confounded", "strength": [0.3, 1.5]},
}


def outcomes(shape: Shape, rng: np.random.Generator) -> dict[str, bool]:
    covariance = np.linalg.inv(simulate.planted(P))
    chained = rng.multivariate_normal(np.zeros(P), covariance, (2, N)) / np.sqrt(covariance.diagonal())
    samples, noise = ([shape(z, rng) for z in draws] for draws in (chained, rng.standard_normal((2, N, P))))
    test = score_test(samples, 20 * np.eye(2), [np.eye(P)] * 2, permutations=39, center=True, standardize=True)
    rejects, warns = test.p_value <= 0.05, len(heavy_tailed(samples)) > 0
    tests = edge_tests(samples)
    return {
        "score test rejects": rejects,
        "warning": warns,
        "rejects without one": rejects and not warns,
        "any difference": len(tests.differences.size) > 0,
        "any doubt": bool(tests.doubts),
        "any edge": edge_tests(noise).edges.any(),
    }


def dependent_outcomes(model: dict, rng: np.random.Generator) -> dict[str, float]:
    truth, found = simulate.planted(30), {}
    samples = simulate.draw_samples([truth] * 2, [200, 200], rng, **model)
    for name, about in ("without", {}), ("with", samples.about):
        tests = edge_tests(samples, **about)
        test = score_test(
            samples,
            20 * np.eye(2),
            [np.eye(30)] * 2,
            permutations=19,
            seed=rng.integers(2**31),
            center=True,
            standardize=True,
            **about,
        )
        found[f"{name}: false edges"] = np.mean(
            [edges[truth == 0].sum() / max(edges.sum(), 1) for edges in tests.edges]
        )
        found[f"{name}: any difference"] = len(tests.differences.size) > 0
        found[f"{name}: score test rejects"] = test.p_value <= 0.05
        found[f"{name}: any doubt"] = bool(tests.doubts)
    return found


def main(replicates: int) -> None:
    warnings.simplefilter("ignore", RateWarning)
    for measure, cases, count in (outcomes, SHAPES, replicates), (dependent_outcomes, DEPENDENCE, replicates // 2):
        for name, case in cases.items():
            rows = [measure(case, np.random.default_rng(seed)) for seed in range(count)]
            means = (f"{key} {np.mean([row[key] for row in rows]):.3f}" for key in rows[0])
            print(f"{name}:", ", ".join(means), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 400)
