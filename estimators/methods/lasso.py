"""The joint graphical lassos as methods of a study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples
from ..choices import check_choice
from ..lasso.laplacian import LINKAGES, ClassGraph, class_laplacian
from ..lasso.penalties import LaplacianPenalty, joint_penalty
from ..lasso.problem import MAX_ITERATIONS
from .estimate import Estimate
from .posing import Posed, check_options, equip, pose_samples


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


def _pose_joint(samples: Sequence[Array], sparsity: float, fusion: float, kind: str, **options: Any) -> Posed:
    return pose_samples(samples, joint_penalty(kind, sparsity, fusion), **options)


def _pose_lasich(
    samples: Sequence[Array], sparsity: float, fusion: float, laplacian: ArrayLike | None, linkage: str, **options: Any
) -> Posed:
    if laplacian is None:
        units = np.vstack(as_samples(samples)).std(axis=0) if options["standardize"] else 1.0
        laplacian = class_laplacian([rows / np.where(units, units, 1) for rows in samples], linkage=linkage)
    graph = ClassGraph.from_laplacian(laplacian, len(samples))
    return pose_samples(samples, LaplacianPenalty(sparsity, fusion, graph), **options)


def _check_joint(sizes: Sequence[int], p: int, *, sparsity: float, fusion: float, kind: str, **options: Any) -> None:
    check_options(joint_penalty(kind, sparsity, fusion), sizes, p, **options)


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
    check_options(LaplacianPenalty(sparsity, fusion, graph), sizes, p, **options)


_STALL: dict[str, Any] = {"tol": 1e-300, "max_iterations": 100}
"""Out of reach, so that a fit goes through every kind of step and compiles its kernels."""


def warm_up_joint() -> None:
    for groups in (1, 2, 3):
        joint([np.tri(2)] * groups, 0.1, 0.1, **_STALL)


def _warm_up_lasich() -> None:
    for fusion in (0, 0.1):
        lasich([np.tri(2)] * 2, 0.1, fusion, **_STALL)


equip(joint, _pose_joint, _check_joint, warm_up_joint)
equip(lasich, _pose_lasich, _check_lasich, _warm_up_lasich)
