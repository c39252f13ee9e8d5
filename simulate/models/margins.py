"""Data that are not normal. The truth is the precision of the normal rows from which they are made.

A transformed variable is given mean zero and the truth's variance, unless it is wanted ``raw``.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from ..checks import Array, between, by_class, choice, flag, fraction, whole
from .normal import ByClass, deviations, gaussian
from .samples import Samples

Transformed = tuple[Array, float, float]
"""Values, with their mean and variance in the population."""


def skewed(
    precision: Array, sizes: Sequence[int], rng: np.random.Generator, *, transform: str = "exp", strength: ByClass = 1
) -> Samples:
    """Each variable is a skewed or heavy-tailed function of a normal one.

    A standard normal ``z`` becomes ``exp(strength z)``, or with ``transform: power`` it becomes ``sign(z) |z|^(1 +
    strength)``. The truth is the precision of the normal rows.
    """
    choice("transform", transform, ("exp", "power"))
    strengths = [between("strength", value, 0, 5) for value in by_class("strength", strength, len(sizes))]

    def change(z: Array, g: int) -> Transformed:
        s = strengths[g]
        if transform == "power" or s == 0:
            return np.sign(z) * np.abs(z) ** (1 + s), 0, 2 ** (1 + s) * special.gamma(1.5 + s) / np.sqrt(np.pi)
        return np.exp(s * z), np.exp(s**2 / 2), np.expm1(s**2) * np.exp(s**2)

    return _transformed(precision, sizes, rng, change, raw=False)


def ordinal(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    levels: int | Sequence[int] = 5,
    shift: ByClass = 0,
    raw: bool = False,
) -> Samples:
    """Each variable is an answer from 1 to ``levels``, made by cutting a normal one.

    The answers are equally likely until ``shift`` raises all thresholds. The truth is the precision of the normal rows.
    """
    counts = [whole("levels", value, 2, 1000) for value in by_class("levels", levels, len(sizes))]
    shifts = [between("shift", value, -3, 3) for value in by_class("shift", shift, len(sizes))]

    def change(z: Array, g: int) -> Transformed:
        thresholds = special.ndtri(np.arange(1, counts[g]) / counts[g]) + shifts[g]
        answers, shares = np.arange(1, counts[g] + 1), np.diff(special.ndtr(thresholds), prepend=0, append=1)
        mean = shares @ answers
        return np.searchsorted(thresholds, z).astype(float) + 1, mean, shares @ (answers - mean) ** 2

    return _transformed(precision, sizes, rng, change, raw)


def counts(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    mean: ByClass = 5,
    dispersion: ByClass = 0.5,
    dropout: ByClass = 0,
    raw: bool = False,
) -> Samples:
    """Each variable is a negative binomial count, at the quantile of a normal one.

    Its variance is ``mean + dispersion mean^2``, and the share ``dropout`` of the counts become 0. The truth is the
    precision of the normal rows.
    """
    from scipy import stats  # slow to import

    means = [between("mean", value, 0.01, 1e4) for value in by_class("mean", mean, len(sizes))]
    dispersions = [between("dispersion", value, 0, 10) for value in by_class("dispersion", dispersion, len(sizes))]
    dropouts = [between("dropout", value, 0, 0.99) for value in by_class("dropout", dropout, len(sizes))]

    def change(z: Array, g: int) -> Transformed:
        mu, phi, lost = means[g], dispersions[g], dropouts[g]
        law = stats.nbinom(1 / phi, 1 / (1 + phi * mu)) if phi > 1e-9 else stats.poisson(mu)
        values = np.searchsorted(law.cdf(np.arange(law.isf(1e-10) + 1)), special.ndtr(z))
        values = np.where(rng.random(z.shape) < lost, 0.0, values)
        return values, (1 - lost) * mu, (1 - lost) * (mu + (phi + lost) * mu**2)

    return _transformed(precision, sizes, rng, change, raw)


def contaminated(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    share: ByClass = 0.05,
    scale: ByClass = 5,
    cells: bool = False,
) -> Samples:
    """A ``share`` of the rows, or of the single ``cells``, is replaced by outliers.

    These are independent noise with ``scale`` times the standard deviation. The truth is the precision of the clean
    rows.
    """
    shares = [fraction("share", value) for value in by_class("share", share, len(sizes))]
    scales = [between("scale", value, 0, 1e6) for value in by_class("scale", scale, len(sizes))]
    classes = gaussian(precision, sizes, rng)
    for g, (rows, spread) in enumerate(zip(classes, deviations(precision), strict=True)):
        is_outlier = rng.random(rows.shape if flag("cells", cells) else (len(rows), 1)) < shares[g]
        classes[g] = np.where(is_outlier, scales[g] * spread * rng.standard_normal(rows.shape), rows)
    return classes


def _transformed(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    change: Callable[[Array, int], Transformed],
    raw: bool,
) -> Samples:
    classes = gaussian(precision, sizes, rng)
    for g, spread in enumerate(deviations(precision)):
        values, mean, variance = change(classes[g] / spread, g)
        classes[g] = values if flag("raw", raw) else spread * (values - mean) / np.sqrt(variance)
    return classes
