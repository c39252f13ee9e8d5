"""Each class's target: from the data, from pilot data, from a directed graph, or from the user's own table."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ...estimators.arrays import Array, as_stack, sample_covariances
from ...estimators.errors import InputError
from ...estimators.ridge.targets import make_targets
from ...estimators.tuning.informed_targets import graph_target, pilot_target
from ..errors import StudyError, hint
from ..tables import Design, Source, class_name, read_alike
from ..tables.formats import listing, read_numbers, read_table
from .settings import Analysis, Target

_ENDS = (("parent", "child"), ("from", "to"), ("source", "target"))


def class_targets(design: Design, analysis: Analysis) -> tuple[Array, str]:
    """Return the ``(G, p, p)`` targets, and a description of them."""
    target = analysis.target
    source = design if target.pilot is None else read_alike(target.pilot, analysis.data, design)
    by = list(source.factors) if target.by is None else target.by
    for factor in by:
        if factor not in source.factors:
            raise StudyError(f"the pilot data have no column {factor!r}", key="target.by")
    levels = design.levels(by)
    if target.name == "matrix":
        found = _given(target, design.variables, levels)
    else:
        found = _estimated(target, source, by, levels)
    origin = {"matrix": "given", "graph": "directed graph"}.get(target.name, target.name)
    distinct = any(not np.array_equal(found[level], found[levels[0]]) for level in found)
    parts = [origin if target.scale == 1 else f"{target.scale:g} times {origin}"]
    if target.pilot:
        parts.append("from pilot data")
    parts.append(f"one for each {' and '.join(by)}" if distinct else "the same for all classes")
    return target.scale * np.stack([found[level] for level in levels]), ", ".join(parts)


def _estimated(
    target: Target, source: Design, by: Sequence[str], wanted: list[tuple[str, ...]]
) -> dict[tuple[str, ...], Array]:
    members: dict[tuple[str, ...], list[Array]] = {}
    for level, rows in zip(source.levels(by), source.samples, strict=True):
        members.setdefault(level, []).append(rows)
    levels = list(dict.fromkeys(wanted))
    absent = [class_name(level) for level in levels if level not in members]
    if absent:
        raise StudyError(
            f"the pilot data have no samples of {listing(absent)}, only of"
            f" {listing([class_name(level) for level in members])}. Name the factors that they share with the data.",
            key="target.by",
        )
    unused = [class_name(level) for level in members if level not in levels]
    if unused:
        warnings.warn(f"The pilot samples of {listing(unused)} are not used: the data have no such class", stacklevel=2)
    samples = [np.vstack(members[level]) for level in levels]
    if target.name not in ("ridge", "graph"):
        return dict(zip(levels, make_targets(target.name, *sample_covariances(samples)), strict=True))
    if target.pilot is None:
        warnings.warn(
            f"Without target.pilot, the {target.name} target is estimated from the fitted samples themselves."
            " Cross-validation then shrinks too far towards it, and the score test's size is not assured.",
            stacklevel=2,
        )
    if target.name == "ridge":
        return {level: pilot_target(rows) for level, rows in zip(levels, samples, strict=True)}
    edges, targets = _read_edges(target.graph, source.variables), {}
    for level, rows in zip(levels, samples, strict=True):
        try:
            targets[level] = graph_target(rows, edges, names=source.variables, means=len(members[level]))
        except InputError as error:
            raise StudyError(f"for {class_name(level)!r}, {error}", key="target.graph") from None
    return targets


def _read_edges(source: Source, variables: list[str]) -> list[tuple[int, int]]:
    """Read the columns parent and child, from and to, or source and target, or else the only two."""
    table = read_table(source, "target.graph")
    named = [j for j, name in enumerate(table.names) if name]
    candidates = ([table.find(first), table.find(second)] for first, second in _ENDS)
    columns = next(([j for j in pair if j is not None] for pair in candidates if None not in pair), None)
    if columns is None and (len(named) != 2 or any(table.names[j] in variables for j in named)):
        raise StudyError(f"{table.label} needs a header with the columns parent and child", key="target.graph")
    columns = columns or named
    for j in columns:
        if "" in table.texts(j):
            raise StudyError(f"{table.place(table.texts(j).index(''), j)} is empty", key="target.graph")
    index = {name: j for j, name in enumerate(variables)}
    pairs = list(zip(*map(table.texts, columns), strict=True))
    edges = [(index[parent], index[child]) for parent, child in pairs if parent in index and child in index]
    unknown = listing(list(dict.fromkeys(name for pair in pairs for name in pair if name not in index)))
    if not edges:
        raise StudyError(f"no edge of {table.label} joins two variables. It names {unknown}.", key="target.graph")
    if unknown:
        left_out = f"{len(pairs) - len(edges)} of {len(pairs)} edges are left out"
        warnings.warn(f"{table.label}: {left_out}, since the data have no {unknown}", stacklevel=2)
    return edges


def _given(target: Target, variables: list[str], levels: list[tuple[str, ...]]) -> dict[tuple[str, ...], Array]:
    if not isinstance(target.matrix, Mapping):
        return dict.fromkeys(levels, _read_matrix(target.matrix, "target.matrix", variables))
    names = {class_name(level): level for level in levels}
    for name in target.matrix:
        if name not in names:
            raise StudyError(
                f"{name!r} is no class, nor a level of target.by. {hint(name, names)}", key="target.matrix"
            )
    if len(target.matrix) < len(names):
        raise StudyError(
            f"also give {listing([name for name in names if name not in target.matrix])}", key="target.matrix"
        )
    return {
        names[name]: _read_matrix(given, f"target.matrix.{name}", variables) for name, given in target.matrix.items()
    }


def _read_matrix(source: Source, key: str, variables: list[str]) -> Array:
    """Take an array in the order of the variables, or a table with their names along both sides."""
    if not isinstance(source, list):
        table = read_table(source, key, expect=variables)
        names = table.texts(0)
        if sorted(names) != sorted(variables) or sorted(table.names[1:]) != sorted(variables):
            odd = sorted(set(variables) ^ set(names) | set(variables) ^ set(table.names[1:]))
            raise StudyError(
                f"{table.label} must name each variable once in its header and once in its first column"
                + (f", which fails for {listing(odd)}" if odd else ""),
                key=key,
            )
        numbers = read_numbers(table.keep([table.require(name, key) for name in variables]), None, "data")
        source = numbers[[names.index(name) for name in variables]]
    try:
        matrix = as_stack([source], "the target", shape=(1, len(variables), len(variables)))[0]
    except InputError as error:
        raise StudyError(str(error), key=key) from None
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -1e-6 * abs(values[-1]):
        raise StudyError(
            f"a target must be positive semi-definite, but this has the eigenvalue {values[0]:.3g}", key=key
        )
    return matrix
