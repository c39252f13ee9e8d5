"""How a class's edges derive from another's. Edges are the non-zero entries of a matrix with a zero diagonal."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import Array, is_list, is_number
from .errors import DesignError
from .graphs import Graph

CHANGES = ("remove", "move", "swap", "rewire", "cross", "add")
_CROSSINGS = 10_000
Pairs = tuple[NDArray[np.intp], NDArray[np.intp]]


def amount(key: str, value: Any, edges: int) -> int:
    """Read a count of edges, or a share of them: a number below 1, or a text such as ``40%``."""
    if isinstance(value, str) and (match := re.fullmatch(r"(\d+\.?\d*) *%", value)):
        return round(float(match[1]) / 100 * edges)
    if not is_number(value) or value < 0 or (value > 1 and value != int(value)):
        raise DesignError(
            f"{key} must be a number of edges, or a share such as 0.4 or 40%; got {value!r}", key="classes"
        )
    if value == 1 and isinstance(value, float):
        raise DesignError(f"{key} is 1.0, which could be one edge or all of them. Write 1, or 100%.", key="classes")
    return round(value * edges) if value < 1 else int(value)


def change_edges(
    parent: Array, base: Graph, change: Mapping[str, Any], values: Callable[[int], Array], rng: np.random.Generator
) -> Array:
    """Edges of the ``base`` graph go first, so that a row of classes drifts ever further from it."""
    weights, total = np.triu(parent), int(np.count_nonzero(parent)) // 2
    for key in filter(change.get, CHANGES):
        count = amount(key, change[key], total)
        taken = (weights != 0) | (parent != 0) | np.tri(len(weights), dtype=bool)
        if key == "cross":
            _cross(weights, taken, count, values, rng)
            continue
        gone = _pick(key, weights != 0, base, 0 if key == "add" else count, rng)
        held, weights[gone] = weights[gone], 0
        if key == "rewire":
            _rewire(weights, taken, gone, held, rng)
        elif key != "remove":
            weights[_pick(key, ~taken, ~base, count, rng)] = held if key == "move" else values(count)
    return weights + weights.T


def shift_pairs(weights: Array, pairs: Any, by: float, rng: np.random.Generator) -> Array:
    """Add to the values of pairs, edges or not: the listed ones, counted from 1, or an amount of all pairs."""
    p, upper = len(weights), np.zeros(weights.shape)
    if is_list(pairs):
        for pair in pairs:
            if not (
                is_list(pair) and len(pair) == 2 and pair[0] != pair[1] and all(j in range(1, p + 1) for j in pair)
            ):
                raise DesignError(f"shift needs pairs of variables from 1 to {p}, got {pair!r}", key="classes")
            upper[int(min(pair)) - 1, int(max(pair)) - 1] = by
    else:
        every = ~np.tri(p, dtype=bool)
        upper[_pick("shift", every, every, amount("shift", pairs, int(every.sum())), rng)] = by
    return weights + upper + upper.T


def _pick(key: str, allowed: Graph, first: Graph, count: int, rng: np.random.Generator) -> Pairs:
    rows, columns = np.nonzero(allowed)
    if count > len(rows):
        raise DesignError(
            f"{key} asks for {count} pairs of variables, but only {len(rows)} are there for it", key="classes"
        )
    chosen = np.argsort(rng.random(len(rows)) - first[rows, columns])[:count]
    return rows[chosen], columns[chosen]


def _rewire(weights: Array, taken: Graph, gone: Pairs, held: Array, rng: np.random.Generator) -> None:
    """Keep one end of each edge. One whose end has no variable left to go to stays as it was."""
    free = ~taken | (~taken).T
    for j, k, value in zip(*gone, held, strict=True):
        kept, other = rng.permutation([j, k])
        other = rng.choice(np.flatnonzero(free[kept])) if free[kept].any() else other
        weights[min(kept, other), max(kept, other)] = value
        free[kept, other] = free[other, kept] = False


def _cross(weights: Array, taken: Graph, count: int, values: Callable[[int], Array], rng: np.random.Generator) -> None:
    """Give ``count`` edges new partners and values, in such a way that every variable keeps its number of edges."""
    for _ in range(_CROSSINGS):
        rows, columns = _pick("cross", weights != 0, weights != 0, count, rng)
        ends = np.sort(rng.permutation(np.append(rows, columns)).reshape(-1, 2), axis=1)
        if not taken[*ends.T].any() and len(np.unique(ends, axis=0)) == count:
            weights[rows, columns] = 0
            weights[*ends.T] = values(count)
            return
    raise DesignError(f"cross found no new partners for {count} edges. Ask for fewer, but at least 2.", key="classes")
