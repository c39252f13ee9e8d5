import numpy as np


def method(samples, ridge=2.0):
    return np.stack([np.linalg.inv(y.T @ y / len(y) + ridge * np.eye(y.shape[1])) for y in samples])


def largest_error(estimate, truth):
    return np.abs(estimate - truth).max()
