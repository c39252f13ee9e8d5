"""The fused ridge as a scikit-learn classifier."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.pipeline import Pipeline
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, column_or_1d, validate_data

from .arrays import Array, as_floats, check_unmasked, check_variables, sample_covariances
from .errors import InputError
from .ridge.fused import RidgeFit, fused_ridge
from .ridge.structure import StructureLike, parse_structure
from .ridge.targets import make_targets
from .tuning.selection import Selection, select_penalty
from .tuning.validation import check_scheme


class FusedRidge(ClassifierMixin, BaseEstimator):
    """The targeted fused ridge estimate of each class's precision matrix, and quadratic discriminant analysis on it.

    ``fit`` centres each class, and chooses the penalties that are not given as ``select_penalty`` does. That minimises
    the held-out Gaussian loss, not the classification error. ``predict`` takes the class with the highest::

        log prior_g + log det P_g / 2 - (x - mean_g)' P_g (x - mean_g) / 2

    ``score`` is the accuracy, as for any classifier. To judge the precision matrices themselves, give
    ``scoring=FusedRidge.log_likelihood`` to a cross-validation. The penalty depends on the variables' units, so put a
    ``StandardScaler`` before it if they differ.

    Parameters
    ----------
    ridge, fusion : float or None
        A number fixes all penalties of that kind. None leaves them to ``structure``.
    target : str, (p, p) array, (G, p, p) array or dict by class
        What the classes are shrunk to: a name of ``make_targets``, or matrices.
    structure : str or (G, G) matrix of names and numbers
        Which penalties are free: ``shared``, ``unrestricted``, ``separate``, or as in ``select_penalty``.
    scheme : str
        ``loocv``, ``kfold``, ``sloocv`` or ``approximate``. Choosing a penalty takes 3 samples a class, or ``folds``.
    folds, seed : int
        The number of parts of ``kfold``, and what they are drawn from.
    priors : (G,) array, dict or Series by class, or None
        The classes' probabilities. None takes their shares of the samples.

    Attributes
    ----------
    classes_ : (G,) array
        The sorted labels. Attributes, and parameters that do not name the classes, have them in this order.
    precision_ : (G, p, p) array
    means_ : (G, p) array
    priors_ : (G,) array
    penalty_ : (G, G) array
        Ridge penalties on the diagonal, and fusion penalties off it.
    converged_ : bool
        If false, ``fit`` has warned why.
    n_features_in_ : int
    feature_names_in_ : (p,) array
        Only if ``X`` had named columns. Later data must have the same, in the same order.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), sections 2 and 3.2, for the estimate.
    """

    def __init__(
        self,
        ridge: float | None = None,
        fusion: float | None = None,
        *,
        target: str | ArrayLike = "pooled_trace",
        structure: StructureLike = "shared",
        scheme: str = "loocv",
        folds: int = 5,
        seed: int = 0,
        priors: ArrayLike | None = None,
    ) -> None:
        self.ridge, self.fusion, self.target, self.structure = ridge, fusion, target, structure
        self.scheme, self.folds, self.seed, self.priors = scheme, folds, seed, priors

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Estimate the classes of the ``(n,)`` labels ``y`` jointly, from the ``(n, p)`` samples ``X``."""
        check_unmasked(X=X, y=y)
        check_variables(X=X, target=list(self.target.values()) if isinstance(self.target, Mapping) else self.target)
        rows, labels = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(labels)
        classes, index = np.unique(labels, return_inverse=True)
        samples = [rows[index == g] for g in range(len(classes))]
        covariances, sizes = sample_covariances(samples, center=True)
        names = classes.tolist()
        priors, targets = self._priors(sizes, names), self._targets(covariances, sizes, names)
        entries = self._entries(names)
        fit: Selection | RidgeFit
        if any(isinstance(entry, str) for entry in entries.flat):
            check_scheme(list(map(len, samples)), self.scheme, True, self.folds, names=names)
            fit = select_penalty(samples, targets, entries, self.scheme, True, folds=self.folds, seed=self.seed)
            self.penalty_ = fit.penalty
        else:
            self.penalty_ = entries.astype(float)
            fit = fused_ridge(covariances, sizes, self.penalty_, targets)
        self.classes_, self.priors_, self.precision_, self.converged_ = classes, priors, fit.precision, fit.converged
        self.means_ = np.stack([block.mean(axis=0) for block in samples])
        return self

    def predict(self, X: ArrayLike) -> NDArray:
        """Return the most probable class of each row."""
        best = self.predict_log_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: ArrayLike) -> Array:
        """Return the ``(n, G)`` posterior probabilities."""
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: ArrayLike) -> Array:
        """Return the logarithms of the ``(n, G)`` posterior probabilities."""
        densities = self._log_densities(X)
        with np.errstate(divide="ignore"):
            return log_softmax(densities + np.log(self.priors_), axis=1)

    def log_likelihood(self: Any, X: ArrayLike, y: ArrayLike) -> float:
        """Return the mean Gaussian log density of the rows, each under its own class. Higher is better.

        As a scorer it also takes a pipeline or a search that ends in a ``FusedRidge``. The density is then that of the
        rows as the last step sees them.
        """
        if isinstance(self, Pipeline):
            return FusedRidge.log_likelihood(self[-1], self[:-1].transform(X) if len(self) > 1 else X, y)
        if not isinstance(self, FusedRidge):
            if not hasattr(self, "best_estimator_"):
                raise InputError(f"log_likelihood scores a FusedRidge, and not a {type(self).__name__}")
            return FusedRidge.log_likelihood(self.best_estimator_, X, y)
        check_unmasked(y=y)
        densities, labels = self._log_densities(X), column_or_1d(y)
        check_consistent_length(densities, labels)
        is_own = labels[:, None] == self.classes_
        if unknown := labels[~is_own.any(axis=1)].tolist():
            raise InputError(f"y has the class {unknown[0]!r}, but the fit has only {self.classes_.tolist()}")
        return float(densities[is_own].mean())

    def _log_densities(self, X: ArrayLike) -> Array:
        check_is_fitted(self, "precision_")
        check_unmasked(X=X)
        rows = validate_data(self, X, dtype=np.float64, reset=False)
        roots = np.linalg.cholesky(self.precision_)
        forms = [(((rows - mean) @ root) ** 2).sum(axis=1) for mean, root in zip(self.means_, roots, strict=True)]
        return np.log(roots.diagonal(axis1=1, axis2=2) / np.sqrt(2 * np.pi)).sum(axis=1) - np.transpose(forms) / 2

    def _priors(self, sizes: Array, names: list[Any]) -> Array:
        if self.priors is None:
            return sizes / sizes.sum()
        priors = as_floats(_in_order("priors", self.priors, names), "priors")
        if priors.shape != sizes.shape or not (priors.min() >= 0 and abs(priors.sum() - 1) < 1e-6):
            raise InputError(f"must be {len(sizes)} probabilities that sum to 1, got {self.priors!r}", key="priors")
        return priors.copy()

    def _targets(self, covariances: Array, sizes: Array, names: list[Any]) -> Array:
        if isinstance(self.target, str):
            return make_targets(self.target, covariances, sizes)
        is_by_class = isinstance(self.target, Mapping)
        given = as_floats(_in_order("target", self.target, names) if is_by_class else self.target, "target")
        if given.shape not in (covariances.shape, covariances.shape[1:]):
            raise InputError(
                f"has shape {given.shape}, not {covariances.shape[1:]} or {covariances.shape}", key="target"
            )
        return np.broadcast_to(given, covariances.shape)

    def _entries(self, names: list[Any]) -> NDArray:
        """Return the structure as a matrix of names and numbers, with the given penalties filled in."""
        structure = _in_order("structure", self.structure, names)
        if structure is not self.structure:  # It is a table, whose columns are now in order.
            structure = [_in_order("structure", column, names) for column in structure]
        entries, is_ridge = parse_structure(structure, len(names)).entries(), np.eye(len(names), dtype=bool)
        for name, value, places in ("ridge", self.ridge, is_ridge), ("fusion", self.fusion, ~is_ridge):
            if value is None:
                continue
            if not (isinstance(value, Real) and 0 <= float(value) < np.inf) or (name, value) == ("ridge", 0):
                wording = "above 0" if name == "ridge" else "of 0 or more"
                raise InputError(f"must be None or a finite number {wording}, got {value!r}", key=name)
            entries[places] = value
        return entries


def _in_order(key: str, setting: Any, names: list[Any]) -> Any:
    """List the entries of a dict, Series or DataFrame in the order of the classes. Anything else stays as it is."""
    if not hasattr(setting, "keys"):
        return setting
    given = list(setting.keys())
    if len(given) == len(names) and set(given) == set(names):
        return [setting[name] for name in names]
    if given == list(range(len(given))) and not isinstance(setting, Mapping):  # pandas has merely numbered them.
        return setting
    raise InputError(f"names the classes {given}, but y has {names}", key=key)
