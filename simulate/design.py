"""Refuse a design that cannot be drawn, before any work starts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .checks import whole
from .classes import PerClass, Topology, bind_classes, check_nu
from .errors import DesignError
from .samples import check_sizes, draw_samples
from .streams import stream
from .topologies import banded, star


def check_design(
    topology: Topology,
    p: int,
    groups: int,
    sizes: Sequence[int],
    *,
    params: Mapping[str, Any] | None = None,
    heterogeneity: str = "shared",
    per_class: PerClass | None = None,
    nu: float | None = None,
    distribution: str = "gaussian",
    df: float = 5,
    max_redraws: int = 100,
) -> None:
    """Raise a DesignError with the offending key. The topology is tried once for each class setting."""
    p, groups = whole("p", p, 1), whole("groups", groups, 1)
    check_sizes(sizes, groups)
    draw_samples([np.eye(1)], [1], stream(0, "trial"), distribution=distribution, df=df)
    bound = bind_classes(topology, p, groups, params or {}, heterogeneity, per_class)
    check_nu(nu, p, heterogeneity)
    if len(bound) > 1 and not per_class and topology in (banded, star):
        raise DesignError(
            f"is empty and {topology.__name__} is not random, so the classes would be equal. "
            "Give parameters that differ, or choose another heterogeneity.",
            key="per_class",
        )
    distinct = bound if per_class else bound[:1]
    for each in distinct:
        each.draw(stream(0, "trial"), max_redraws)
