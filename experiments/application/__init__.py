"""The analysis of a user's own table: ``fusedbench fit``."""

from .entry import fit, prepared_samples, run_fit

__all__ = ["fit", "prepared_samples", "run_fit"]
