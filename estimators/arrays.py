"""Checks and small operations on the ``(G, p, p)`` stacks that every estimator takes."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy  # It loads its parts on first use, and a worker that only passes records on needs none.
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]

# The relative error that a matrix's entries may have from being stored, in single precision or as text.
_STORED = 1e-6


def as_floats(values: Any, name: str) -> Array:
    """Convert to an array, but refuse what NumPy would drop on the way: masks, imaginary parts and names' order."""
    check_unmasked(**{name: values})
    check_variables(**{name: values})
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "cmM":
            return array.astype(float, copy=False)
        cause = f"got {array.dtype}"
    except (TypeError, ValueError) as error:
        cause = str(error)
    raise InputError(f"{name} must hold real numbers, in rows and matrices of one size ({cause})")


def check_unmasked(**arguments: Any) -> None:
    """Refuse masked values, which a conversion would uncover."""
    for name, values in arguments.items():
        if _is_masked(values):
            raise InputError(f"{name} has masked values: drop or impute them first")


def _is_masked(values: Any) -> bool:
    return any(map(_is_masked, values)) if isinstance(values, list | tuple) else np.ma.is_masked(values)


def check_variables(**arguments: Any) -> None:
    """Refuse DataFrames, among the arguments or their items, unless all name the same variables in the same order.

    Reordering them would be no help, since plain arrays that were computed from them could not follow.
    """
    labels: dict[str, list] = {}
    for name, value in arguments.items():
        items = {f"{name}[{g}]": item for g, item in enumerate(value)} if isinstance(value, list | tuple) else {}
        labels |= {
            key: list(item.columns) for key, item in (items or {name: value}).items() if hasattr(item, "columns")
        }
    # Columns that are merely numbered name nothing, unless others have those numbers in another order.
    named = {key: names for key, names in labels.items() if names != list(range(len(names)))}
    if not named:
        return
    first, expected = next(iter(named.items()))
    for key, names in labels.items():
        if names == expected or len(names) != len(expected) or not (key in named or set(names) == set(expected)):
            continue
        j = next(j for j, name in enumerate(names) if name != expected[j])
        kind = "its variables in another order" if set(names) == set(expected) else "other variables"
        raise InputError(
            f"{key} has {kind} than {first}: column {j + 1} is {names[j]!r}, not {expected[j]!r}."
            " Select the same columns from both, or pass .to_numpy() to match them by position"
        )


def as_samples(samples: Sequence[ArrayLike] | Array, *, at_least: int = 1) -> list[Array]:
    """Return one finite ``(n_g, p)`` array per class, each with ``at_least`` rows."""
    if isinstance(samples, Mapping) or hasattr(samples, "columns"):
        raise InputError(f"samples is a {type(samples).__name__}: give a list with one (n, p) array per class")
    given = list(samples)
    check_variables(samples=given)
    classes = [as_floats(rows, f"samples[{g}]") for g, rows in enumerate(given)]
    if not classes:
        raise InputError("samples is empty: give one (n, p) array per class")
    for g, rows in enumerate(classes):
        if rows.ndim != 2 or rows.shape[1] == 0:
            raise InputError(f"samples[{g}] has shape {rows.shape}: give one (n, p) array per class")
        if rows.shape[1] != classes[0].shape[1]:
            raise InputError(f"samples[{g}] has {rows.shape[1]} variables, but samples[0] has {classes[0].shape[1]}")
        if len(rows) < at_least:
            raise InputError(f"samples[{g}] has {len(rows)} rows, but at least {at_least} are needed")
        if not np.isfinite(rows).all():
            raise InputError(f"samples[{g}] holds NaN or infinite values")
    if all(map(_looks_like_covariance, classes)):
        warnings.warn(
            "the samples of every class form a symmetric matrix, as covariances do. Each row is taken as one sample:"
            " give the (n, p) samples, and not their covariances",
            UserWarning,
            stacklevel=3,
        )
    return classes


