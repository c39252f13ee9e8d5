"""The analysis of a user's own table: ``fusedbench fit``."""

from .entry import fit, run_fit

__all__ = ["fit", "run_fit"]
