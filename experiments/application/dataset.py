"""The words in which each part of a fit hands over what fit.nc is to hold."""

from typing import Any

Variables = dict[str, tuple[tuple[str, ...], Any]]
"""Dimensions and values, by name."""

MATRIX = ("variable", "other_variable")
STACK = ("group", *MATRIX)
