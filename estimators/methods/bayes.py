"""The dotted name of BMGGM."""

from ..bayes.methods import bmggm

__all__ = ["bmggm"]
