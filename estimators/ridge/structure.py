"""Penalty matrices, and structures that say which of their entries are free and which are tied together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_floats
from ..choices import check_choice
from ..errors import InputError

STRUCTURES = ("shared", "unrestricted", "separate")

StructureLike = str | Sequence[Sequence[str | float]] | NDArray


def as_penalty(penalty: ArrayLike, groups: int) -> Array:
    """Return a valid ``(G, G)`` penalty matrix: symmetric, positive on the diagonal and nowhere negative."""
    matrix = as_floats(penalty, "penalty")
    _check_shape(matrix, groups, "penalty")
    if not (np.isfinite(matrix) & (matrix >= 0)).all():
        raise InputError("entries must be finite and not negative", key="penalty")
    if not (matrix.diagonal() > 0).all():
        raise InputError("the ridge penalties on the diagonal must be positive", key="penalty")
    if not np.allclose(matrix, matrix.T, rtol=1e-9, atol=0):
        raise InputError("the matrix must be symmetric", key="penalty")
    return (matrix + matrix.T) / 2


def shared_penalty(ridge: float, fusion: float, groups: int) -> Array:
    """Return the penalty matrix with one ridge penalty and one fusion penalty."""
    penalty = np.full((groups, groups), float(fusion))
    penalty.flat[:: groups + 1] = ridge
    return penalty


@dataclass(frozen=True)
class Structure:
    """The penalty matrices ``fixed + sum_k values[k] * masks[k]``."""

    names: tuple[str, ...]
    masks: Array
    """``(K, G, G)``, ones where each name stands."""
    fixed: Array

    @cached_property
    def is_ridge(self) -> NDArray[np.bool_]:
        """Mark the names that stand on the diagonal, and so must stay positive."""
        return self.masks.trace(axis1=1, axis2=2) > 0

    def entries(self) -> NDArray:
        """Return the ``(G, G)`` matrix of names and numbers."""
        entries = self.fixed.astype(object)
        for name, mask in zip(self.names, self.masks, strict=True):
            entries[mask > 0] = name
        return entries

    def penalty(self, values: Array) -> Array:
        """Fill in the names."""
        return self.fixed + self.masks.T @ values


def parse_structure(structure: StructureLike, groups: int) -> Structure:
    """Read ``shared``, ``unrestricted``, ``separate``, or a symmetric ``(G, G)`` matrix of names and numbers."""
    if isinstance(structure, str):
        check_choice("structure", structure, STRUCTURES)
        return _named_structure(structure, groups)
    entries = np.array(structure, dtype=object)
    _check_shape(entries, groups, "structure")
    entries = np.vectorize(_name_or_number, otypes=[object])(entries)
    if (entries != entries.T).any():
        g, h = np.argwhere(entries != entries.T)[0]
        raise InputError(
            f"must be symmetric, but entry ({g + 1}, {h + 1}) is {entries[g, h]!r}"
            f" and entry ({h + 1}, {g + 1}) is {entries[h, g]!r}",
            key="structure",
        )
    names = tuple(dict.fromkeys(entry for entry in [*entries.diagonal(), *entries.flat] if isinstance(entry, str)))
    masks = np.array([entries == name for name in names], dtype=float).reshape(len(names), groups, groups)
    fixed = np.where(masks.any(axis=0), 0.0, entries).astype(float)
    if (fixed.diagonal() + masks.sum(axis=0).diagonal() == 0).any():
        raise InputError("a fixed ridge penalty on the diagonal must be positive", key="structure")
    return Structure(names, masks, fixed)


@lru_cache(maxsize=8)
def _named_structure(name: str, groups: int) -> Structure:
    return parse_structure([[_named_entry(name, g, h) for h in range(groups)] for g in range(groups)], groups)


def _check_shape(matrix: NDArray, groups: int, key: str) -> None:
    if matrix.shape != (groups, groups):
        raise InputError(f"has shape {matrix.shape}, but {groups} classes need ({groups}, {groups})", key=key)


def _named_entry(structure: str, g: int, h: int) -> str | float:
    if structure == "shared":
        return "ridge" if g == h else "fusion"
    if g == h:
        return f"ridge_{g + 1}"
    return f"fusion_{min(g, h) + 1}_{max(g, h) + 1}" if structure == "unrestricted" else 0.0


def _name_or_number(entry: str | float) -> str | float:
    """Take text such as ``"1e-3"`` as a number, since YAML and NumPy both turn numbers into text."""
    try:
        number = float(entry)
    except (TypeError, ValueError):
        if isinstance(entry, str) and entry.strip():
            return str(entry)
        raise InputError(f"each entry must be a name or a number, got {entry!r}", key="structure") from None
    if not 0 <= number < np.inf:
        raise InputError(f"a fixed penalty must be finite and not negative, got {entry}", key="structure")
    return number
