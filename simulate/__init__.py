"""Truths and samples: graphs, then precision matrices, then class heterogeneity, then data."""

from fusedbench.simulate.design import check_design
from fusedbench.simulate.samples import draw_samples
from fusedbench.simulate.streams import stream
from fusedbench.simulate.topologies import banded, erdos_renyi, scale_free, small_world, star
from fusedbench.simulate.truths import Truth, draw_truth

__all__ = [
    "Truth",
    "banded",
    "check_design",
    "draw_samples",
    "draw_truth",
    "erdos_renyi",
    "scale_free",
    "small_world",
    "star",
    "stream",
]
