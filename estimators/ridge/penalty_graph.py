"""Penalty graphs of factorial designs (the paper's section 3.1), as structures for ``select_penalty``."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, product

from ..choices import check_choice
from ..errors import InputError

RIDGES = ("shared", "per_class")
FUSIONS = ("per_factor", "per_pair", "shared", "none")

Entries = list[list[str | float]]


def product_structure(
    factors: Mapping[str, Sequence[str]],
    *,
    ordered: Collection[str] = (),
    classes: Sequence[Sequence[str]] | None = None,
    ridge: str = "shared",
    fusion: str = "per_factor",
    distant: bool = False,
) -> Entries:
    """Return the ``(G, G)`` matrix of penalty names and zeros for the Cartesian product of the factors' graphs.

    A nominal factor's graph is complete, and an ordered factor's is a chain. Two classes are fused if they differ in
    one factor alone, and its graph joins their levels.

    Parameters
    ----------
    factors : mapping
        Each factor's levels.
    ordered : collection of str
        The factors whose levels form a chain.
    classes : sequence of sequences, optional
        One level of each factor for each class. The default is all combinations, with the last factor varying fastest.
    ridge : str
        ``shared`` or ``per_class``.
    fusion : str
        One penalty ``per_factor``, one ``per_pair`` of a factor's levels, one ``shared`` by all factors, or ``none``.
    distant : bool
        Whether ordered levels that are not neighbours are fused too, under a penalty of their own.

    Returns
    -------
    list of lists
        A ``structure`` for ``select_penalty``.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 3.1.
    """
    check_choice("ridge", ridge, RIDGES)
    check_choice("fusion", fusion, FUSIONS)
    for name in ordered:
        check_choice("ordered", name, list(factors))
    cells = _check_classes(factors, classes)
    names = _Names()
    entries: Entries = [[0.0] * len(cells) for _ in cells]
    for g, cell in enumerate(cells):
        entries[g][g] = names.of("ridge", *(cell if ridge == "per_class" else ()))
    if fusion == "none":
        return entries
    for g, h in combinations(range(len(cells)), 2):
        steps = [(name, a, b) for name, a, b in zip(factors, cells[g], cells[h], strict=True) if a != b]
        if len(steps) > 1:
            continue
        factor, *pair = steps[0]
        low, high = sorted(map(factors[factor].index, pair))
        far = factor in ordered and high - low > 1
        if far and not distant:
            continue
        parts = [factor] if len(factors) > 1 and fusion != "shared" else []
        if fusion == "per_pair":
            parts += [factors[factor][low], factors[factor][high]]
        elif far:
            parts.append("distant")
        entries[g][h] = entries[h][g] = names.of("fusion", *parts)
    return entries


def fix_penalties(entries: Sequence[Sequence[str | float]], fixed: Mapping[str, float]) -> Entries:
    """Replace some names in a structure by numbers, which the search then leaves alone."""
    names = list(dict.fromkeys(entry for row in entries for entry in row if isinstance(entry, str)))
    if fixed and not names:
        raise InputError("the penalty matrix has no names left to fix", key="fixed")
    for name in fixed:
        check_choice("fixed", name, names)
    return [[fixed.get(entry, entry) if isinstance(entry, str) else entry for entry in row] for row in entries]


def _check_classes(
    factors: Mapping[str, Sequence[str]], classes: Sequence[Sequence[str]] | None
) -> list[tuple[str, ...]]:
    if not factors:
        raise InputError("give at least one factor with its levels", key="factors")
    for name, levels in factors.items():
        if isinstance(levels, str) or not levels or len(set(levels)) < len(levels):
            raise InputError(f"{name!r} needs a list of distinct levels, got {levels!r}", key="factors")
    cells = [tuple(cell) for cell in (product(*factors.values()) if classes is None else classes)]
    for cell in cells:
        if len(cell) != len(factors) or any(a not in b for a, b in zip(cell, factors.values(), strict=True)):
            raise InputError(f"{cell!r} is not one level of each of {', '.join(factors)}", key="classes")
    if len(set(cells)) < len(cells):
        raise InputError("a class is listed twice", key="classes")
    return cells


class _Names:
    """Names that can be typed as a config key. Different parts never get the same name."""

    def __init__(self) -> None:
        self._given: dict[tuple[str, ...], str] = {}

    def of(self, *parts: str) -> str:
        if parts not in self._given:
            name = "".join(letter if letter.isalnum() else "_" for letter in "_".join(map(str, parts)))
            while name in self._given.values():
                name += "_"
            self._given[parts] = name
        return self._given[parts]
