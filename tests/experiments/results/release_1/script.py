import numpy as np

from fusedbench.estimators import make_targets


def method(samples):
    return make_targets("class_trace", np.stack([y.T @ y / len(y) for y in samples]), [len(y) for y in samples])
