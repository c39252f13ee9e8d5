"""scikit-learn's covariance estimators as methods of a study. Each class is fitted alone."""

import warnings
from collections.abc import Sequence
from numbers import Real
from pkgutil import resolve_name
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..arrays import Array
from ..errors import InputError
from .estimate import Estimate

_FOLDS = 5


def scikit_learn(samples: Sequence[Array], *, estimator: str, seed: int = 0, **params: Any) -> Estimate:
    """Fit any class with scikit-learn's ``fit(X)`` and ``precision_``, named as in ``sklearn.covariance.OAS``.

    Unless ``params`` say otherwise, it is told that the mean is zero, and gets the replicate's seed.
    """
    fits = [_build(estimator, seed, params) for _ in samples]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for fit, rows in zip(fits, samples, strict=True):
            fit.fit(rows)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    precision = np.stack([fit.get_precision() if hasattr(fit, "get_precision") else fit.precision_ for fit in fits])
    return Estimate(precision, not any(issubclass(warning.category, ConvergenceWarning) for warning in caught))


def graphical_lasso(samples: Sequence[Array], *, alpha: float | None = None) -> Estimate:
    """The graphical lasso at ``alpha``, or without one at each class's own choice by five-fold cross-validation."""
    # At scikit-learn's default inner tolerance the duality gap often stalls above the outer one.
    accuracy: dict[str, Any] = {"enet_tol": 1e-8, "max_iter": 500}
    if alpha is None:
        return scikit_learn(samples, estimator="sklearn.covariance.GraphicalLassoCV", cv=_FOLDS, **accuracy)
    return scikit_learn(samples, estimator="sklearn.covariance.GraphicalLasso", alpha=alpha, **accuracy)


def ledoit_wolf(samples: Sequence[Array]) -> Estimate:
    """The inverse of Ledoit and Wolf's shrunken covariance."""
    return scikit_learn(samples, estimator="sklearn.covariance.LedoitWolf")


def _build(name: str, seed: int, params: dict[str, Any]) -> Any:
    estimator = resolve_name(name)(**params)
    known = estimator.get_params() if hasattr(estimator, "get_params") else {}
    for key, value in {"assume_centered": True, "random_state": seed}.items():
        if key in known and key not in params:
            estimator.set_params(**{key: value})
    return estimator


def _check_estimator(sizes: Sequence[int], p: int, *, estimator: str, **params: Any) -> None:
    try:
        built = _build(estimator, 0, params)
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"cannot make {estimator}: {error}", key="estimator") from None
    if not hasattr(built, "fit"):
        raise InputError(f"{estimator} has no fit method", key="estimator")


def _check_lasso(sizes: Sequence[int], p: int, *, alpha: float | None) -> None:
    if alpha is None and min(sizes) < _FOLDS:
        raise InputError(f"choosing it needs n of at least {_FOLDS}, but a class has {min(sizes)} samples", key="alpha")
    if alpha is not None and not (isinstance(alpha, Real) and 0 < float(alpha) < np.inf):
        raise InputError(f"must be a positive number, or null, got {alpha!r}", key="alpha")


vars(scikit_learn)["check"] = _check_estimator
vars(graphical_lasso)["check"] = _check_lasso
