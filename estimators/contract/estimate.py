"""``Estimate``: the one kind of answer that every method gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..scaling import Scaling

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer for G classes of p variables, in the data's units. What the method does not give is None.

    Parameters
    ----------
    precision : (G, p, p) array
        The precision matrix of each class.
    converged : bool
        Whether the fit met its tolerance.
    penalty : (G, G) array
        The fused ridge's penalty matrix.
    edges : (G, p, p) array of bool
        The selected edges, if they are not simply the non-zero entries of ``precision``.
    diagnostics : dict
        Further numbers to keep with the fit, by name.
    differences : (G, G, p, p) array of bool
        The pairs of variables that are called different between two classes. For two classes, (p, p) will do.
    edge_score : (G, p, p) array
        Ranks the pairs of variables, with the likeliest edge highest.
    p_value : (G, p, p) array
        For the hypothesis that a pair is no edge.
    difference : (p, p) array
        For two classes, the second precision less the first. It is computed from ``precision``, so only a method
        that estimates the difference alone gives it.
    chosen : dict
        The values that tuning chose, by parameter.
    deviations : (G, p) array
        What the variables were divided by for the fit. Entries that the method made equal are so on that scale.
    difference_score, difference_p_value : (G, G, p, p) array
        They rank the pairs of variables, with the likeliest difference highest, and test that a pair is equal in two
        classes. Of classes g < h, the entry ``[g, h]`` is read. For two classes, (p, p) will do.
    partial_difference : (p, p) array
        For two classes, the second's partial correlations less the first's, from a method without ``precision``.
    global_p_value : float
        For the hypothesis that the classes do not differ at all.

    Attributes
    ----------
    graph : (G, p, p) array of bool
        The selected edges, or else the non-zero entries of ``precision`` off the diagonal.
    """

    precision: Array | None = None
    converged: bool = True
    penalty: Array | None = None
    edges: Mask | None = None
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    differences: Mask | None = None
    edge_score: Array | None = None
    p_value: Array | None = None
    difference: Array | None = None
    chosen: Mapping[str, Any] = field(default_factory=dict)
    deviations: Array | None = None
    difference_score: Array | None = None
    difference_p_value: Array | None = None
    partial_difference: Array | None = None
    global_p_value: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.precision, np.ndarray) and self.precision.ndim == 3 and len(self.precision) == 2:
            object.__setattr__(self, "difference", self.precision[1] - self.precision[0])

    @property
    def graph(self) -> Mask | None:
        if self.edges is not None or self.precision is None:
            return self.edges
        return (self.precision != 0) & ~np.eye(self.precision.shape[1], dtype=bool)

    def restored(self, scaling: Scaling) -> Self:
        """Take an estimate from scaled samples to the units of the data."""
        if not scaling.rescales:
            return self
        if self.precision is not None:
            return replace(self, precision=scaling.restore(self.precision), deviations=scaling.deviations)
        if self.difference is not None:
            return replace(self, difference=self.difference / scaling.pooled_units)
        return self


def signed_partials(precision: Array) -> Array:
    """Return the partial correlations of any stack, even an indefinite one. The diagonal has no meaning."""
    roots = np.sqrt(np.abs(precision.diagonal(axis1=1, axis2=2))) + 1e-150
    return -precision / (roots[:, :, None] * roots[:, None, :])


def partial_sizes(precision: Array) -> Array:
    """Return the absolute partial correlations, which rank the edges of an estimate whatever its units."""
    return np.abs(signed_partials(precision))
