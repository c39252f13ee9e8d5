"""Truths and samples: graphs, then precision matrices, then class heterogeneity, then data."""

from .design import check_design
from .planted import planted
from .related import related
from .samples import draw_samples
from .streams import stream
from .topologies import banded, erdos_renyi, scale_free, small_world, star
from .truths import Truth, draw_truth

__all__ = [
    "Truth",
    "banded",
    "check_design",
    "draw_samples",
    "draw_truth",
    "erdos_renyi",
    "planted",
    "related",
    "scale_free",
    "small_world",
    "star",
    "stream",
]
