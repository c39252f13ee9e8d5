"""A topology of all classes at once, from four parts: a base graph, edge values, changes by class, and a diagonal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .changes import CHANGES, change_edges, shift_pairs
from .checks import Array, choice, is_list, is_number, whole
from .definite import is_definite, rescaled, with_diagonal
from .errors import DesignError
from .graphs import Graph, distances, draw_graph
from .truths import Truth

_KEYS = (
    *CHANGES,
    "from",
    "drop_blocks",
    "drop_hubs",
    "new_values",
    "new_graph",
    "definite",
    "margin",
    "shift",
    "shift_by",
)
_DEFAULT_REDRAWS, _BLOCK_DRAWS = 100, 2000


def related(
    p: int,
    groups: int,
    rng: np.random.Generator,
    *,
    graph: str = "scale_free",
    edges: int = 1,
    power: float = 1.0,
    appeal: float = 1.0,
    probability: float | None = None,
    blocks: int = 1,
    values: float | Sequence[float] = (0.4, 0.6),
    signs: str = "random",
    band_values: Sequence[float] | None = None,
    classes: Mapping[str, Any] | Sequence[Mapping[str, Any] | None] | None = None,
    definite: str = "eigenvalue",
    margin: float | None = None,
    unit: str | None = None,
    shrink: float = 1.0,
    max_redraws: int = _DEFAULT_REDRAWS,
) -> Truth:
    """Classes whose graphs derive from one base graph.

    Parameters
    ----------
    p, groups : int
        The numbers of variables and of classes.
    rng : numpy.random.Generator
        The source of all randomness, as from ``stream``.
    graph : str
        ``scale_free``, ``erdos_renyi``, ``small_world``, ``chain``, ``nearest_neighbours`` or ``star``.
    edges : int
        New edges a step; neighbours on each side; mutually nearest points in the unit square; or hubs.
    power, appeal : float
        Preferential attachment picks a node in proportion to ``degree ** power + appeal``.
    probability : float, optional
        Of an edge (by default one over the block's size), or of rewiring a small world (0.05).
    blocks : int
        Separate graphs of about equal size. Each is drawn again until it is positive definite.
    values : float or (low, high)
        The size of an edge, or the range from which it is drawn uniformly. With fixed signs, it may start below 0.
    signs : str
        ``random``, ``positive`` or ``negative``, which multiplies the values and any ``shift_by`` by -1.
    band_values : sequence of float, optional
        In place of ``values`` for the base graph of a chain: its entries at distance 1, 2 and so on.
    classes : mapping, or a list with one for each class
        How a class derives from the base graph, or ``from`` an earlier class, counted from 1. ``remove``, ``move``
        (with their values), ``swap`` (for new values), ``rewire`` (one end), ``cross`` (new partners and values, with
        the same degrees) and ``add`` take a number of edges, or a share such as ``"40%"``. ``drop_blocks`` empties the
        last blocks, and ``drop_hubs`` the variables with the most edges. ``new_values`` and ``new_graph`` are flags.
        ``shift`` adds ``shift_by`` to an amount of all pairs, edges or not, or to a list of pairs counted from 1.
        A class may have its own ``definite`` and ``margin``; ``definite: inherit`` changes the finished matrix.
    definite, margin
        ``eigenvalue``: the diagonal is the size of the least eigenvalue plus ``margin`` (0.1). ``row_sums``: rows are
        divided by ``margin`` (1.5) times their absolute sum, and averaged with the columns, beside a diagonal of 1.
        ``dominant``: each row's absolute sum plus ``margin`` (0.1). ``none``: the values stay, beside a diagonal of 1.
    unit : str, optional
        ``precision`` or ``covariance``, to scale that one to a unit diagonal.
    shrink : float
        Multiplies the covariances off the diagonal. Below 1, the graph is no longer the precision's pattern.
    max_redraws : int
        Of each block. From 100 on, a block is drawn at least 2,000 times.

    Returns
    -------
    Truth
        ``precision`` and ``edges``, both (G, p, p). A precision may be indefinite: ``draw_truth`` then draws again.

    References
    ----------
    Danaher, Wang and Witten, JRSS B 76 (2014). Peterson, Stingo and Vannucci, JASA 110 (2015).
    """
    p, groups = whole("p", p, 2), whole("groups", groups, 1)
    members = np.array_split(np.arange(p), whole("blocks", blocks, 1, p // 2))
    draws = whole("max_redraws", max_redraws, 0) + 1
    if max_redraws >= _DEFAULT_REDRAWS:
        draws = max(draws, _BLOCK_DRAWS)
    draw_values = partial(_values, values, signs, rng)
    if band_values is not None and not (graph == "chain" and is_list(band_values) and all(map(is_number, band_values))):
        raise DesignError(f"needs graph=chain and a list of numbers, got {band_values!r}", key="band_values")

    def draw_block(size: int) -> Array:
        if band_values is not None:
            return np.pad(np.array(band_values, dtype=float), (1, size))[distances(size)]
        return _valued(draw_graph(graph, size, rng, edges, power, appeal, probability), draw_values)

    def draw_base(rule: str, own_margin: float | None) -> _Class:
        weights = np.zeros((p, p))
        for block in members:
            weights[np.ix_(block, block)] = _definite_block(partial(draw_block, len(block)), rule, own_margin, draws)
        return _Class(weights, with_diagonal(weights, rule, own_margin))

    made = [draw_base(definite, margin)]
    for number, change in enumerate(_changes(classes, groups), 1):
        rule = change.get("definite", definite)
        own_margin = change.get("margin", margin if rule == definite else None)
        parent = made[_count(change, "from", number - 1)]
        parent = draw_base(definite, margin) if change.get("new_graph") else parent
        diagonal = np.diag(parent.matrix.diagonal())
        weights = parent.matrix - diagonal if rule == "inherit" else parent.weights
        weights = _valued(weights != 0, draw_values) if change.get("new_values") else weights
        weights = change_edges(weights, made[0].weights != 0, change, draw_values, rng)
        for block in members[::-1][: _count(change, "drop_blocks", len(members))]:
            weights[block] = weights[:, block] = 0
        hubs = np.argsort(-np.count_nonzero(weights, axis=1), kind="stable")[: _count(change, "drop_hubs", p)]
        weights[hubs] = weights[:, hubs] = 0
        if "shift" in change:
            by = -change["shift_by"] if signs == "negative" else change["shift_by"]
            weights = shift_pairs(weights, change["shift"], by, rng)
        made.append(
            _Class(weights, weights + diagonal if rule == "inherit" else with_diagonal(weights, rule, own_margin))
        )
    finished = [rescaled(it.matrix, unit, shrink) if is_definite(it.matrix) else it.matrix for it in made[1:]]
    return Truth(np.stack(finished), 0, np.stack([it.weights != 0 for it in made[1:]]))


@dataclass(frozen=True)
class _Class:
    weights: Array
    matrix: Array


def _definite_block(draw: Callable[[], Array], rule: str, margin: float | None, draws: int) -> Array:
    """Ten blocks would hardly ever be positive definite all at once."""
    for _ in range(draws):
        if is_definite(with_diagonal(weights := draw(), rule, margin)):
            return weights
    raise DesignError(
        f"{rule} gave no positive definite block in {draws:,} draws. Choose weaker edges or definite=eigenvalue, or"
        " raise max_redraws.",
        key="definite",
    )


def _values(values: Any, signs: str, rng: np.random.Generator, count: int) -> Array:
    choice("signs", signs, ("random", "positive", "negative"))
    ends = list(values) if is_list(values) else [values] * 2
    is_range = len(ends) == 2 and all(map(is_number, ends)) and ends[0] <= ends[1] and any(ends)
    if not is_range or (signs == "random" and ends[0] < 0):
        raise DesignError(
            f"must be a positive number, or a range such as [0.4, 0.6], which may start below 0 only if the signs are"
            f" not random; got {values!r}",
            key="values",
        )
    if signs == "random":
        return rng.choice([-1.0, 1.0], count) * rng.uniform(ends[0], ends[1], count)
    sizes = rng.uniform(ends[0], ends[1], count)
    return sizes if signs == "positive" else -sizes


def _count(change: Mapping[str, Any], name: str, at_most: int) -> int:
    try:
        return whole(name, change.get(name, 0), 0, at_most)
    except DesignError as error:
        raise DesignError(f"{name} {error.reason}", key="classes") from None


def _valued(graph: Graph, draw_values: Callable[[int], Array]) -> Array:
    weights, upper = np.zeros(graph.shape), np.triu(graph)
    weights[upper] = draw_values(int(upper.sum()))
    return weights + weights.T


def _changes(classes: Any, groups: int) -> list[Mapping[str, Any]]:
    changes = [change or {} for change in (classes if is_list(classes) else [classes] * groups)]
    if len(changes) != groups or not all(isinstance(change, Mapping) for change in changes):
        raise DesignError(
            f"must be one mapping for all, or a list of one for each of the {groups} classes", key="classes"
        )
    for change in changes:
        for key in change:
            choice("classes", key, _KEYS)
        if ("shift" in change) != is_number(change.get("shift_by")):
            raise DesignError("shift needs a number as shift_by, and shift_by needs shift", key="classes")
    return changes
