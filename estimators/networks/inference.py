"""Edges and differential edges at a stated false discovery rate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special
from scipy.spatial.distance import squareform

from ..arrays import Array, as_samples
from ..errors import InputError
from .differences import Differences, find_differences
from .discoveries import adjust_families, favour
from .unshrunk import Conditioner, Unshrunk


@dataclass(frozen=True)
class EdgeTests:
    """The tests of all pairs of variables. The first four are ``(G, p, p)``."""

    partial_correlation: Array
    """Not shrunk, and with a unit diagonal."""
    p_value: Array
    adjusted_p_value: Array
    edges: NDArray[np.bool_]
    differences: Differences
    exact: NDArray[np.bool_]
    """``(G,)``: whether a class had the samples to condition each pair on all other variables."""
    crowded: NDArray[np.bool_]
    """``(G,)``: whether the network seems too dense for the class's samples. The rate is then not assured."""
    dependent: NDArray[np.bool_]
    """``(G,)``: whether some variables were found to be linear combinations of others."""


def edge_tests(
    samples: Sequence[ArrayLike] | Array, fdr: float = 0.1, *, compare: Iterable[Sequence[int]] | None = None
) -> EdgeTests:
    """Find the partial correlations that are not zero, and those that differ between classes.

    The result depends on no penalty, and on no mean or unit of a variable in any class. A class with at least
    ``4 p - 7`` samples conditions each pair on all other variables. A smaller one conditions it on the best predictors
    of either, found by forward selection in all classes together. That is an approximation, which needs each variable
    to have few strong neighbours.

    An edge is tested by Student's t, and a difference by Fisher's transform, with degrees of freedom that heavy tails
    lower. Pairs that look like edges in the other classes get a larger part of the level. Each class and each
    comparison keeps the false discovery rate. If there is no edge, or no difference, the chance of finding any is at
    most ``fdr``.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class, with at least 3 independent samples. Each is centred.
    fdr : float
        The expected share of false ones among the edges, and among the differences.
    compare : pairs of int, optional
        The classes to compare. The default is all pairs.

    Returns
    -------
    EdgeTests
        ``partial_correlation``, ``p_value``, ``adjusted_p_value`` and ``edges`` as (G, p, p). ``differences`` lists
        ``classes``, ``variables``, ``partial_correlation``, ``size``, ``interval``, ``p_value`` and
        ``adjusted_p_value``. ``exact``, ``crowded`` and ``dependent`` (G,) tell how far each class can be trusted.

    References
    ----------
    Belloni, Chernozhukov and Hansen, Review of Economic Studies 81 (2014), for double selection.
    Benjamini and Bogomolov, JRSS B 76 (2014), for families of tests.
    """
    classes = as_samples(samples, at_least=3)
    check_fdr(fdr)
    if classes[0].shape[1] < 2:
        raise InputError("an edge needs at least 2 variables", key="samples")
    for g, j in np.argwhere([np.ptp(rows, axis=0) == 0 for rows in classes]):
        raise InputError(f"column {j + 1} is constant", key=f"samples[{g}]")
    pairs = [tuple(pair) for pair in (combinations(range(len(classes)), 2) if compare is None else compare)]
    for pair in pairs:
        if (
            len(set(pair)) != 2
            or len(pair) != 2
            or not all(isinstance(g, Integral) and g in range(len(classes)) for g in pair)
        ):
            raise InputError(
                f"needs pairs of different classes from 0 to {len(classes) - 1}, got {pair!r}", key="compare"
            )
    conditioner = Conditioner([rows - rows.mean(axis=0) for rows in classes], [len(rows) - 1 for rows in classes])
    return run_edge_tests(conditioner, fdr, [(g, h) for g, h in pairs])


def check_fdr(fdr: object) -> None:
    if not (isinstance(fdr, Real) and 0 < float(fdr) < 1):
        raise InputError(f"must lie between 0 and 1, got {fdr!r}", key="fdr")


def run_edge_tests(conditioner: Conditioner, fdr: float, compare: Sequence[tuple[int, int]]) -> EdgeTests:
    """Do the work of ``edge_tests`` on checked arguments."""
    classes = [conditioner.alike(g)[0] for g in range(len(conditioner.columns))]
    p_values = np.stack([special.betainc(each.freedom / 2, 0.5, 1 - each.correlation**2) for each in classes])
    weights = _weights(classes, conditioner.p)
    adjusted = adjust_families(p_values / weights)
    unlikely = (adjusted > fdr) & (weights <= 1)
    matrices = _matrices(adjusted)
    return EdgeTests(
        _matrices([each.correlation for each in classes]),
        _matrices(p_values),
        matrices,
        matrices <= fdr,
        find_differences(conditioner, compare, fdr),
        conditioner.exact,
        np.array([_is_crowded(conditioner, g, p_values[g, unlikely[g]]) for g in range(len(classes))]),
        conditioner.dependent,
    )


def _weights(classes: Sequence[Unshrunk], p: int) -> Array:
    """Favour in each class the edges of all the others together, whose samples are independent of its own."""
    weights = np.stack([1 / each.variance for each in classes])
    sums = weights * np.stack([each.fisher for each in classes])
    scores = (sums.sum(axis=0) - sums) / np.sqrt(np.maximum(weights.sum(axis=0) - weights, 1e-9))
    return np.stack([favour(2 * special.ndtr(-np.abs(others)), p) for others in scores])


def _is_crowded(conditioner: Conditioner, group: int, rest: Array) -> bool:
    """Look for signs that the predictors were too few. ``rest`` has p-values of pairs that seem no edge."""
    if conditioner.exact[group]:
        return False
    allowed = 0.06 * len(rest)
    return bool(conditioner.busy_share(group) > 0.1 or np.sum(rest < 0.05) > allowed + 2 * np.sqrt(allowed))


def _matrices(triangles: Iterable[Array]) -> Array:
    stack = np.stack([squareform(triangle) for triangle in triangles])
    return stack + np.eye(stack.shape[1])
