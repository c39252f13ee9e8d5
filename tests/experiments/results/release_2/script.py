import functools
from dataclasses import dataclass

import numpy as np


@dataclass
class Fit:
    precision: np.ndarray

    @staticmethod
    def of(samples, level):
        return Fit(level * np.stack([np.eye(samples[0].shape[1])] * len(samples)))


def doubled(function):
    @functools.wraps(function)
    def wrapper(samples):
        return Fit(2 * function(samples).precision)

    return wrapper


@doubled
def method(samples):
    return Fit.of(samples, 1.5)
