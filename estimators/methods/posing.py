"""What the methods on the lasso core share: posing a problem from samples, walking its grid, and the checks."""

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
from ..errors import InputError
from ..lasso.admm import Iterate
from ..lasso.graphical import as_weights
from ..lasso.penalties import Penalty
from ..lasso.problem import LassoProblem, Stopping
from .estimate import Estimate


@dataclass(frozen=True)
class Posed:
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


def pose_samples(
    samples: Sequence[Array],
    penalty: Penalty,
    *,
    center: bool,
    standardize: bool | str,
    weights: str | ArrayLike,
    penalize_diagonal: bool,
    tol: float,
    max_iterations: int,
) -> Posed:
    covariances, sizes = sample_covariances(as_samples(samples), center=center)
    covariances, scale = symmetrize(covariances), None
    if standardize:
        ratios = sizes / np.maximum(sizes - 1, 1) if standardize == "sample" else np.ones_like(sizes)
        deviations = np.sqrt(covariances.diagonal(axis1=1, axis2=2) * ratios[:, None])
        deviations = np.where(deviations > 0, deviations, 1.0)
        scale = deviations[:, :, None] * deviations[:, None, :]
        covariances = covariances / scale
    stopping = Stopping(tol, max_iterations)
    return Posed(LassoProblem(covariances, _weights(weights, sizes), stopping, penalize_diagonal), penalty, scale)


def _weights(weights: str | ArrayLike, sizes: Array) -> Array:
    if not isinstance(weights, str):
        return as_weights(weights, len(sizes))
    named = {"equal": np.ones_like(sizes), "size": sizes, "share": sizes / sizes.sum()}
    check_choice("weights", weights, tuple(named))
    return named[weights]


def _walk(
    pose: Callable[..., Posed], samples: Sequence[Array], grid: Mapping[str, Sequence[float]], **params: Any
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


def check_switches(sizes: Sequence[int], **flags: Any) -> None:
    for name, flag in flags.items():
        if flag not in (True, False) and (name, flag) != ("standardize", "sample"):
            raise InputError(f"must be true or false{', or sample' * (name == 'standardize')}, got {flag!r}", key=name)
    if flags["center"] and min(sizes) < 2:
        raise InputError(f"needs 2 or more samples in each class, but the sizes are {list(sizes)}", key="center")


def check_options(
    penalty: Penalty, sizes: Sequence[int], p: int, *, weights: Any, tol: float, max_iterations: int, **flags: Any
) -> None:
    Stopping(tol, max_iterations)
    _weights(weights, np.asarray(sizes, dtype=float))
    check_switches(sizes, **flags)
    ranks = np.asarray(sizes) - flags["center"]
    if penalty.sparsity == 0 and any(ranks[members].sum() < p for members in penalty.free_sets(len(ranks))):
        raise InputError(f"must be above 0, such as 0.01, with so few samples of {p} variables", key="sparsity")


def equip(
    method: Callable[..., Estimate],
    pose: Callable[..., Posed],
    check: Callable[..., None],
    warm_up: Callable[[], None],
) -> None:
    """Give a method the optional attributes that a study looks for, with the method's own defaults."""
    defaults = {name: it.default for name, it in signature(method).parameters.items() if it.default is not it.empty}
    vars(method).update(walk=partial(_walk, pose, **defaults), check=partial(check, **defaults), warm_up=warm_up)