def _looks_like_covariance(rows: Array) -> bool:
    """Samples are all but never square and symmetric. A constant matrix is so for another reason."""
    if len(rows) != rows.shape[1] or np.ptp(rows) == 0:
        return False
    return bool(np.abs(rows - rows.T).max() <= _STORED * np.abs(rows).max())


def as_stack(matrices: ArrayLike, name: str, *, shape: tuple[int, ...] | None = None) -> Array:
    """Return a finite, exactly symmetric ``(G, p, p)`` copy of ``matrices``."""
    stack = as_floats(matrices, name)
    if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or stack.size == 0 or shape not in (None, stack.shape):
        raise InputError(f"{name} has shape {stack.shape}, but {shape or '(G, p, p)'} is needed")
    if not np.isfinite(stack).all():
        raise InputError(f"{name} holds NaN or infinite values")
    if np.abs(stack - stack.mT).max() > _STORED * np.abs(stack).max():
        raise InputError(f"{name} must be symmetric")
    return symmetrize(stack)


def as_covariances(covariances: ArrayLike) -> Array:
    """Return a stack whose matrices are positive semidefinite, up to the rounding of their entries."""
    stack = as_stack(covariances, "covariances")
    for g, matrix in enumerate(stack):
        variances = np.abs(matrix.diagonal())
        # Each variable's slack is in its own units, so that a large one hides nothing among the small.
        slack = _STORED * len(matrix) * variances + 1e-15 * variances.max() + 1e-300
        try:
            np.linalg.cholesky(matrix + np.diag(slack))
        except np.linalg.LinAlgError:
            raise InputError(
                f"covariances[{g}] is not positive semidefinite: its least eigenvalue is"
                f" {np.linalg.eigvalsh(matrix)[0]:.3g}. If it was estimated pair by pair, set its negative"
                " eigenvalues to zero"
            ) from None
    return stack


def as_sizes(sizes: ArrayLike, groups: int) -> Array:
    """Return the ``(G,)`` positive class sizes as floats."""
    counts = as_floats(sizes, "sizes")
    if counts.shape != (groups,):
        raise InputError(f"sizes has shape {counts.shape}, but there are {groups} classes")
    if not (np.isfinite(counts) & (counts > 0)).all():
        raise InputError(f"sizes must be positive, got {counts.tolist()}")
    return counts


def symmetrize(matrices: NDArray[np.floating]) -> Array:
    """Average each matrix with its transpose."""
    return (matrices + matrices.mT) / 2


def cholesky_log_det(matrix: Array) -> float:
    """Return the log determinant of a symmetric matrix, or raise ``LinAlgError`` if it is not positive definite."""
    # The transpose is the same matrix, in the order that LAPACK reads.
    factor, failed = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, clean=False)
    if failed:
        raise np.linalg.LinAlgError("Matrix is not positive definite")
    return 2 * np.log(factor.diagonal()).sum()


def diagonal_roots(precision: Array) -> Array:
    """Return ``sqrt(P_jj P_kk)``, which puts entries on the scale of partial correlations."""
    roots = np.sqrt(precision.diagonal(axis1=-2, axis2=-1))
    return roots[..., :, None] * roots[..., None, :]


def class_mean(rows: Array) -> Array:
    """Return each column's mean. That of a constant column is exact, so that centring leaves no rounding error."""
    return np.where(np.ptp(rows, axis=0) > 0, rows.mean(axis=0), rows[0])


def centred(rows: Array) -> Array:
    """Subtract each column's mean."""
    return rows - class_mean(rows)


def sample_covariances(samples: Sequence[Array], *, center: bool = False) -> tuple[Array, Array]:
    """Return the ``(G, p, p)`` covariances ``Y'Y / n`` and the ``(G,)`` class sizes."""
    classes = [centred(rows) for rows in samples] if center else samples
    covariances = np.stack([rows.T @ rows / len(rows) for rows in classes])
    return covariances, np.array([len(rows) for rows in classes], dtype=float)


def pool(matrices: Array, sizes: Array) -> Array:
    """Average a ``(G, p, p)`` stack over classes, weighted by class size."""
    return np.tensordot(sizes / sizes.sum(), matrices, axes=1)
