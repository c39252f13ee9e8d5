"""Losses of an estimate, against the truth or on held-out samples. Each gives one value per class."""

import numpy as np

from ...estimators.contract.answers import UndefinedError
from .checked import Checked
from .reference import Array, HeldOut

TEST_SIZE = 1000


def inner(first: Array, second: Array) -> Array:
    """Return ``tr(A' B)`` for each class."""
    return np.vecdot(first.reshape(len(first), -1), second.reshape(len(second), -1))


def _error(fit: Checked) -> Array:
    return fit.precision - fit.truth.precision


def frobenius(fit: Checked, *, diagonal: bool = True) -> Array:
    r"""The squared Frobenius norm of the error, $\|P - \Omega\|_F^2$."""
    error = _error(fit) if diagonal else _error(fit) * (1 - np.eye(fit.precision.shape[1]))
    return inner(error, error)


def relative_frobenius(fit: Checked) -> Array:
    r"""The Frobenius loss as a share of the truth's size, $\|P - \Omega\|_F^2 / \|\Omega\|_F^2$."""
    return frobenius(fit) / inner(fit.truth.precision, fit.truth.precision)


def difference_frobenius(fit: Checked) -> Array:
    """The Frobenius loss of the estimated difference between two classes, averaged over all pairs of classes."""
    first, second = np.triu_indices(fit.shape[0], 1)
    if not len(first):
        raise UndefinedError("there is only one class")
    estimated = fit.precision[second] - fit.precision[first] if fit.own_difference is None else fit.own_difference
    error = estimated - (fit.truth.precision[second] - fit.truth.precision[first])
    return np.full(fit.shape[0], inner(error, error).mean())


def spectral(fit: Checked) -> Array:
    r"""The largest singular value of $P - \Omega$."""
    return np.abs(np.linalg.eigvalsh(_error(fit))).max(axis=1)


def matrix_l1(fit: Checked) -> Array:
    r"""The largest absolute column sum of $P - \Omega$."""
    return np.abs(_error(fit)).sum(axis=1).max(axis=1)


def quadratic(fit: Checked) -> Array:
    r"""The squared error relative to the truth, $\|P \Omega^{-1} - I\|_F^2$."""
    error = _error(fit) @ fit.truth.covariance
    return inner(error, error)


def kullback_leibler(fit: Checked) -> Array:
    r"""The divergence from the truth, $[\operatorname{tr}(P \Omega^{-1}) - \log\det(P \Omega^{-1}) - p] / 2$."""
    log_ratio = fit.log_determinant - fit.truth.log_determinant
    return (inner(fit.precision, fit.truth.covariance) - log_ratio - fit.precision.shape[1]) / 2


def held_out(fit: Checked, size: int) -> HeldOut:
    if fit.reference.held_out is None:
        raise UndefinedError("there are no held-out samples")
    return fit.reference.held_out(size)


def _deviance(fit: Checked, g: int, rows: Array) -> Array:
    return np.vecdot(rows @ fit.precision[g], rows) - fit.log_determinant[g]


def held_out_loss(fit: Checked, *, test_size: int = TEST_SIZE) -> Array:
    r"""The mean of $y' P y - \log\det P$ over a class's test samples, in the units that the method saw."""
    return np.array([_deviance(fit, g, rows).mean() for g, rows in enumerate(held_out(fit, test_size).samples)])


def classification_error(fit: Checked, *, test_size: int = TEST_SIZE) -> Array:
    """The share of a class's test samples that quadratic discriminant analysis, with equal priors, puts elsewhere."""
    test, errors = held_out(fit, test_size), []
    for own, rows in enumerate(test.raw):
        costs = np.array(
            [_deviance(fit, g, test.seen_as(g, rows)) + 2 * np.log(it).sum() for g, it in enumerate(test.scale)]
        )
        # A tie, as between totally fused classes, is a fair guess.
        is_least = costs <= costs.min(axis=0) + 1e-10 * np.abs(costs).max(axis=0)
        errors.append(1 - (is_least[own] / is_least.sum(axis=0)).mean())
    return np.array(errors)
