"""Guo's method and SSJGL as methods of a study.

Neither walks a grid. Their objectives have many local minima, and a start from a neighbour would find another one.
"""

from collections.abc import Sequence
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_samples, centred
from ..lasso import guo as _guo
from ..lasso import ssjgl as _ssjgl
from ..lasso.penalties import as_level
from ..lasso.problem import Stopping
from .estimate import Estimate, Scored
from .lasso import warm_up_joint
from .posing import check_switches

_LADDER = tuple(1 / (1 + 5 * rung) for rung in range(1, 11))


def guo(
    samples: Sequence[Array],
    sparsity: float,
    *,
    penalize_diagonal: bool = True,
    center: bool = True,
    standardize: bool | str = False,
    tol: float = 1e-4,
    max_iterations: int = _guo.MAX_ROUNDS,
) -> Estimate:
    """Guo's method at a given penalty."""
    scores, scale = _standardized(samples, center, standardize)
    level, stopping = as_level(sparsity, "sparsity"), Stopping(tol, max_iterations)
    fit, _ = _guo.solve(scores, level, penalize_diagonal, center, stopping)
    return Estimate(fit.precision / scale, fit.converged)


def ssjgl(
    samples: Sequence[Array],
    lambda0: float = 1.0,
    lambda1: float = 1.0,
    lambda2: float = 1.0,
    *,
    penalty: str = "fused",
    doubly: bool = True,
    v0: ArrayLike | None = None,
    v1: float = 1.0,
    a: float = 1.0,
    b: float | None = None,
    c: float = 0.1,
    center: bool = True,
    standardize: bool | str = "sample",
    tol: float = 1e-4,
    max_iterations: int = _ssjgl.MAX_ROUNDS,
) -> Estimate:
    """SSJGL, by default in the setting of Lingjærde et al.: ``v0`` is 1/6, 1/11, ..., 1/51, and ``b`` is ``p``."""
    scores, scale = _standardized(samples, center, standardize)
    prior = _prior(
        scale.shape[1],
        v0,
        b,
        lambda0=lambda0,
        lambda1=lambda1,
        lambda2=lambda2,
        penalty=penalty,
        doubly=doubly,
        v1=v1,
        a=a,
        c=c,
    )
    fit, _ = _ssjgl.solve(scores, prior, center, Stopping(tol, max_iterations))
    return Scored(fit.precision / scale, fit.converged, probability=fit.edge_score)


def _prior(p: int, v0: ArrayLike | None, b: float | None, **others: Any) -> _ssjgl.Prior:
    return _ssjgl.Prior(v0=_LADDER if v0 is None else v0, b=p if b is None else b, **others)


def _standardized(samples: Sequence[Array], center: bool, standardize: bool | str) -> tuple[list[Array], Array]:
    """Return the samples to fit, and the ``(G, p, p)`` products of the deviations that they were divided by."""
    classes = as_samples(samples, at_least=1 + bool(center))
    deviations = np.ones((len(classes), classes[0].shape[1]))
    for g, rows in enumerate(classes if standardize else []):
        squares = ((centred(rows) if center else rows) ** 2).sum(axis=0)
        varies = squares > 0
        deviations[g, varies] = np.sqrt(squares[varies] / max(len(rows) - (standardize == "sample"), 1))
    scores = [rows / units for rows, units in zip(classes, deviations, strict=True)]
    return scores, deviations[:, :, None] * deviations[:, None, :]


def _check_shared(method: Any, sizes: Sequence[int], params: dict[str, Any]) -> dict[str, Any]:
    """Check what both methods take, and return the other parameters, with their defaults."""
    bound = signature(method).bind(None, **params)
    bound.apply_defaults()
    rest = {name: value for name, value in bound.arguments.items() if name != "samples"}
    Stopping(rest.pop("tol"), rest.pop("max_iterations"))
    check_switches(sizes, **{name: rest.pop(name, False) for name in ("center", "standardize", "penalize_diagonal")})
    return rest


def _check_guo(sizes: Sequence[int], p: int, **params: Any) -> None:
    as_level(_check_shared(guo, sizes, params)["sparsity"], "sparsity")


def _check_ssjgl(sizes: Sequence[int], p: int, **params: Any) -> None:
    _prior(p, **_check_shared(ssjgl, sizes, params))


def _warm_up_guo() -> None:
    warm_up_joint()
    for groups in (1, 2, 3):
        guo([np.tri(4, 2)] * groups, 0.01, center=False)


def _warm_up_ssjgl() -> None:
    warm_up_joint()
    for groups, penalty in (1, "fused"), (2, "fused"), (3, "fused"), (2, "group"):
        ssjgl([np.tri(4, 2)] * groups, penalty=penalty, v0=1, center=False)


vars(guo).update(check=_check_guo, warm_up=_warm_up_guo)
vars(ssjgl).update(check=_check_ssjgl, warm_up=_warm_up_ssjgl)
