"""Partial correlations without shrinkage, and their differences, with the variances that tests of them need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...arrays import Array

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Unshrunk:
    """The partial correlations of a class, in the order of ``numpy.triu_indices``."""

    correlation: Array
    normal_freedom: Array
    """The degrees of freedom that independent normal rows would have."""
    excess: Array
    """The factor, at least 1, by which heavy tails, outliers and differences between subjects raise the variance."""
    subjects: float = np.inf
    """The number of subjects, if the variance was estimated from them."""

    def __getitem__(self, pairs: NDArray[np.intp]) -> "Unshrunk":
        return Unshrunk(self.correlation[pairs], self.normal_freedom[pairs], self.excess[pairs], self.subjects)

    def replaced(self, pairs: Mask, other: "Unshrunk") -> "Unshrunk":
        return replace(
            self,
            correlation=np.where(pairs, other.correlation, self.correlation),
            normal_freedom=np.where(pairs, other.normal_freedom, self.normal_freedom),
            excess=np.where(pairs, other.excess, self.excess),
        )

    @cached_property
    def freedom(self) -> Array:
        return self.normal_freedom / self.excess

    @cached_property
    def estimate(self) -> Array:
        """Fisher's transform of the correlation."""
        return np.arctanh(self.correlation)

    @cached_property
    def variance(self) -> Array:
        """That of ``estimate``."""
        return 1 / np.maximum(self.freedom - 1, 1e-9)

    @cached_property
    def p_value(self) -> Array:
        student = np.abs(self.correlation) * np.sqrt(self.freedom / (1 - self.correlation**2))
        return 2 * special.stdtr(np.minimum(self.freedom, self.subjects - 1), -student)


@dataclass(frozen=True)
class ClassContrast:
    """The partial correlations of two classes, given the same variables."""

    first: Unshrunk
    second: Unshrunk
    link: Array
    """The correlation of the two estimates, which is 0 unless the classes share subjects."""
    subjects: float = np.inf
    """The number of subjects, if ``link`` was estimated from them."""

    def __getitem__(self, pairs: NDArray[np.intp]) -> "ClassContrast":
        return ClassContrast(self.first[pairs], self.second[pairs], self.link[pairs], self.subjects)

    def replaced(self, pairs: Mask, other: "ClassContrast") -> "ClassContrast":
        first, second = self.first.replaced(pairs, other.first), self.second.replaced(pairs, other.second)
        return ClassContrast(first, second, np.where(pairs, other.link, self.link), self.subjects)

    @cached_property
    def estimate(self) -> Array:
        return self.first.estimate - self.second.estimate

    @cached_property
    def covariance(self) -> Array:
        return self.link * np.sqrt(self.first.variance * self.second.variance)

    @cached_property
    def variance(self) -> Array:
        return self.first.variance + self.second.variance - 2 * self.covariance

    @cached_property
    def freedom(self) -> Array:
        """Fisher's transform has an excess kurtosis of 2 / freedom, which Student's t has with three times as many.

        A variance from few subjects has fewer. The two classes are combined as in Welch's test.
        """
        sides = self.first, self.second
        spread = sum(side.variance**2 / np.minimum(3 * side.freedom, side.subjects - 1) for side in sides)
        return np.minimum((self.first.variance + self.second.variance) ** 2 / spread, self.subjects - 1)

    @cached_property
    def p_value(self) -> Array:
        return 2 * special.stdtr(self.freedom, -np.abs(self.estimate) / np.sqrt(self.variance))

    @cached_property
    def common_p_value(self) -> Array:
        """That of an edge in both classes together, by the weighted mean that is uncorrelated with the difference."""
        share = (self.second.variance - self.covariance) / self.variance
        mean = self.second.estimate + share * self.estimate
        variance = (self.first.variance * self.second.variance - self.covariance**2) / self.variance
        return 2 * special.stdtr(self.freedom, -np.abs(mean) / np.sqrt(variance))
