"""The time of a BMGGM chain of scenario 6, and the error of its shortcut for the normalising constants.

With no data an exact sampler returns the prior, so the gap in the mean edge probability is the shortcut's error. The
prior's graphs are denser than scenario 6's posteriors, and the shortcut is exact on forests, so this is its hard case.
"""

import itertools

import numpy as np
from common import cpu_seconds, eigh_seconds, scenario_data

from fusedbench.estimators import bmggm
from fusedbench.estimators.methods import bayes


def prior_inclusion(groups: int, draws: int = 1_000_000) -> float:
    rng, pairs = np.random.default_rng(0), list(itertools.combinations(range(groups), 2))
    mean = rng.beta(1, 4, (draws, 1))
    theta = rng.gamma(2, 1 / 5, (draws, len(pairs))) * (rng.random((draws, len(pairs))) > 0.1)
    subsets = np.array(list(itertools.product([0, 1], repeat=groups)))
    together = np.array([subsets[:, g] * subsets[:, h] for g, h in pairs]).reshape(len(pairs), len(subsets))
    weights = (mean / (1 - mean)) ** subsets.sum(axis=1) * np.exp(2 * theta @ together)
    return float(np.mean(weights @ subsets.mean(axis=1) / weights.sum(axis=1)))


def main() -> None:
    bayes.bmggm.warm_up()
    samples, _ = scenario_data("scenario6")
    seconds, posterior = cpu_seconds(lambda: bmggm(samples))
    print(f"One chain: {seconds:.1f} s, or {seconds / 30_000 / eigh_seconds(20):.1f} eigendecompositions an iteration")
    print(f"  Monte Carlo error {posterior.monte_carlo_error:.3f}, density {posterior.edge_probability.mean():.2f}")
    for groups, p in (3, 4), (1, 20), (3, 20):
        chains = [bmggm(np.zeros((groups, 0, p)), 30_000, 2_000, seed) for seed in range(5)]
        means = [chain.edge_probability.mean() * p / (p - 1) for chain in chains]
        spread = np.std(means, ddof=1) / np.sqrt(len(means))
        print(f"G = {groups}, p = {p}: {np.mean(means):.4f} +- {spread:.4f}, exactly {prior_inclusion(groups):.4f}")


if __name__ == "__main__":
    main()
