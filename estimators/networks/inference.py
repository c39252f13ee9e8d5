"""Edges and differential edges at a stated false discovery rate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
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
from ..scaling import Scaling
from .differences import Differences, find_differences
from .doubts import RateWarning, signs_of_dependence, unequal_zeros, warn
from .pairs.conditioning import Conditioner, Residuals, Track, untracked
from .pairs.discoveries import favour
from .pairs.unshrunk import Unshrunk
from .pairs.weak_causes import Guard
from .rows import ByClass, independent_rows, require_freedom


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
        ``classes``, ``variables``, ``partial_correlation``, ``size`` (the first class less the second),
        ``interval``, ``p_value`` and ``adjusted_p_value``. ``doubts`` lists the warnings. ``exact``, ``crowded`` and
        ``dependent`` (G,) tell how far each class can be trusted.

    References
    ----------
    Belloni, Chernozhukov and Hansen, Review of Economic Studies 81 (2014), for double selection.
    Benjamini and Bogomolov, JRSS B 76 (2014), for families of tests.
    """
    if not (isinstance(fdr, Real) and 0 < float(fdr) < 1):
        raise InputError(f"must lie between 0 and 1, got {fdr!r}", key="fdr")
    has_rows = any(given is not None for given in (samples, covariates, subjects, time))
    if samples is not None and covariances is None and sizes is None:
        classes, doubts = _from_samples(as_samples(samples, at_least=3), covariates, subjects, time)
    elif covariances is not None and sizes is not None and not has_rows:
        classes, doubts = _from_matrices(covariances, sizes), []
    else:
        raise InputError("give either samples, with any covariates, subjects and time, or covariances and sizes")
    if pool is not None:
        classes = [_pooled([classes[g] for g in members]) for members in _checked_pool(pool, len(classes))]
    pairs = _checked_pairs(compare, len(classes))
    tests = _test(Conditioner(classes, track or untracked, normal=not has_rows), fdr, pairs, doubts)
    warn(tests.doubts)
    return tests


def _test(
    conditioner: Conditioner, fdr: float, compare: Sequence[tuple[int, int]], doubts: list[RateWarning]
) -> EdgeTests:
    guard, groups = Guard(conditioner), range(len(conditioner.columns))
    # Chance alone takes about half of the rate, which leaves the other half for edges from omitted causes.
    classes, weights, adjusted = guard.test(
        [(g,) for g in groups], conditioner.condition, partial(_weights, conditioner), fdr, fdr / 2
    )
    p_values, found = np.stack([each.p_value for each in classes]), adjusted <= fdr
    unlikely = ~found & (weights <= 1)
    too_dense = np.array([guard.is_too_dense(g, found[g], p_values[g, unlikely[g]]) for g in groups])
    flags = {"too_dense": too_dense, "collinear": conditioner.dependent}
    doubts = doubts + [RateWarning(kind, np.flatnonzero(marked)) for kind, marked in flags.items() if marked.any()]
    matrices = _matrices(adjusted)
    return EdgeTests(
        _matrices([each.correlation for each in classes]),
        _matrices(p_values),
        matrices,
        matrices <= fdr,
        find_differences(guard, compare, fdr),
        conditioner.exact,
        too_dense,
        conditioner.dependent,
        tuple(doubts),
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


def _from_samples(
    samples: list[Array], covariates: ByClass, subjects: ByClass, time: ByClass
) -> tuple[list[Residuals], list[RateWarning]]:
    prepared = independent_rows(samples, covariates=covariates, subjects=subjects, time=time)
    require_freedom(prepared, 2)
    residuals = [rows.residuals for rows in prepared]
    _check_variables(residuals, "samples")
    doubts = unequal_zeros(samples)
    if subjects is None and time is None:
        doubts += signs_of_dependence(residuals)
    scores = Scaling.of(residuals, center=False, scale="class").apply(residuals)
    return [Residuals(own, rows.freedom, rows.subjects) for own, rows in zip(scores, prepared, strict=True)], doubts


def _from_matrices(covariances: ArrayLike, sizes: ArrayLike) -> list[Residuals]:
    """Let a root of each class's standardized scatter matrix stand for its rows."""
    stack = as_covariances(covariances)
    counts = as_sizes(sizes, len(stack))
    if (counts < 3).any() or (counts % 1).any():
        raise InputError(f"must be whole numbers of at least 3, got {counts.tolist()}", key="sizes")
    variances = stack.diagonal(axis1=1, axis2=2)
    _check_variables(list(variances[:, None] > 0), "covariances")
    classes = []
    for matrix, variance, n in zip(stack, variances, counts, strict=True):
        values, vectors = np.linalg.eigh(n * matrix / np.sqrt(np.outer(variance, variance)))
        classes.append(Residuals((vectors * np.sqrt(np.maximum(values, 0))).T, int(n) - 1))
    return classes


def _pooled(classes: Sequence[Residuals]) -> Residuals:
    known = [it.subjects for it in classes if it.subjects is not None]
    subjects = np.concatenate(known) if len(known) == len(classes) else None
    return Residuals(np.vstack([it.rows for it in classes]), sum(it.freedom for it in classes), subjects)


def _check_variables(residuals: Sequence[Array], key: str) -> None:
    if residuals[0].shape[1] < 2:
        raise InputError("an edge needs at least 2 variables", key=key)
    for g, rows in enumerate(residuals):
        constant = np.flatnonzero(~rows.any(axis=0))
        if constant.size:
            reason = f"column {constant[0] + 1} is constant, or is explained by the covariates or subjects"
            raise InputError(reason, key=f"{key}[{g}]")


def _are_classes(numbers: Sequence[Any], groups: int) -> bool:
    return all(isinstance(g, Integral) and 0 <= int(g) < groups for g in numbers) and len(set(numbers)) == len(numbers)


def _checked_pairs(compare: Iterable[Sequence[int]] | None, groups: int) -> list[tuple[int, int]]:
    if compare is None:
        return list(combinations(range(groups), 2))
    pairs = [tuple(np.atleast_1d(pair).tolist()) for pair in compare]
    for pair in pairs:
        if len(pair) != 2 or not _are_classes(pair, groups):
            raise InputError(f"needs pairs of different classes from 0 to {groups - 1}, got {pair!r}", key="compare")
    return [(g, h) for g, h in pairs]


def _checked_pool(pool: Iterable[Sequence[int]], groups: int) -> list[list[int]]:
    networks = [np.atleast_1d(members).tolist() for members in pool]
    if not (networks and all(networks) and _are_classes([g for members in networks for g in members], groups)):
        raise InputError(f"needs lists of classes from 0 to {groups - 1}, each at most once; got {pool!r}", key="pool")
    return networks
