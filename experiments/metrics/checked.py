"""A method's answer, beside what it is scored against."""

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ...estimators.contract.answers import Answer, UndefinedError
from ...estimators.contract.estimate import partial_sizes
from ...estimators.scaling import Scaling
from .reference import Array as Array
from .reference import KnownTruth as KnownTruth
from .reference import Mask, Reference


class RankedBy(IntEnum):
    """What ranks the pairs of variables for a curve. Its number is kept as the diagnostic ``ranked_by``."""

    PARTIAL_CORRELATIONS = 1
    OWN_SCORES = 2
    P_VALUES = 3
    PATH = 4


class Checked(Answer):
    def __init__(self, result: Any, reference: Reference, scaling: Scaling | None = None) -> None:
        super().__init__(result, reference.shape, scaling)
        self.reference = reference

    @property
    def truth(self) -> KnownTruth:
        if not isinstance(self.reference, KnownTruth):
            raise UndefinedError("real data have no truth")
        return self.reference

    @property
    def ranks_its_edges(self) -> bool:
        """Whether the method has a ranking of its own, which goes before a path of graphs."""
        return self.own_edge_score is not None or (self.own_precision is None and self.own_p_value is not None)

    @property
    def edge_score(self) -> Array:
        """The method's own, or else the size of its partial correlations, or else its p-values in reverse."""
        if self.own_edge_score is not None:
            return self.own_edge_score
        if self.own_precision is not None:
            return partial_sizes(self.own_precision)
        if self.own_p_value is not None:
            return -self.own_p_value
        raise UndefinedError("the method has no edge_score, no p_value and no path of graphs to rank the edges by")

    @property
    def ranking(self) -> RankedBy:
        """The kind of ``edge_score``."""
        if self.own_precision is None:
            is_tested = self.own_p_value is not None and self._is_ordered_by(-self.own_p_value)
            return RankedBy.P_VALUES if is_tested else RankedBy.OWN_SCORES
        is_plain = self.own_edge_score is None or self._is_ordered_by(partial_sizes(self.own_precision))
        return RankedBy.PARTIAL_CORRELATIONS if is_plain else RankedBy.OWN_SCORES

    @cached_property
    def confusion(self) -> Array:
        return confusion(self.found, self.truth.edges)

    def _is_ordered_by(self, values: Array) -> bool:
        """Whether the values rise, within each class and up to rounding, as the edges' scores do."""
        order = self.reference.upper(self.edge_score).argsort(axis=1)
        return bool((np.diff(np.take_along_axis(self.reference.upper(values), order, axis=1)) > -1e-12).all())


def confusion(found: Mask, true: Mask) -> Array:
    """Count the true positives, false positives, false negatives and true negatives of each row, as ``(4, rows)``."""
    hits = (found & true).sum(axis=1, dtype=float)
    false, missed = found.sum(axis=1) - hits, true.sum(axis=1) - hits
    return np.stack([hits, false, missed, found.shape[1] - hits - false - missed])
