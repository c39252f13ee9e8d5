"""The dotted name of a method's answer."""

from ..contract.estimate import Estimate

__all__ = ["Estimate"]
