"""Fisher's test of the difference of two partial correlations."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Annotated

import numpy as np
from scipy import special
from scipy.spatial.distance import squareform

from ..arrays import Array
from ..contract.estimate import Estimate, signed_partials
from ..contract.estimator import OnCovariances, Prepared
from ..contract.method import Method
from ..correlations.ranks import with_unit_diagonal
from ..errors import InputError
from ..networks.pairs.discoveries import benjamini_hochberg
from ..parameters import Center, Choice, Number, Whole
from .two_classes import check_two_classes, check_variances, warn_unless_pearson


class FisherZ(OnCovariances):
    """Fisher's test asks whether each partial correlation differs between two classes.

    Use it when there are more samples than variables. Below, r is the partial correlation from a class's inverse
    covariance, and z is taken to be standard normal. The global p-value is Bonferroni's.
    """

    label, reference = "Fisher's z test", "Fisher, Metron 3 (1924)"
    objective = r"""
        z = \frac{\operatorname{atanh} r_2 - \operatorname{atanh} r_1}
        {\sqrt{1 / (n_1 - \text{given} - 3) + 1 / (n_2 - \text{given} - 3)}}
    """

    level: Annotated[float, Number("The largest corrected p-value that is called.", above=0, below=1)] = 0.05
    correction: Annotated[
        str,
        Choice(
            "The correction `fdr` is Benjamini and Hochberg's, and `holm` bounds the chance of any false call.",
            ("none", "fdr", "holm"),
        ),
    ] = "none"
    _: KW_ONLY
    scale: Annotated[
        str, Choice("Of `partial_difference`: the correlations, or their transforms.", ("correlation", "z"))
    ] = "correlation"
    given: Annotated[
        int | None, Whole("How many variables a pair is counted as conditioned on. The default is p - 2.")
    ] = None
    center: Center = True

    def fit(self, data: Prepared) -> Estimate:
        check_variances(data.covariances)
        warn_unless_pearson(self.correlation)
        p = data.covariances.shape[1]
        partials = np.stack([_partials(g, covariance) for g, covariance in enumerate(data.covariances)])
        transforms = np.arctanh(partials)
        scores = np.abs(transforms[1] - transforms[0]) / np.sqrt(np.sum(1 / (data.sizes - self._lost(p))))
        p_values = 2 * special.ndtr(-scores)
        first, second = transforms if self.scale == "z" else partials
        return Estimate(
            differences=squareform(self._corrected(p_values) <= self.level),
            difference_score=squareform(scores),
            difference_p_value=squareform(p_values) + np.eye(p),
            partial_difference=squareform(second - first),
            global_p_value=min(float(p_values.min()) * len(p_values), 1.0),
        )

    def check(self, sizes: Sequence[int], p: int) -> None:
        check_two_classes(sizes, p, at_least=max(self._lost(p), p) + 1)

    def _corrected(self, p_values: Array) -> Array:
        if self.correction == "none":
            return p_values
        return benjamini_hochberg(p_values) if self.correction == "fdr" else _holm(p_values)

    def _lost(self, p: int) -> int:
        """A transform's variance is one over the number of samples less this. A known mean saves one."""
        return (p - 2 if self.given is None else self.given) + (3 if self.center else 2)


def _partials(group: int, covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(with_unit_diagonal(covariance))
    if values[0] < 1e-12:
        raise InputError("some variables are linear combinations of others", key=f"samples[{group}]")
    return signed_partials(((vectors / values) @ vectors.T)[None])[0][np.triu_indices(len(values), 1)]


def _holm(p_values: Array) -> Array:
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return adjusted


fisher_z = Method(FisherZ)
