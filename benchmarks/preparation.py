"""The score test's size at level 0.05 after each way of preparing a table, for two classes with one network."""

import warnings

import numpy as np
import pandas as pd

from fusedbench.estimators import make_targets, score_test
from fusedbench.experiments.tables import parse_data, read_design

P, N, REPLICATES = 10, 50, 400
CHAIN = np.eye(P) - 0.4 * (np.eye(P, k=1) + np.eye(P, k=-1))
SECOND = np.repeat([False, True], N)[:, None]


def gaps(first: float, second: float):
    return lambda y, rng: np.where(rng.random(y.shape) < np.where(SECOND, second, first), np.nan, y)


CASES = {
    "lognormal, as it is": (lambda y, rng: np.exp(y), {}),
    "lognormal, log": (lambda y, rng: np.exp(y), {"transform": "log"}),
    "lognormal with unequal means, rank_normal": (lambda y, rng: np.exp(y + SECOND), {"transform": "rank_normal"}),
    "the 5 most variable": (lambda y, rng: y, {"most_variable": 5}),
    "10% imputed in both classes": (gaps(0.1, 0.1), {"missing": "impute"}),
    "20% imputed in one class": (gaps(0, 0.2), {"missing": "impute"}),
    "5% missing in one class, drop_samples": (gaps(0, 0.05), {"missing": "drop_samples"}),
}

warnings.simplefilter("ignore")
for name, (spoil, keys) in CASES.items():
    rng, rejected = np.random.default_rng(0), 0
    for seed in range(REPLICATES):
        values = spoil(rng.multivariate_normal(np.zeros(P), np.linalg.inv(CHAIN), 2 * N), rng)
        table = pd.DataFrame(values).assign(group=SECOND)
        samples = read_design(parse_data("data", {"path": table, "group": "group", "standardize": True} | keys)).samples
        covariances, sizes = np.stack([y.T @ y / len(y) for y in samples]), [len(y) for y in samples]
        targets = make_targets("pooled_trace", covariances, sizes)
        test = score_test(samples, np.eye(2), targets, permutations=99, center=True, standardize=True, seed=seed)
        rejected += test.p_value <= 0.05
    print(f"{name:45} {rejected / REPLICATES:.3f}", flush=True)
