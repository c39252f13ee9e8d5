"""A method, a topology and a metric of one's own."""

import numpy as np


def blend(samples, pooling=0.5, shrinkage=0.1):
    """Blend each class's covariance with the pooled one and with a scalar matrix, and invert it."""
    own = np.stack([y.T @ y / len(y) for y in samples])
    mixed = (1 - pooling) * own + pooling * np.average(own, axis=0, weights=[len(y) for y in samples])
    scalar = mixed.diagonal(axis1=1, axis2=2).mean() * np.eye(own.shape[1])
    return np.linalg.inv((1 - shrinkage) * mixed + shrinkage * scalar)


def chain(p, rng, strength=0.45):
    """A path through the variables, with random weights."""
    weights = strength * rng.uniform(0.5, 1, p - 1)
    return np.eye(p) + np.diag(weights, 1) + np.diag(weights, -1)


def spectral(estimate, truth):
    """The spectral norm of one class's error."""
    return np.linalg.norm(estimate - truth, 2)
