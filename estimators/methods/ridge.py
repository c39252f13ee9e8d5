"""The fused, separate and pooled ridge as methods of a study."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..arrays import Array, as_samples, pool, sample_covariances
from ..choices import check_choice
from ..errors import InputError
from ..networks.edges import select_edges
from ..ridge.fused import SOLVERS, fused_ridge
from ..ridge.structure import StructureLike, parse_structure, shared_penalty
from ..ridge.surface import walk_surface
from ..ridge.targets import TARGETS, make_targets
from ..tuning.classes import Classes
from ..tuning.selection import select_penalty
from ..tuning.validation import check_scheme
from .estimate import Estimate, Scored

# A fusion penalty of this many times the data's own curvature pools the classes to eight digits.
_POOLING = 1e10


def fused(
    samples: Sequence[Array],
    *,
    target: str = "pooled_trace",
    target_scale: float = 1.0,
    structure: StructureLike = "shared",
    scheme: str = "loocv",
    folds: int = 5,
    center: bool = False,
    edge_threshold: float | None = None,
    seed: int = 0,
) -> Estimate:
    """Fit the fused ridge with cross-validated penalties. ``edge_threshold`` selects edges by ``1 - lfdr``."""
    targets = _targets(samples, target, target_scale, center)
    return _tuned(samples, targets, structure, scheme, folds, center, edge_threshold, seed)


def spot_on(
    samples: Sequence[Array],
    *,
    truth: Array,
    structure: StructureLike = "shared",
    scheme: str = "loocv",
    folds: int = 5,
    center: bool = False,
    edge_threshold: float | None = None,
    seed: int = 0,
) -> Estimate:
    """Fit the cross-validated fused ridge whose targets are the truth."""
    return _tuned(samples, truth, structure, scheme, folds, center, edge_threshold, seed)


def separate(
    samples: Sequence[Array],
    *,
    target: str = "pooled_trace",
    target_scale: float = 1.0,
    scheme: str = "loocv",
    folds: int = 5,
    center: bool = False,
    edge_threshold: float | None = None,
    seed: int = 0,
) -> Estimate:
    """Fit the ridge to each class alone, each with its own cross-validated penalty."""
    targets = _targets(samples, target, target_scale, center)
    return _tuned(samples, targets, "separate", scheme, folds, center, edge_threshold, seed)


def pooled(
    samples: Sequence[Array],
    *,
    target: str = "pooled_trace",
    target_scale: float = 1.0,
    scheme: str = "loocv",
    folds: int = 5,
    center: bool = False,
    edge_threshold: float | None = None,
    seed: int = 0,
) -> Estimate:
    """Fit one cross-validated ridge to the pooled covariance.

    The penalty matrix is that of the same fused ridge: the pooled penalty over G, and infinite fusion.
    """
    groups = len(samples)
    covariances, sizes = sample_covariances(as_samples(samples), center=center)
    common = pool(make_targets(target, covariances, sizes, scale=target_scale), sizes)
    if center:  # Each class has its own mean, so the classes stay apart and are fused totally.
        fusion = _POOLING * sizes.sum() * pool(covariances, sizes).diagonal().mean() ** 2
        tied = [["ridge" if g == h else fusion for h in range(groups)] for g in range(groups)]
        scheme = "loocv" if scheme == "sloocv" else scheme
        fit = _tuned(samples, np.stack([common] * groups), tied, scheme, folds, True, edge_threshold, seed)
    else:
        fit = _tuned([np.vstack(samples)], common[None], "shared", scheme, folds, False, edge_threshold, seed)
    assert fit.penalty is not None
    shape = (groups, *common.shape)
    edges = None if fit.edges is None else np.broadcast_to(fit.edges[0], shape)
    penalty = shared_penalty(fit.penalty.trace() / groups, np.inf, groups)
    return Scored(np.broadcast_to(fit.precision[0], shape), fit.converged, penalty, edges)


def target_only(
    samples: Sequence[Array], *, target: str = "class_trace", target_scale: float = 1.0, center: bool = False
) -> Estimate:
    """Return the ridge's target itself: what a method must beat to have learnt anything of the graph."""
    return Estimate(_targets(samples, target, target_scale, center))


