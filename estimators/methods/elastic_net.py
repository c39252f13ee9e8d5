"""The targeted fused elastic net as a method of a study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples
from ..choices import check_choice
from ..lasso.elastic_net import ElasticPenalty
from ..lasso.penalties import as_level
from ..lasso.problem import MAX_ITERATIONS
from ..ridge.targets import TARGETS, make_targets
from .estimate import Estimate
from .lasso import warm_up_joint
from .posing import Posed, check_options, equip, pose_samples


def fused(
    samples: Sequence[Array],
    sparsity: float,
    ridge: float,
    fusion: float,
    kind: str = "lasso",
    *,
    target: str = "pooled_trace",
    target_scale: float = 1.0,
    center: bool = False,
    standardize: bool | str = False,
    weights: str | ArrayLike = "size",
    tol: float = 1e-4,
    max_iterations: int = MAX_ITERATIONS,
) -> Estimate:
    """The fused elastic net at given penalties. The targets are those of the data as fitted, after any scaling."""
    return _pose_net(**locals()).solve()


def _penalty(sparsity: float, ridge: float, fusion: float, kind: str) -> ElasticPenalty:
    return ElasticPenalty(sparsity, fusion, ridge, kind, np.zeros((1, 1, 1)))


def _pose_net(
    samples: Sequence[Array],
    sparsity: float,
    ridge: float,
    fusion: float,
    kind: str,
    target: str,
    target_scale: float,
    **options: Any,
) -> Posed:
    penalty, classes = _penalty(sparsity, ridge, fusion, kind), as_samples(samples)
    posed = pose_samples(classes, penalty, penalize_diagonal=False, **options)
    targets = make_targets(target, posed.problem.covariances, [len(rows) for rows in classes], scale=target_scale)
    return replace(posed, penalty=replace(penalty, targets=targets))


def _check(
    sizes: Sequence[int],
    p: int,
    *,
    sparsity: float,
    ridge: float,
    fusion: float,
    kind: str,
    target: str,
    target_scale: float,
    **options: Any,
) -> None:
    check_choice("target", target, TARGETS)
    as_level(target_scale, "target_scale")
    check_options(_penalty(sparsity, ridge, fusion, kind), sizes, p, **options)


def _warm_up() -> None:
    warm_up_joint()
    fused([np.tri(2)] * 2, 0.1, 0.1, 0.1, "ridge")


equip(fused, _pose_net, _check, _warm_up)
