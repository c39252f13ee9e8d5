"""Draw each class's samples from a built-in data model, or from the user's own."""

from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import Array, choice, is_list, nearest, whole
from .errors import DesignError
from .models import dependence, margins, normal
from .models.samples import ABOUT, Samples

Sampler = Callable[..., Any]

MODELS: dict[str, Sampler] = {
    "gaussian": normal.gaussian,
    "t": normal.student,
    "skewed": margins.skewed,
    "ordinal": margins.ordinal,
    "counts": margins.counts,
    "contaminated": margins.contaminated,
    "autoregressive": dependence.autoregressive,
    "repeated": dependence.repeated,
    "confounded": dependence.confounded,
}


def draw_samples(
    precision: ArrayLike,
    sizes: Sequence[int],
    rng: np.random.Generator,
    *,
    distribution: str = "gaussian",
    df: float | Sequence[float] = 5,
    **params: Any,
) -> Samples:
    """Return one ``(n_g, p)`` array for each matrix of the ``(G, p, p)`` stack, by the named data model.

    Under ``gaussian`` and ``t``, a matrix is the inverse of its class's covariance. docs/design_reference.md says
    what it is under the other models, and gives their parameters.

    Parameters
    ----------
    precision : (G, p, p) array
        Positive definite.
    sizes : (G,) array
        The number of samples in each class.
    rng : numpy.random.Generator
        The source of all randomness, as from ``stream``.
    distribution : str
        ``gaussian``, ``t``, ``skewed``, ``ordinal``, ``counts``, ``contaminated``, ``autoregressive``, ``repeated`` or
        ``confounded``.
    df : float
        The degrees of freedom of ``t``, above 2.
    **params
        Those of the other models.

    Returns
    -------
    list of (n_g, p) arrays
        With mean zero in the population. Its attribute ``about`` is a dict with any ``covariates``, ``subjects`` and
        ``time`` of the rows, as ``edge_tests`` takes them.
    """
    stack = _checked_stack(precision)
    choice("distribution", distribution, list(MODELS))
    model = MODELS[distribution]
    names = list(signature(model).parameters)[3:]
    unknown = [name for name in params if name not in names]
    if unknown:
        raise DesignError(f"{distribution} has no such parameter. {nearest(unknown[0], names)}", key=unknown[0])
    if distribution == "t":
        params["df"] = df
    return model(stack, check_sizes(sizes, len(stack)), rng, **params)


def run_sampler(
    sampler: Sampler, precision: Array, sizes: Sequence[int], rng: np.random.Generator, params: Mapping[str, Any]
) -> Samples:
    """Call any sampler, and check its result: the samples, or an object with ``samples`` and what is known of them."""
    result = sampler(precision.copy(), list(sizes), rng, **params)
    given: Any = getattr(result, "samples", result)
    try:
        classes = [np.array(rows, dtype=float) for rows in given]
    except (TypeError, ValueError):
        raise DesignError(f"must return one numeric array for each class, and not {type(result).__name__}") from None
    shapes, wanted = [rows.shape for rows in classes], [(n, precision.shape[1]) for n in sizes]
    if shapes != wanted:
        raise DesignError(f"returned the shapes {shapes[:5]}, but {wanted[:5]} are needed")
    if not all(np.isfinite(rows).all() for rows in classes):
        raise DesignError("returned NaN or infinite values")
    if isinstance(result, Samples):
        return Samples(classes, result.about)
    about: dict[str, Any] = {name: getattr(result, name) for name in ABOUT if getattr(result, name, None) is not None}
    for name, entries in about.items():
        if not is_list(entries) or [np.shape(entry)[:1] for entry in entries] != [(n,) for n in sizes]:
            raise DesignError(f"its {name} must be a list over the classes, with one value or row for each sample")
    return Samples(classes, about)


def check_sizes(sizes: Any, groups: int) -> list[int]:
    if not is_list(sizes) or len(sizes) != groups:
        raise DesignError(f"must list one size for each of the {groups} classes, got {sizes!r}", key="n")
    return [whole("n", size, 1) for size in sizes]


def _checked_stack(precision: ArrayLike) -> Array:
    stack = np.asarray(precision, dtype=float)
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or stack.size == 0:
        raise DesignError(f"has shape {stack.shape}, but (G, p, p) is needed", key="precision")
    if not np.isfinite(stack).all() or np.abs(stack - stack.mT).max() > 1e-6 * np.abs(stack).max():
        raise DesignError("must be finite and symmetric", key="precision")
    try:
        np.linalg.cholesky(stack)
    except np.linalg.LinAlgError:
        raise DesignError("must be positive definite", key="precision") from None
    return stack
