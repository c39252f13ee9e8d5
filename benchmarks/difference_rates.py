"""The error rates of the tests of differences, on normal data with a scale-free graph.

Usage: python benchmarks/difference_rates.py [REPLICATES]

For equal classes, it prints the share of pairs with a p-value up to 0.05, how often the global test rejects at 0.05,
and how often any pair is called at a false discovery rate of 0.1. Then the second class loses a quarter of its edges,
and it prints the mean false share and the power of those calls.
"""

import sys
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from fusedbench import simulate
from fusedbench.estimators import Estimate, RateWarning, methods

SHAPES = (20, 200), (20, 30), (50, 100), (50, 30)
TESTS = {
    "fisher_z": partial(methods.fisher_z, level=0.1, correction="fdr"),
    "xia_test": methods.xia_test,
    "xia_test, sparsity 2": partial(methods.xia_test, sparsity=2),
    "xia_test, liu": partial(methods.xia_test, variant="liu"),
    "edge_tests": methods.edge_tests,
}


def by_pair(matrices: np.ndarray) -> np.ndarray:
    return (matrices if matrices.ndim == 2 else matrices[0, 1])[np.triu_indices(matrices.shape[-1], 1)]


def rates(equal: Estimate, unequal: Estimate, differs: np.ndarray) -> list[float]:
    called = by_pair(unequal.differences)
    return [
        np.mean(by_pair(equal.difference_p_value) <= 0.05),
        np.nan if equal.global_p_value is None else equal.global_p_value <= 0.05,
        equal.differences.any(),
        np.sum(called & ~differs) / max(called.sum(), 1),
        called[differs].mean(),
    ]


def main(replicates: int) -> None:
    print("p, n, test: pairs, global, any call; false share, power")
    for p, n in SHAPES:
        found = {name: [] for name in TESTS if name != "fisher_z" or n > p + 1}
        for replicate in range(replicates):
            rng, classes = simulate.stream(replicate, p, n), [{}, {}, {"remove": "25%", "definite": "inherit"}]
            truth = simulate.related(p, 3, rng, values=[0.6, 0.9], definite="dominant", classes=classes)
            first, same, other = simulate.draw_samples(truth.precision, [n] * 3, rng)
            differs = by_pair(truth.edges[0] != truth.edges[2])
            for name, rows in found.items():
                rows.append(rates(TESTS[name]([first, same]), TESTS[name]([first, other]), differs))
        for name, rows in found.items():
            print(f"{p}, {n}, {name}:", *(f"{mean:.3f}" for mean in np.mean(rows, axis=0)), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=RateWarning):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
