"""Path decompositions of covariances between compared levels, as the variables that fit.nc holds."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...estimators.arrays import Array
from ...estimators.errors import InputError
from ...estimators.networks.paths import PathDecomposition, decompose_covariance
from .dataset import Variables
from .settings import Pairs, Paths


def decompose_pairs(
    precision: Array,
    edges: Any,
    common: Any,
    compared: Pairs,
    indices: list[tuple[int, int]],
    names: list[str],
    paths: Paths,
) -> Variables:
    """Decompose each pair's covariance for each comparison. One that cannot be done gets a warning, and no row.

    For each comparison, ``edges`` has the graphs of both sides, and ``common`` the edges that are not rewired.
    """
    if np.linalg.eigvalsh(precision).min() <= 0:
        warnings.warn("The estimate is not positive definite, so it has no covariances to decompose", stacklevel=2)
        return {}
    wanted = None if paths.pairs is None else [(names.index(a), names.index(b)) for a, b in paths.pairs]
    rows: list[tuple[int, tuple[int, int], list[PathDecomposition], Array]] = []
    for c, sides in enumerate(map(list, indices)):
        full = np.linalg.inv(precision[sides]).astype(float)
        sparse = np.where(edges[c] | np.eye(len(names), dtype=bool), precision[sides], 0.0)
        for j, k in _most_rewired(full, edges[c], paths.max_length) if wanted is None else wanted:
            try:
                parts = decompose_covariance(sparse, j, k, max_length=paths.max_length)
                rows.append((c, (j, k), [_mark_common(part, common[c]) for part in parts], full[:, j, k]))
            except InputError as error:
                cause = f"paths.{error}" if error.key == "max_length" else error.reason
                where = f"{names[j]!r} and {names[k]!r} in {compared[c][0]!r} and {compared[c][1]!r}"
                warnings.warn(f"The covariance of {where} was not decomposed: {cause}", stacklevel=2)
    if not rows:
        return {}
    both = ("decomposition", "side")
    variables: Variables = {
        "path_comparison": (("decomposition",), np.array([row[0] for row in rows])),
        "path_ends": (("decomposition", "end"), np.array([[names[j] for j in row[1]] for row in rows], dtype=object)),
        "path_full_covariance": (both, np.array([row[3] for row in rows])),
        "path_definite": (both, np.array([[part.definite for part in row[2]] for row in rows], dtype=np.int8)),
    }
    for name in ("covariance", "common", "rewired", "remainder"):
        variables[f"path_{name}"] = (both, np.array([[getattr(part, name) for part in row[2]] for row in rows]))
    return variables | _terms([row[2] for row in rows])


def _mark_common(part: PathDecomposition, common: Any) -> PathDecomposition:
    return replace(part, shared=np.array([common[path[:-1], path[1:]].all() for path in part.paths], dtype=bool))


def _most_rewired(covariance: Array, edges: Any, max_length: int) -> list[tuple[int, int]]:
    """Of the pairs that a short path joins in both networks, or else in one, pick the most changed correlation."""
    near = np.array([np.triu(shortest_path(network, unweighted=True) <= max_length, 1) for network in edges])
    candidates = near.all(axis=0) if near.all(axis=0).any() else near.any(axis=0)
    spread = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    first, second = covariance / spread[:, :, None] / spread[:, None, :]
    j, k = divmod(int(np.argmax(np.where(candidates, np.abs(first - second), -1))), len(first))
    return [(j, k)] if candidates.any() else []


def _terms(decompositions: list[list[PathDecomposition]]) -> Variables:
    terms = [
        (row, side, *term)
        for row, parts in enumerate(decompositions)
        for side, part in enumerate(parts)
        for term in zip(part.paths, part.terms, part.shared, strict=True)
    ]
    if not terms:
        return {}
    rows, sides, paths, values, shared = zip(*terms, strict=True)
    padded = np.full((len(paths), max(map(len, paths))), -1)
    for row, path in zip(padded, paths, strict=True):
        row[: len(path)] = path
    return {
        "term_decomposition": (("term",), np.array(rows)),
        "term_side": (("term",), np.array(sides, dtype=np.int8)),
        "term_path": (("term", "step"), padded),
        "term_value": (("term",), np.array(values)),
        "term_common": (("term",), np.array(shared, dtype=np.int8)),
    }
