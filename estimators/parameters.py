"""The kinds of parameter that a method declares. Each says what the parameter means, and which values it may have.

A declaration attaches one to a field, as in ``sparsity: Annotated[float, Number("The penalty.", at_least=0)] = 0.1``.
A parameter may always be None if its type says so.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Annotated, Any

import numpy as np

from .choices import check_choice
from .correlations.kinds import PAIRWISE, SCORES
from .errors import InputError


@dataclass(frozen=True)
class Parameter:
    """A parameter that the method's own ``check`` or its kernel examines, such as a matrix."""

    meaning: str

    @property
    def allowed(self) -> str:
        """The values that it may have, in words."""
        return ""

    def checked(self, name: str, value: Any) -> Any:
        """Return the value as the method gets it, or refuse it."""
        return value

    def _refusal(self, name: str, value: Any) -> InputError:
        return InputError(f"must be {self.allowed}, got {value!r}", key=name)


@dataclass(frozen=True)
class Number(Parameter):
    """A finite number within bounds. With ``or_matrix``, a NumPy array is left to the kernel to check."""

    _: KW_ONLY
    above: float = -math.inf
    at_least: float = -math.inf
    below: float = math.inf
    at_most: float = math.inf
    or_matrix: bool = False

    @property
    def allowed(self) -> str:
        bounds = {"above": self.above, "of at least": self.at_least, "below": self.below, "at most": self.at_most}
        limits = [f"{words} {bound:g}" for words, bound in bounds.items() if math.isfinite(bound)]
        return f"a number {' and '.join(limits)}".strip()

    def checked(self, name: str, value: Any) -> Any:
        if self.or_matrix and isinstance(value, np.ndarray):
            return value
        if not (is_number(value) and self.above < value < self.below and self.at_least <= value <= self.at_most):
            raise self._refusal(name, value)
        return float(value)


@dataclass(frozen=True)
class Whole(Parameter):
    at_least: int = 0

    @property
    def allowed(self) -> str:
        return f"a whole number of at least {self.at_least}"

    def checked(self, name: str, value: Any) -> int:
        if not (is_number(value) and value == int(value) and value >= self.at_least):
            raise self._refusal(name, value)
        return int(value)


@dataclass(frozen=True)
class Choice(Parameter):
    options: Sequence[str]

    @property
    def allowed(self) -> str:
        return f"one of {', '.join(self.options)}"

    def checked(self, name: str, value: Any) -> str:
        check_choice(name, value, self.options)
        return value


@dataclass(frozen=True)
class CorrelationKind(Choice):
    """A choice that says why a method cannot take the kinds that it lacks."""

    def checked(self, name: str, value: Any) -> str:
        if isinstance(value, str) and value in PAIRWISE and value not in self.options:
            reason = f"this method needs the samples themselves, and {value} gives only a matrix. Use normal_scores."
            raise InputError(reason, key=name)
        return super().checked(name, value)


@dataclass(frozen=True)
class Flag(Parameter):
    """True or false, or the word ``also``."""

    also: str = ""

    @property
    def allowed(self) -> str:
        return f"true or false, or {self.also}" if self.also else "true or false"

    def checked(self, name: str, value: Any) -> bool | str:
        if isinstance(value, str) and value and value == self.also:
            return value
        if not (isinstance(value, Real | np.bool_) and value in (0, 1)):
            raise self._refusal(name, value)
        return bool(value)


def check_number(name: str, value: Any, **bounds: Any) -> float:
    """Check an argument of a plain function as a ``Number`` with these bounds."""
    return Number("", **bounds).checked(name, value)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


Center = Annotated[bool, Flag("Whether each class has a mean of its own. Otherwise the mean is taken to be zero.")]
Standardize = Annotated[
    bool | str,
    Flag(
        "Whether to scale each class to unit variances for the fit, and the estimate back. With `sample` the variances"
        " have the divisor n - 1, as in R's `scale`.",
        also="sample",
    ),
]
_CORRELATION = "The kind of correlation. All but `pearson` centre and standardize each class."
ScoreCorrelation = Annotated[str, CorrelationKind(_CORRELATION, ("pearson", *SCORES))]
Correlation = Annotated[str, CorrelationKind(_CORRELATION, ("pearson", *SCORES, *PAIRWISE))]
Seed = Annotated[int, Whole("The seed of the method's random numbers. A study passes one for each replicate.")]
