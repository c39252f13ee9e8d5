"""The dotted name of the adapter for R."""

from ..adapters.r import r_function

__all__ = ["r_function"]
