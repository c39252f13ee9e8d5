"""The best ridge penalty with no fusion and with total fusion, where leave-one-out has a closed form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ..algebra.graded import eigh
from ..arrays import Array, pool
from ..ridge.span import is_scalar
from ..ridge.spectral import ridge_spectrum
from .classes import Classes
from .rank_one import downdated_terms

Curve = Callable[[float], float]

_STRIDE = 1.2
# A trough is kept if its score comes this close to the best. Fusion changes their order by less.
_RIVAL = 1.0
# Rounding makes many dips of a plateau, but none this deep.
_SLIGHT = 0.005


@dataclass(frozen=True)
class Trough:
    """The minimum of a score over the logarithm of a ridge penalty."""

    at: float
    curvature: float
    score: float = 0.0


def pooled_curve(classes: Classes, members: Sequence[int]) -> Curve:
    """Return the part of the LOOCV score that is due to ``members``, pooled, by the log of their mean ridge penalty."""
    chosen = list(members)
    scatter, target = classes.scatter[chosen].sum(axis=0), pool(classes.targets[chosen], classes.sizes[chosen])
    inflation = np.concatenate([np.full(len(classes.rows[g]), classes.inflation(g)) for g in chosen])
    remaining, count = len(inflation) - 1, classes.sizes.sum()
    rows = np.vstack([classes.rows[g] for g in chosen]) * np.sqrt(inflation / remaining)[:, None]

    variances = classes.variances[chosen]
    # Eigenvalues need their digits down to the smallest unit, or to the size that the penalty swamps.
    least = remaining * variances.min(where=variances > 0, initial=variances.max())

    def decompose(ridge: float) -> tuple[Array, Array]:
        values, vectors = eigh(scatter - ridge * target, max(least, 2 * np.sqrt(ridge * remaining)))
        return values, rows @ vectors

    # A scalar target only shifts the spectrum, so one decomposition serves every penalty.
    once = decompose(0.0) if is_scalar(classes.targets[chosen]) else None

    def score(log_ridge: float) -> float:
        ridge = len(chosen) * np.exp(log_ridge)
        values, rotated = decompose(ridge) if once is None else (once[0] - ridge * target[0, 0], once[1])
        log_det, form = downdated_terms(values / remaining, ridge / remaining, rotated)
        if classes.hidden:
            log_det += classes.hidden * np.log(ridge_spectrum(-ridge * target[-1, -1] / remaining, ridge / remaining))
        return float((remaining * (inflation @ form) - log_det.sum()) / count)

    return score


def find_troughs(curves: Sequence[Curve], scales: Array, ends: Array) -> list[Trough]:
    """Return the low minima of the sum of ``curves``, best first, from a scan between and around two ``scales``."""
    starts = scales[:1]
    if scales[0] < scales[1]:
        places = np.arange(scales[0] - 2 * _STRIDE, scales[1] + 4 * _STRIDE, _STRIDE)
        scores = np.array([sum(curve(at) for curve in curves) for at in places])
        starts = places[[k for k in dips(scores, _SLIGHT) if scores[k] < scores.min() + _RIVAL]]
    return _best_first([find_trough(curves, start, ends) for start in starts], curves, ends[1])


def _best_first(troughs: list[Trough], curves: Sequence[Curve], upper: float) -> list[Trough]:
    """Order the troughs, with the ``upper`` end before them if it is lower still."""
    # A good target can be best left alone, on a plateau that lies beyond a ridge of the curve.
    plateau = Trough(upper, 0.0, sum(curve(upper) for curve in curves))
    ordered = sorted(troughs, key=lambda trough: trough.score)
    return [plateau, *ordered] if plateau.score < ordered[0].score else ordered


def dips(scores: Array, depth: float = 0.0) -> list[int]:
    """Return the local minima, best first, that a rise of more than ``depth`` parts from every better one."""
    found: list[int] = []
    for k in np.argsort(scores, kind="stable"):
        if all(scores[min(j, k) : max(j, k) + 1].max() > scores[k] + depth for j in found):
            found.append(int(k))
    return found


def find_trough(curves: Sequence[Curve], start: float, ends: Array) -> Trough:
    """Walk downhill on the sum of ``curves`` from ``start``, then refine with Brent's method."""
    lower, upper = ends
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
    return Trough(float(best.x), max(curvature, 0.0), float(best.fun))