def fixed(
    samples: Sequence[Array],
    *,
    ridge: float = 1.0,
    fusion: float = 1.0,
    target: str = "class_trace",
    target_scale: float = 1.0,
    center: bool = False,
    solver: str = "newton",
) -> Estimate:
    """Fit the fused ridge with one given ridge penalty and one given fusion penalty."""
    covariances, sizes = sample_covariances(as_samples(samples), center=center)
    penalty = shared_penalty(ridge, fusion, len(sizes))
    targets = make_targets(target, covariances, sizes, scale=target_scale)
    fit = fused_ridge(covariances, sizes, penalty, targets, solver=solver)
    return Scored(fit.precision, fit.converged, penalty)


def _walk(
    samples: Sequence[Array], grid: Mapping[str, Sequence[float]], **params: Any
) -> Iterator[tuple[tuple[int, ...], Estimate]]:
    """Walk the two penalties with warm starts, once for each combination of the grid's other parameters."""
    others = [name for name in grid if name not in ("ridge", "fusion")]
    for outer in np.ndindex(*(len(grid[name]) for name in others)):
        place = dict(zip(others, outer, strict=True))
        settings = {**(fixed.__kwdefaults__ or {}), **params, **{name: grid[name][k] for name, k in place.items()}}
        ridges, fusions = (grid.get(name, [settings[name]]) for name in ("ridge", "fusion"))
        for i, j, estimate in _walk_penalties(samples, ridges, fusions, settings):
            place.update(ridge=i, fusion=j)
            yield tuple(place[name] for name in grid), estimate


def _walk_penalties(
    samples: Sequence[Array], ridges: Sequence[float], fusions: Sequence[float], settings: dict[str, Any]
) -> Iterator[tuple[int, int, Estimate]]:
    if settings["solver"] != "newton":
        for i, j in np.ndindex(len(ridges), len(fusions)):
            yield i, j, fixed(samples, **{**settings, "ridge": ridges[i], "fusion": fusions[j]})
        return
    targets = _targets(samples, settings["target"], settings["target_scale"], settings["center"])
    classes = Classes.prepare(as_samples(samples), targets, center=settings["center"])
    for i, j, precision, converged in walk_surface(classes.problem(np.eye(len(samples))), ridges, fusions):
        yield i, j, Scored(classes.expand(precision), converged, shared_penalty(ridges[i], fusions[j], len(samples)))


def _targets(samples: Sequence[Array], name: str, scale: float, center: bool) -> Array:
    return make_targets(name, *sample_covariances(as_samples(samples), center=center), scale=scale)


def _tuned(
    samples: Sequence[Array],
    targets: Array,
    structure: StructureLike,
    scheme: str,
    folds: int,
    center: bool,
    edge_threshold: float | None,
    seed: int,
) -> Estimate:
    chosen = select_penalty(samples, targets, structure, scheme, center, folds=folds, seed=seed)
    edges = None if edge_threshold is None else select_edges(chosen.precision, rule="lfdr", cutoff=edge_threshold)
    diagnostics = {"degenerate": float(chosen.degenerate)} if scheme == "sloocv" else {}
    return Scored(chosen.precision, chosen.converged, chosen.penalty, edges, diagnostics)


def _check(sizes: Sequence[int], p: int, **params: Any) -> None:
    """Refuse bad parameters of any method here, before a study starts."""
    for key, choices in (("target", TARGETS), ("solver", SOLVERS)):
        if key in params:
            check_choice(key, params[key], choices)
    if "structure" in params:
        parse_structure(params["structure"], len(sizes))
    if "scheme" in params:
        check_scheme(sizes, params["scheme"], params.get("center", False), params.get("folds", 5))
    for key, (low, high, wording) in _RANGES.items():
        value = params.get(key, low)
        if not (isinstance(value, Real) and low <= float(value) <= high) and (key, value) != ("edge_threshold", None):
            raise InputError(f"must be a number {wording}, got {value!r}", key=key)


_RANGES = {
    "ridge": (1e-300, 1e300, "above 0"),
    "fusion": (0.0, 1e300, "of 0 or more"),
    "target_scale": (0.0, 1e300, "of 0 or more"),
    "edge_threshold": (0.0, 1.0, "from 0 to 1"),
}

vars(fixed)["walk"] = _walk
for _method in (fused, spot_on, separate, pooled, target_only, fixed):
    vars(_method)["check"] = _check
