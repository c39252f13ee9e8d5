"""The dotted name of the score test."""

from ..networks.methods import score_test

__all__ = ["score_test"]
