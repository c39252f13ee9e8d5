"""The best ridge penalty with no fusion and with total fusion, where leave-one-out has a closed form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ..arrays import Array, pool
from ..ridge.spectral import ridge_spectrum
from .classes import Classes
from .rank_one import downdated_terms

Curve = Callable[[float], float]

_STRIDE = 1.2


@dataclass(frozen=True)
class Trough:
    """The minimum of a score over the logarithm of a ridge penalty."""

    at: float
    curvature: float


def pooled_curve(classes: Classes, members: Sequence[int]) -> Curve:
    """Return the part of the LOOCV score that is due to ``members``, pooled, by the log of their mean ridge penalty."""
    chosen = list(members)
    scatter, target = classes.scatter[chosen].sum(axis=0), pool(classes.targets[chosen], classes.sizes[chosen])
    inflation = np.concatenate([np.full(len(classes.rows[g]), classes.inflation(g)) for g in chosen])
    remaining = len(inflation) - 1
    rows = np.vstack([classes.rows[g] for g in chosen]) * np.sqrt(inflation / remaining)[:, None]

    def decompose(ridge: float) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(scatter - ridge * target)
        return values, rows @ vectors

    # A scalar target only shifts the spectrum, so one decomposition serves every penalty.
    once = decompose(0.0) if np.allclose(target, target[0, 0] * np.eye(len(target)), rtol=1e-14, atol=0) else None

    def score(log_ridge: float) -> float:
        ridge = len(chosen) * np.exp(log_ridge)
        values, rotated = decompose(ridge) if once is None else (once[0] - ridge * target[0, 0], once[1])
        log_det, form = downdated_terms(values / remaining, ridge / remaining, rotated)
        outside = classes.hidden * np.log(ridge_spectrum(-ridge * target[-1, -1] / remaining, ridge / remaining))
        return float((inflation * remaining * form - log_det - outside).sum() / classes.sizes.sum())

    return score


def find_trough(curves: Sequence[Curve], start: float, lower: float, upper: float) -> Trough:
    """Walk downhill on the sum of ``curves`` from ``start``, then refine with Brent's method."""
    seen: dict[float, float] = {}

    def score(at: float) -> float:
        key = round(at, 9)
        if key not in seen:
            seen[key] = sum(curve(at) for curve in curves)
        return seen[key]

    at = start
    stride = _STRIDE if score(start + _STRIDE) < score(start) else -_STRIDE
    while lower <= at + stride <= upper and score(at + stride) < score(at):
        at += stride
    bounds = max(at - _STRIDE, lower), min(at + _STRIDE, upper)
    curvature = (score(at - _STRIDE) - 2 * score(at) + score(at + _STRIDE)) / _STRIDE**2
    best = minimize_scalar(score, bounds=bounds, method="bounded", options={"xatol": 0.01})
    # A good target can be best left alone, on a plateau that lies beyond a ridge of the curve.
    return Trough(upper, 0.0) if score(upper) < best.fun else Trough(float(best.x), max(curvature, 0.0))
