"""Edges and differential edges at a stated false discovery rate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special
from scipy.spatial.distance import squareform

from ..arrays import Array, as_covariances, as_samples, as_sizes
from ..errors import InputError
from .conditioning import Conditioner, Track, untracked
from .differences import Differences, find_differences
from .discoveries import favour
from .doubts import RateWarning, signs_of_dependence, unequal_zeros, warn
from .rows import ByClass, Codes, independent_rows, require_freedom
from .unshrunk import Unshrunk
from .weak_causes import Guard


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
    """``(G,)``: whether a class had the samples to condition every pair on all other variables."""
    crowded: NDArray[np.bool_]
    """``(G,)``: whether the network may be too dense for the class's samples. The rate is then not assured."""
    dependent: NDArray[np.bool_]
    """``(G,)``: whether some variables were found to be linear combinations of others."""
    doubts: tuple[RateWarning, ...] = ()
    """The warnings that were issued."""


def edge_tests(
    samples: Sequence[ArrayLike] | Array | None = None,
    fdr: float = 0.1,
    *,
    compare: Iterable[Sequence[int]] | None = None,
    covariates: ByClass = None,
    subjects: ByClass = None,
    time: ByClass = None,
    covariances: ArrayLike | None = None,
    sizes: ArrayLike | None = None,
    pool: Iterable[Sequence[int]] | None = None,
    track: Track | None = None,
) -> EdgeTests:
    """Find the partial correlations that are not zero, and those that differ between classes.

    The result depends on no penalty, and on no mean or unit of a variable in any class. A class with at least
    ``4 p - 7`` samples conditions each pair on all other variables. A smaller one conditions it on the best predictors
    of either, and from ``p + 20`` samples on checks that against the test on all variables. Below that, the tests are
    an approximation, which needs each variable to have few strong neighbours.

    An edge is tested by Student's t, and a difference by Fisher's transform, with degrees of freedom that heavy tails
    lower. Each class and each comparison keeps the false discovery rate. If there is no edge, or no difference, the
    chance of finding any is at most ``fdr``. Signs that the rate may not hold get a ``RateWarning``.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class, with at least 3 independent samples. Each is centred.
    fdr : float
        The expected share of false ones among the edges, and among the differences.
    compare : pairs of int, optional
        The classes to compare. The default is all pairs.
    covariates : sequence of (n_g,) or (n_g, k) arrays or DataFrames, optional
        They are regressed out within each class: numbers linearly, and text and categories by their levels.
    subjects : sequence of (n_g,) labels, optional
        The rows of a subject in a class are averaged, unless ``time`` is given. A label that occurs in two classes
        pairs them.
    time : sequence of (n_g,) numbers or dates, optional
        Only their order counts. The series of each subject, or of the class, is centred and prewhitened. The network
        is then that within subjects, and its variance comes from their differences.
    covariances, sizes : (G, p, p) and (G,) arrays, optional
        In place of ``samples``: covariances or correlations of centred rows, which are taken to be independent and
        normal, and the numbers of those rows.
    pool : lists of int, optional
        Each list of classes is tested as one network, in which every class keeps its own means and units.
        ``compare`` and the results then count these networks.
    track : function, optional
        ``track(steps, name)`` passes on the steps of each long loop, and may show their progress.

    Returns
    -------
    EdgeTests
        ``partial_correlation``, ``p_value``, ``adjusted_p_value`` and ``edges`` as (G, p, p). ``differences`` lists
        ``classes``, ``variables``, ``partial_correlation``, ``size``, ``interval``, ``p_value`` and
        ``adjusted_p_value``. ``doubts`` lists the warnings. ``exact``, ``crowded`` and ``dependent`` (G,) tell how far
        each class can be trusted.

    References
    ----------
    Belloni, Chernozhukov and Hansen, Review of Economic Studies 81 (2014), for double selection.
    Benjamini and Bogomolov, JRSS B 76 (2014), for families of tests.
    """
    check_fdr(fdr)
    doubts = []
    if samples is not None and covariances is None and sizes is None:
        given = as_samples(samples, at_least=3)
        classes = independent_rows(given, covariates=covariates, subjects=subjects, time=time)
        require_freedom(classes, 2)
        residuals, freedom = [rows.residuals for rows in classes], [rows.freedom for rows in classes]
        counts, codes = [len(rows) for rows in residuals], [rows.subjects for rows in classes]
        doubts += unequal_zeros(given)
        if subjects is None and time is None:
            doubts += signs_of_dependence(residuals)
    elif (
        covariances is not None and sizes is not None and all(x is None for x in (samples, covariates, subjects, time))
    ):
        residuals, counts = _roots(covariances, sizes)
        freedom, codes = [count - 1 for count in counts], [None] * len(counts)
    else:
        raise InputError("give either samples, with any covariates, subjects and time, or covariances and sizes")
    _check_variables(residuals, "covariances" if samples is None else "samples")
    networks = [[g] for g in range(len(counts))] if pool is None else _checked_pool(pool, len(counts))
    pairs = _checked_pairs(compare, len(networks))
    scores = [rows * np.sqrt(n) / np.linalg.norm(rows, axis=0) for rows, n in zip(residuals, counts, strict=True)]
    conditioner = Conditioner(
        [np.vstack([scores[g] for g in members]) for members in networks],
        [sum(freedom[g] for g in members) for members in networks],
        track or untracked,
        [_joined([codes[g] for g in members]) for members in networks],
        normal=samples is None,
    )
    tests = run_edge_tests(conditioner, fdr, pairs)
    for kind, flags in ("too_dense", tests.crowded), ("collinear", tests.dependent):
        if flags.any():
            doubts.append(RateWarning(kind, np.flatnonzero(flags)))
    warn(doubts)
    return replace(tests, doubts=tuple(doubts))


