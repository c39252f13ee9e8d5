"""Normal rows that depend on each other, or on further causes. If these are ``observed``, methods are told of them."""

from collections.abc import Sequence

import numpy as np

from ..checks import Array, between, by_class, flag, fraction, whole
from .normal import ByClass, correlated, deviations, gaussian
from .samples import Samples


def autoregressive(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    memory: ByClass = 0.5,
    subjects: int | Sequence[int] = 1,
    observed: bool = True,
) -> Samples:
    """The rows form a stationary series for each subject, with the lag-1 correlation ``memory``.

    The truth is the precision of each row.
    """
    memories = [between("memory", value, -0.999, 0.999) for value in by_class("memory", memory, len(sizes))]
    counts = by_class("subjects", subjects, len(sizes))
    classes, owners = gaussian(precision, sizes, rng), []
    for g, (rows, phi) in enumerate(zip(classes, memories, strict=True)):
        owner = np.arange(len(rows)) * whole("subjects", counts[g], 1, len(rows)) // len(rows)
        for t in np.flatnonzero(np.diff(owner) == 0):
            rows[t + 1] = phi * rows[t] + np.sqrt(1 - phi**2) * rows[t + 1]
        owners.append(owner + sum(sizes[:g]))
    about = {"time": [np.arange(n) for n in sizes], "subjects": owners}
    if max(counts) == 1:
        del about["subjects"]
    return Samples(classes, about if flag("observed", observed) else None)


def repeated(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    visits: int | Sequence[int] = 3,
    correlation: ByClass = 0.5,
    paired: bool = False,
    observed: bool = True,
) -> Samples:
    """Each subject has ``visits`` neighbouring rows, which have the given ``correlation``.

    If ``paired``, all classes begin with the same subjects. The truth is the precision of each row.
    """
    counts = [whole("visits", value, 1) for value in by_class("visits", visits, len(sizes))]
    shares = [fraction("correlation", value) for value in by_class("correlation", correlation, len(sizes))]
    own_part = rng.standard_normal((sum(sizes), precision.shape[1]))
    classes, owners = [], []
    for g, (matrix, n) in enumerate(zip(precision, sizes, strict=True)):
        owners.append(np.arange(n) // counts[g] + (0 if flag("paired", paired) else sum(sizes[:g])))
        noise = np.sqrt(shares[g]) * own_part[owners[g]] + np.sqrt(1 - shares[g]) * rng.standard_normal(
            (n, len(matrix))
        )
        classes.append(correlated(noise, matrix))
    return Samples(classes, {"subjects": owners} if flag("observed", observed) else None)


def confounded(
    precision: Array,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    causes: int = 1,
    share: float = 0.2,
    strength: ByClass = 1,
    observed: bool = True,
) -> Samples:
    """Each of some standard normal causes moves a ``share`` of the variables by ``strength`` standard deviations.

    Its variables are evenly spread, and the same in all classes. The truth is the precision given the causes.
    """
    p = precision.shape[1]
    moved = round(fraction("share", share) * p)
    loadings = np.zeros((whole("causes", causes, 1, p), p))
    for cause, row in enumerate(loadings):
        row[(cause + np.arange(moved) * p // max(moved, 1)) % p] = 1
    strengths = [between("strength", value, -1e6, 1e6) for value in by_class("strength", strength, len(sizes))]
    classes, values = gaussian(precision, sizes, rng), [rng.standard_normal((n, len(loadings))) for n in sizes]
    for g, spread in enumerate(deviations(precision)):
        classes[g] += strengths[g] * spread * (values[g] @ loadings)
    return Samples(classes, {"covariates": values} if flag("observed", observed) else None)
