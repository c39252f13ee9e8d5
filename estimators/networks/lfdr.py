"""Local false discovery rates of correlations, after Strimmer (2008, BMC Bioinformatics 9:303).

A null correlation with ``kappa`` degrees of freedom has ``r^2 ~ Beta(1/2, shape)``, with ``shape = (kappa - 1) / 2``.
The fits search on ``log(shape)``, so correlations that a ridge has shrunk to 1e-12 are as easy as those near 0.1.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ..arrays import Array, as_floats
from ..errors import InputError

_NEGLIGIBLE = 1e-100
"""Smaller correlations count as zero, which keeps their squares and ``kappa`` in range."""
_LEAST_SHAPE = 1.0
"""``kappa = 3``: the uniform distribution, the widest null that has no peaks at -1 and 1."""
_FEWEST = 10
"""Fewer correlations cannot tell a null from its exceptions."""


@dataclass(frozen=True)
class LocalFdr:
    """The two-group model fitted to a set of correlations."""

    lfdr: Array
    """The probability that each correlation is null, in the order given."""
    eta0: float
    """The share of null correlations."""
    kappa: float
    """The null's degrees of freedom: its variance is ``1 / kappa``."""


def local_fdr(correlations: ArrayLike) -> LocalFdr:
    """Estimate the local false discovery rate of each of a vector of (partial) correlations.

    The null is fitted by maximum likelihood below a cut-off chosen by the false non-discovery rate. The density of
    the p-values is Grenander's decreasing estimate, constrained to agree with ``eta0``. It takes a few hundred
    correlations to be reliable, and with fewer than ten all are called null. If at least half are zero, the null is
    the point zero: ``kappa`` is infinite and every other correlation is a discovery.

    Parameters
    ----------
    correlations : (m,) array
        Between -1 and 1.

    Returns
    -------
    LocalFdr
        ``lfdr`` (m,), the null share ``eta0``, and the null's degrees of freedom ``kappa``.

    References
    ----------
    Strimmer, BMC Bioinformatics 9:303 (2008).
    """
    values = _as_correlations(correlations)
    sizes = np.abs(values)
    if np.count_nonzero(sizes) <= len(sizes) / 2:
        null = (sizes == 0) | (len(sizes) < _FEWEST)
        return LocalFdr(null.astype(float), float(null.mean()) if len(null) else 1.0, np.inf)
    rough = _quartile_shape(values)
    if len(sizes) < _FEWEST:
        return LocalFdr(np.ones(len(sizes)), 1.0, 2 * rough + 1)
    cutoff = _null_cutoff(sizes, rough)
    shape = _censored_shape(sizes[sizes <= cutoff], cutoff, rough)
    eta0 = min(1.0, float(np.mean(sizes <= cutoff) / _mass_within(cutoff, shape)))
    density = _decreasing_density(_p_values(sizes, shape), eta0)
    return LocalFdr(eta0 / np.maximum(density, eta0), eta0, 2 * shape + 1)


def _as_correlations(correlations: ArrayLike) -> Array:
    values = as_floats(correlations, "correlations")
    if values.ndim != 1:
        raise InputError(f"correlations has shape {values.shape}: give a vector, such as one triangle of a matrix")
    if not np.isfinite(values).all():
        raise InputError("correlations holds NaN or infinite values")
    if (np.abs(values) > 1 + 1e-12).any():
        raise InputError(f"correlations must lie between -1 and 1, but one is {values[np.abs(values).argmax()]:g}")
    return np.where(np.abs(values) < _NEGLIGIBLE, 0.0, np.clip(values, -1 + 1e-15, 1 - 1e-15))


def _mass_within(size: float, shape: float) -> float:
    return float(special.betainc(0.5, shape, size**2))


def _p_values(sizes: Array, shape: float) -> Array:
    return special.betaincc(0.5, shape, sizes**2)


def _quartile_shape(values: Array) -> float:
    """Return the shape of the null that has the interquartile range of ``values``."""
    lower, upper = np.quantile(values, [0.25, 0.75])
    quartile = (upper - lower) / 2 or float(np.median(np.abs(values)))
    if _mass_within(quartile, _LEAST_SHAPE) >= 0.5:
        return _LEAST_SHAPE
    bracket = np.log(_LEAST_SHAPE), -2 * np.log(quartile)
    return float(np.exp(optimize.brentq(lambda x: _mass_within(quartile, np.exp(x)) - 0.5, *bracket)))


def _null_cutoff(sizes: Array, shape: float) -> float:
    """Find a size below which nearly all is null: the first local minimum of the false non-discovery rate."""
    levels = np.arange(19) / 20
    # Storey's estimates of the null share all err upwards, so take a low one.
    shares = np.mean(_p_values(sizes, shape)[:, None] >= levels, axis=0) / (1 - levels)
    share = min(1.0, float(np.quantile(shares, 0.1)))

    def missed(size: float) -> float:
        below = float(np.mean(sizes < size))
        return max(0.0, 1 - share * _mass_within(size, shape) / below) if below else 0.0

    cutoff = float(np.quantile(sizes, min(share, 0.99)))
    while missed(0.9 * cutoff) < missed(cutoff):
        cutoff *= 0.9
    # Ties, or values far from centred, can leave too little below the cut-off to fit a null to.
    return cutoff if np.count_nonzero(sizes[sizes <= cutoff]) >= 2 else float(np.quantile(sizes, 0.75))


def _censored_shape(kept: Array, cutoff: float, rough: float) -> float:
    """Maximise the likelihood of the null truncated at ``cutoff``, within a factor of 1,000 of the rough fit."""
    mean_log = float(np.mean(np.log1p(-(kept**2))))

    def loss(log_ratio: float) -> float:
        shape = rough * np.exp(log_ratio)
        return float(np.log(_mass_within(cutoff, shape)) + special.betaln(0.5, shape) - (shape - 1) * mean_log)

    bounds = np.log(max(1e-3, _LEAST_SHAPE / rough)), np.log(1e3)
    best = optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-8})
    return float(rough * np.exp(best.x))


def _decreasing_density(p_values: Array, eta0: float) -> Array:
    """Evaluate, just right of each p-value, the slope of the least concave majorant of their distribution."""
    # The floor keeps slopes finite where a p-value has underflowed.
    floored = np.maximum(p_values, 1e-290)
    knots = np.unique(np.concatenate([[0.0, 1.0], floored]))
    heights = np.searchsorted(np.sort(floored), knots, side="right") / len(floored)
    # A mixture with a uniform part of weight eta0 lies between these two lines, and ends on the upper one.
    ceiling = 1 - eta0 * (1 - knots)
    heights = np.clip(heights, eta0 * knots, np.maximum(ceiling, eta0 * knots))
    heights[-2] = ceiling[-2]
    widths = np.diff(knots)
    slopes = optimize.isotonic_regression(np.diff(heights) / widths, weights=widths, increasing=False).x
    return slopes[np.minimum(np.searchsorted(knots, floored), len(slopes) - 1)]