def check_fdr(fdr: object) -> None:
    if not (isinstance(fdr, Real) and 0 < float(fdr) < 1):
        raise InputError(f"must lie between 0 and 1, got {fdr!r}", key="fdr")


def run_edge_tests(conditioner: Conditioner, fdr: float, compare: Sequence[tuple[int, int]]) -> EdgeTests:
    """Do the work of ``edge_tests`` on checked arguments."""
    guard, groups = Guard(conditioner), range(len(conditioner.columns))
    # Chance alone takes about half of the rate, which leaves the other half for edges from omitted causes.
    classes, weights, adjusted = guard.test(
        [(g,) for g in groups], conditioner.condition, partial(_weights, conditioner), fdr, fdr / 2
    )
    p_values, found = np.stack([each.p_value for each in classes]), adjusted <= fdr
    unlikely = ~found & (weights <= 1)
    matrices = _matrices(adjusted)
    return EdgeTests(
        _matrices([each.correlation for each in classes]),
        _matrices(p_values),
        matrices,
        matrices <= fdr,
        find_differences(guard, compare, fdr),
        conditioner.exact,
        np.array([guard.is_too_dense(g, found[g], p_values[g, unlikely[g]]) for g in groups]),
        conditioner.dependent,
    )


def _weights(conditioner: Conditioner, classes: Sequence[Unshrunk]) -> Array:
    """Favour in each class the edges of the others together, as far as their samples are independent of its own."""
    groups = range(len(classes))
    is_other = np.array([[g != h and not conditioner.shared_subjects(g, h) for h in groups] for g in groups])
    weights = np.stack([1 / each.variance for each in classes])
    sums = is_other @ (weights * np.stack([each.estimate for each in classes]))
    scores = sums / np.sqrt(np.maximum(is_other @ weights, 1e-9))
    return np.stack([favour(2 * special.ndtr(-np.abs(others)), conditioner.p) for others in scores])


def _matrices(triangles: Iterable[Array]) -> Array:
    stack = np.stack([squareform(triangle) for triangle in triangles])
    return stack + np.eye(stack.shape[1])


def _roots(covariances: ArrayLike, sizes: ArrayLike) -> tuple[list[Array], list[int]]:
    """Return for each class a matrix whose columns have its correlations, and its size."""
    stack = as_covariances(covariances)
    counts = as_sizes(sizes, len(stack))
    if (counts < 3).any() or (counts % 1).any():
        raise InputError(f"must be whole numbers of at least 3, got {counts.tolist()}", key="sizes")
    roots = []
    for matrix in stack:
        deviations = np.sqrt(np.maximum(matrix.diagonal(), 0))
        divisors = np.where(deviations > 0, deviations, 1)
        values, vectors = np.linalg.eigh(matrix / np.outer(divisors, divisors))
        roots.append((vectors * np.sqrt(np.maximum(values, 0))).T * deviations)
    return roots, counts.astype(int).tolist()


def _joined(parts: Sequence[Codes | None]) -> Codes | None:
    known = [codes for codes in parts if codes is not None]
    return np.concatenate(known) if len(known) == len(parts) else None


def _check_variables(residuals: Sequence[Array], key: str) -> None:
    if residuals[0].shape[1] < 2:
        raise InputError("an edge needs at least 2 variables", key=key)
    for g, rows in enumerate(residuals):
        constant = np.flatnonzero(~rows.any(axis=0))
        if constant.size:
            raise InputError(
                f"column {constant[0] + 1} is constant, or is explained by the covariates or subjects",
                key=f"{key}[{g}]",
            )


def _are_classes(numbers: Sequence[Any], groups: int) -> bool:
    return all(isinstance(g, Integral) and 0 <= int(g) < groups for g in numbers) and len(set(numbers)) == len(numbers)


def _checked_pairs(compare: Iterable[Sequence[int]] | None, groups: int) -> list[tuple[int, int]]:
    pairs = [
        tuple(np.atleast_1d(pair).tolist()) for pair in (combinations(range(groups), 2) if compare is None else compare)
    ]
    for pair in pairs:
        if len(pair) != 2 or not _are_classes(pair, groups):
            raise InputError(f"needs pairs of different classes from 0 to {groups - 1}, got {pair!r}", key="compare")
    return [(g, h) for g, h in pairs]


def _checked_pool(pool: Iterable[Sequence[int]], groups: int) -> list[list[int]]:
    networks = [np.atleast_1d(members).tolist() for members in pool]
    if not (networks and all(networks) and _are_classes([g for members in networks for g in members], groups)):
        raise InputError(f"needs lists of classes from 0 to {groups - 1}, each at most once; got {pool!r}", key="pool")
    return networks
