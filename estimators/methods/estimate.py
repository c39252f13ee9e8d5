"""What a built-in method hands to a study."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..networks.edges import partial_correlations


@dataclass(frozen=True)
class Estimate:
    """A method's answer. A study reads these attributes from any object, and needs only ``precision``."""

    precision: Array
    """``(G, p, p)``."""
    converged: bool = True
    penalty: Array | None = None
    """The ``(G, G)`` penalty matrix that was used."""
    edges: NDArray[np.bool_] | None = None
    """``(G, p, p)`` selected edges. Without it, the non-zero entries of ``precision`` are the edges."""
    diagnostics: Mapping[str, float] = field(default_factory=dict)
    """Further numbers to keep with the fit, by name."""
    differences: NDArray[np.bool_] | None = None
    """``(G, G, p, p)`` pairs that are called different between two classes. Without it, their estimates decide."""


@dataclass(frozen=True)
class Scored(Estimate):
    """An answer that also ranks the edges."""

    probability: Array | None = None

    @property
    def edge_score(self) -> Array:
        """``(G, p, p)``: an edge's probability, or else the size of its partial correlation."""
        return np.abs(partial_correlations(self.precision)) if self.probability is None else self.probability
