"""The joint graphical lassos as methods of a study."""

from collections.abc import Callable, Iterator, Mapping, Sequence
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
from ..lasso.laplacian import LINKAGES, ClassGraph, class_laplacian
from ..lasso.penalties import LaplacianPenalty, Penalty, joint_penalty
from ..lasso.problem import MAX_ITERATIONS, LassoProblem, Stopping
from .estimate import Estimate

_Setup = Callable[..., tuple[LassoProblem, Penalty]]


def joint(
    samples: Sequence[Array],
    sparsity: float,
    fusion: float,
    kind: str = "fused",
    *,
    center: bool = False,
    tol: float = 1e-4,
    max_iterations: int = MAX_ITERATIONS,
) -> Estimate:
    """The fused or group graphical lasso at given penalties."""
    problem, penalty = _set_up_joint(samples, sparsity, fusion, kind, center, tol, max_iterations)
    return _estimate(problem, problem.solve(penalty))


def lasich(
    samples: Sequence[Array],
    sparsity: float,
    fusion: float,
    laplacian: ArrayLike | None = None,
    *,
    linkage: str = "complete",
    center: bool = False,
    tol: float = 1e-4,
    max_iterations: int = MAX_ITERATIONS,
) -> Estimate:
    """LASICH at given penalties. Without a Laplacian, it takes one from the linkage distances between the classes."""
    problem, penalty = _set_up_lasich(samples, sparsity, fusion, laplacian, linkage, center, tol, max_iterations)
    return _estimate(problem, problem.solve(penalty))


def _set_up_joint(
    samples: Sequence[Array], sparsity: float, fusion: float, kind: str, center: bool, tol: float, max_iterations: int
) -> tuple[LassoProblem, Penalty]:
    covariances, sizes = sample_covariances(as_samples(samples), center=center)
    problem = LassoProblem(symmetrize(covariances), np.ones_like(sizes), Stopping(tol, max_iterations))
    return problem, joint_penalty(kind, sparsity, fusion)


def _set_up_lasich(
    samples: Sequence[Array],
    sparsity: float,
    fusion: float,
    laplacian: ArrayLike | None,
    linkage: str,
    center: bool,
    tol: float,
    max_iterations: int,
) -> tuple[LassoProblem, Penalty]:
    covariances, sizes = sample_covariances(as_samples(samples), center=center)
    matrix = class_laplacian(samples, linkage=linkage) if laplacian is None else laplacian
    penalty = LaplacianPenalty(sparsity, fusion, ClassGraph.from_laplacian(matrix, len(sizes)))
    return LassoProblem(symmetrize(covariances), sizes, Stopping(tol, max_iterations)), penalty


def _estimate(problem: LassoProblem, solution: Iterate) -> Estimate:
    converged = solution.residual <= problem.stopping.goal
    return Estimate(solution.precision, converged, diagnostics={"kkt_residual": solution.residual})


def _walk(
    set_up: _Setup, samples: Sequence[Array], grid: Mapping[str, Sequence[float]], **params: Any
) -> Iterator[tuple[tuple[int, ...], Estimate]]:
    """Yield every point of the grid, warm-started along sparsity and fusion. Equal estimates are one object."""
    sparsities, fusions = (list(grid[key]) if key in grid else [params[key]] for key in ("sparsity", "fusion"))
    others = [key for key in grid if key not in ("sparsity", "fusion")]
    for indices in product(*(range(len(grid[key])) for key in others)):
        place = dict(zip(others, indices, strict=True))
        values = {key: grid[key][index] for key, index in place.items()}
        problem, penalty = set_up(samples, **params | values | {"sparsity": sparsities[0], "fusion": fusions[0]})
        known: WeakKeyDictionary[Iterate, Estimate] = WeakKeyDictionary()
        for place["sparsity"], place["fusion"], solution in problem.walk(penalty, sparsities, fusions):
            if solution not in known:
                known[solution] = _estimate(problem, solution)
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
    penalty: Penalty, sizes: Sequence[int], p: int, *, center: bool, tol: float, max_iterations: int
) -> None:
    Stopping(tol, max_iterations)
    if center not in (True, False):
        raise ValueError(f"center: must be true or false, got {center!r}")
    ranks = np.asarray(sizes) - center
    if ranks.min() < 1:
        raise ValueError(f"center: needs 2 or more samples in each class, but the sizes are {list(sizes)}")
    if penalty.sparsity == 0 and any(ranks[members].sum() < p for members in penalty.free_sets(len(ranks))):
        raise ValueError(f"sparsity: must be above 0, such as 0.01, with so few samples of {p} variables")


def _warm_up_joint() -> None:
    for groups in (2, 3):
        joint([np.tri(2)] * groups, 0.1, 0.1)


def _warm_up_lasich() -> None:
    lasich([np.tri(2)] * 2, 0.1, 0.1)


def _equip(
    method: Callable[..., Estimate], set_up: _Setup, check: Callable[..., None], warm_up: Callable[[], None]
) -> None:
    """Give a method the optional attributes that a study looks for, with the method's own defaults."""
    defaults = {name: it.default for name, it in signature(method).parameters.items() if it.default is not it.empty}
    vars(method).update(walk=partial(_walk, set_up, **defaults), check=partial(check, **defaults), warm_up=warm_up)


_equip(joint, _set_up_joint, _check_joint, _warm_up_joint)
_equip(lasich, _set_up_lasich, _check_lasich, _warm_up_lasich)
