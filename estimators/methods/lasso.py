"""The joint graphical lassos as methods of a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import signature
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples, sample_covariances, symmetrize
from ..choices import check_choice
from ..lasso.admm import Iterate
from ..lasso.graphical import as_weights
from ..lasso.laplacian import LINKAGES, ClassGraph, class_laplacian
from ..lasso.penalties import LaplacianPenalty, Penalty, joint_penalty
from ..lasso.problem import MAX_ITERATIONS, LassoProblem, Stopping
from .estimate import Estimate


@dataclass(frozen=True)
class _Posed:
    problem: LassoProblem
    penalty: Penalty
    scale: Array | None
    """Of standardized data: the ``(G, p, p)`` products of standard deviations."""

    def estimate(self, solution: Iterate) -> Estimate:
        precision = solution.precision if self.scale is None else solution.precision / self.scale
        converged = solution.residual <= self.problem.stopping.goal
        return Estimate(precision, converged, diagnostics={"kkt_residual": solution.residual})

    def solve(self) -> Estimate:
        return self.estimate(self.problem.solve(self.penalty))


def joint(
    samples: Sequence[Array],
    sparsity: float,
    fusion: float,
    kind: str = "fused",
    *,
    center: bool = False,
    standardize: bool | str = False,
    weights: str | ArrayLike = "equal",
    penalize_diagonal: bool = False,
    tol: float = 1e-4,
    max_iterations: int = MAX_ITERATIONS,
) -> Estimate:
    """The fused or group graphical lasso at given penalties."""
    return _pose_joint(**locals()).solve()


def lasich(
    samples: Sequence[Array],
    sparsity: float,
    fusion: float,
    laplacian: ArrayLike | None = None,
    *,
    linkage: str = "complete",
    center: bool = False,
    standardize: bool | str = False,
    weights: str | ArrayLike = "size",
    penalize_diagonal: bool = False,
    tol: float = 1e-4,
    max_iterations: int = MAX_ITERATIONS,
) -> Estimate:
    """LASICH at given penalties. Without a Laplacian, it takes one from the linkage distances between the classes."""
    return _pose_lasich(**locals()).solve()


def _pose_joint(samples: Sequence[Array], sparsity: float, fusion: float, kind: str, **options: Any) -> _Posed:
    return _pose(samples, joint_penalty(kind, sparsity, fusion), **options)


def _pose_lasich(
    samples: Sequence[Array], sparsity: float, fusion: float, laplacian: ArrayLike | None, linkage: str, **options: Any
) -> _Posed:
    if laplacian is None:
        units = np.vstack(as_samples(samples)).std(axis=0) if options["standardize"] else 1.0
        laplacian = class_laplacian([rows / np.where(units, units, 1) for rows in samples], linkage=linkage)
    graph = ClassGraph.from_laplacian(laplacian, len(samples))
    return _pose(samples, LaplacianPenalty(sparsity, fusion, graph), **options)


def _pose(
    samples: Sequence[Array],
    penalty: Penalty,
    *,
    center: bool,
    standardize: bool | str,
    weights: str | ArrayLike,
    penalize_diagonal: bool,
    tol: float,
    max_iterations: int,
) -> _Posed:
    covariances, sizes = sample_covariances(as_samples(samples), center=center)
    covariances, scale = symmetrize(covariances), None
    if standardize:
        ratios = sizes / np.maximum(sizes - 1, 1) if standardize == "sample" else np.ones_like(sizes)
        deviations = np.sqrt(covariances.diagonal(axis1=1, axis2=2) * ratios[:, None])
        deviations = np.where(deviations > 0, deviations, 1.0)
        scale = deviations[:, :, None] * deviations[:, None, :]
        covariances = covariances / scale
    stopping = Stopping(tol, max_iterations)
    return _Posed(LassoProblem(covariances, _weights(weights, sizes), stopping, penalize_diagonal), penalty, scale)


def _weights(weights: str | ArrayLike, sizes: Array) -> Array:
    if not isinstance(weights, str):
        return as_weights(weights, len(sizes))
    named = {"equal": np.ones_like(sizes), "size": sizes, "share": sizes / sizes.sum()}
    check_choice("weights", weights, tuple(named))
    return named[weights]


def _walk(
    pose: Callable[..., _Posed], samples: Sequence[Array], grid: Mapping[str, Sequence[float]], **params: Any
) -> Iterator[tuple[tuple[int, ...], Estimate]]:
    """Yield every point of the grid, warm-started along sparsity and fusion. Equal estimates are one object."""
    sparsities, fusions = (list(grid[key]) if key in grid else [params[key]] for key in ("sparsity", "fusion"))
    others = [key for key in grid if key not in ("sparsity", "fusion")]
    for indices in product(*(range(len(grid[key])) for key in others)):
        place = dict(zip(others, indices, strict=True))
        values = {key: grid[key][index] for key, index in place.items()}
        posed = pose(samples, **params | values | {"sparsity": sparsities[0], "fusion": fusions[0]})
        known: WeakKeyDictionary[Iterate, Estimate] = WeakKeyDictionary()
        for place["sparsity"], place["fusion"], solution in posed.problem.walk(posed.penalty, sparsities, fusions):
            if solution not in known:
                known[solution] = posed.estimate(solution)
            yield tuple(place[key] for key in grid), known[solution]


def _check_joint(sizes: Sequence[int], p: int, *, sparsity: float, fusion: float, kind: str, **options: Any) -> None:
    _check_options(joint_penalty(kind, sparsity, fusion), sizes, p, **options)


def _check_lasich(
    sizes: Sequence[int],
    p: int,
    *,
    sparsity: float,
    fusion: float,
    laplacian: ArrayLike | None,
    linkage: str,
    **options: Any,
) -> None:
    check_choice("linkage", linkage, tuple(LINKAGES))
    groups = len(sizes)
    # The graph from the data is complete, and here only its connections matter.
    graph = ClassGraph.from_laplacian(groups * np.eye(groups) - 1 if laplacian is None else laplacian, groups)
    _check_options(LaplacianPenalty(sparsity, fusion, graph), sizes, p, **options)


def _check_options(
    penalty: Penalty, sizes: Sequence[int], p: int, *, weights: Any, tol: float, max_iterations: int, **flags: Any
) -> None:
    Stopping(tol, max_iterations)
    _weights(weights, np.asarray(sizes, dtype=float))
    for name, flag in flags.items():
        if flag not in (True, False) and (name, flag) != ("standardize", "sample"):
            raise ValueError(f"{name}: must be true or false{', or sample' * (name == 'standardize')}, got {flag!r}")
    ranks = np.asarray(sizes) - flags["center"]
    if ranks.min() < 1:
        raise ValueError(f"center: needs 2 or more samples in each class, but the sizes are {list(sizes)}")
    if penalty.sparsity == 0 and any(ranks[members].sum() < p for members in penalty.free_sets(len(ranks))):
        raise ValueError(f"sparsity: must be above 0, such as 0.01, with so few samples of {p} variables")


_STALL: dict[str, Any] = {"tol": 1e-300, "max_iterations": 100}
"""Out of reach, so that a fit goes through every kind of step and compiles its kernels."""


def _warm_up_joint() -> None:
    for groups in (1, 2, 3):
        joint([np.tri(2)] * groups, 0.1, 0.1, **_STALL)


def _warm_up_lasich() -> None:
    for fusion in (0, 0.1):
        lasich([np.tri(2)] * 2, 0.1, fusion, **_STALL)


def _equip(
    method: Callable[..., Estimate],
    pose: Callable[..., _Posed],
    check: Callable[..., None],
    warm_up: Callable[[], None],
) -> None:
    """Give a method the optional attributes that a study looks for, with the method's own defaults."""
    defaults = {name: it.default for name, it in signature(method).parameters.items() if it.default is not it.empty}
    vars(method).update(walk=partial(_walk, pose, **defaults), check=partial(check, **defaults), warm_up=warm_up)


_equip(joint, _pose_joint, _check_joint, _warm_up_joint)
_equip(lasich, _pose_lasich, _check_lasich, _warm_up_lasich)
