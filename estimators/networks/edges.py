"""Partial correlations, and the choice of a graph from a dense precision matrix."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_floats, as_stack, diagonal_roots
from ..choices import check_choice
from ..errors import InputError
from .lfdr import local_fdr

RULES = ("lfdr", "threshold", "top")

_ROUNDING = 1e-14
"""A partial correlation this small is rounding error, as in a diagonal matrix rebuilt from its eigenvectors."""


def partial_correlations(precision: ArrayLike) -> Array:
    """Return ``-P_jk / sqrt(P_jj P_kk)`` with a unit diagonal, for a ``(p, p)`` or ``(G, p, p)`` precision.

    Parameters
    ----------
    precision : (p, p) or (G, p, p) array
        Symmetric, with a positive diagonal.

    Returns
    -------
    array
        Of the same shape.
    """
    matrices = as_floats(precision, "precision")
    stack = as_stack(matrices[None] if matrices.ndim == 2 else matrices, "precision")
    diagonal = np.diagonal(stack, axis1=1, axis2=2)
    if (diagonal <= 0).any():
        raise InputError(f"precision must have a positive diagonal, but one entry is {diagonal.min():g}")
    partial = 0.0 - stack / diagonal_roots(stack)
    return np.where(np.eye(stack.shape[1], dtype=bool), 1.0, partial).reshape(matrices.shape)


def select_edges(precision: ArrayLike, rule: str = "lfdr", cutoff: float | None = None) -> NDArray[np.bool_]:
    """Mark the edges of a ``(p, p)`` precision, or of each class of a ``(G, p, p)`` stack, with a false diagonal.

    ``"lfdr"`` keeps the edges with ``1 - lfdr >= cutoff`` (0.8 by default), ``"threshold"`` those whose absolute
    partial correlation is at least ``cutoff``, and ``"top"`` the ``cutoff`` strongest (of tied ones, the first in row
    order). No rule selects a partial correlation that is zero to rounding error.

    Parameters
    ----------
    precision : (p, p) or (G, p, p) array
        Symmetric, with a positive diagonal.
    rule : str
        ``lfdr``, ``threshold`` or ``top``.
    cutoff : float, optional
        Its meaning depends on the rule.

    Returns
    -------
    boolean array
        Symmetric, and of the same shape.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 4.3.
    """
    level = _checked_cutoff(rule, cutoff)
    partial = partial_correlations(precision)
    stack = partial.reshape(-1, *partial.shape[-2:])
    rows, columns = np.triu_indices(stack.shape[1], 1)
    upper = np.zeros(stack.shape, dtype=bool)
    upper[:, rows, columns] = [_select(values, rule, level) for values in stack[:, rows, columns]]
    return (upper | upper.mT).reshape(partial.shape)


def _checked_cutoff(rule: str, cutoff: float | None) -> float:
    """Return the cutoff that ``rule`` will use, or refuse them if the two do not go together."""
    check_choice("rule", rule, RULES)
    if cutoff is None and rule == "lfdr":
        return 0.8
    if isinstance(cutoff, bool) or not isinstance(cutoff, Real):
        raise InputError(f"the rule {rule!r} needs a number, got {cutoff!r}", key="cutoff")
    level = float(cutoff)
    if rule == "top" and not (level >= 0 and level.is_integer()):
        raise InputError(f"the rule 'top' needs a whole number of edges, got {cutoff!r}", key="cutoff")
    if rule != "top" and not 0 <= level <= 1:
        raise InputError(f"the rule {rule!r} needs a number between 0 and 1, got {cutoff!r}", key="cutoff")
    return level


def _select(values: Array, rule: str, level: float) -> NDArray[np.bool_]:
    sizes = np.abs(values)
    if rule == "lfdr":
        chosen = 1 - local_fdr(values).lfdr >= level
    elif rule == "threshold":
        chosen = sizes >= level
    else:
        chosen = np.zeros(len(sizes), dtype=bool)
        chosen[np.argsort(-sizes, kind="stable")[: int(level)]] = True
    return chosen & (sizes > _ROUNDING)
