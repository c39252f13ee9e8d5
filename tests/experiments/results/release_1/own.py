import numpy as np

from fusedbench.estimators import fused_ridge, make_targets


def method(samples, ridge=2.0):
    covariances, sizes = np.stack([y.T @ y / len(y) for y in samples]), [len(y) for y in samples]
    return fused_ridge(covariances, sizes, 1 + ridge * np.eye(2), make_targets("identity", covariances, sizes))


def chain(p, rng, strength=0.3):
    weights = strength * rng.uniform(0.5, 1, p - 1)
    return np.eye(p) + np.diag(weights, 1) + np.diag(weights, -1)


def largest_error(estimate, truth):
    return np.abs(estimate - truth).max()
