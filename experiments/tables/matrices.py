"""Read a correlation or covariance matrix for each class, and make artificial rows that have exactly that matrix."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...estimators.arrays import Array
from ..errors import StudyError
from .formats import CellTable, check_names, columns_without_numbers, listing, read_numbers
from .journal import Journal
from .measurements import Measurements, check_count
from .samples import class_name, kept_samples, read_samples
from .settings import DataKeys
from .variables import choose_variables

_ROUNDING = 0.01
"""A published correlation has two decimals or more."""
_MAX_VALUES = 100_000_000


def read_matrices(data: DataKeys, journal: Journal) -> Measurements:
    """Return artificial samples, as many of each class as ``data.sizes`` says."""
    # An ignored variable is still needed to match a matrix's rows to its columns.
    found = read_samples(replace(data, ignore=()), journal, optional=False)
    cells = [tuple(found.labels[name][i] for name in data.factors) for i in range(len(found.files))]
    members: dict[tuple[str, ...], list[int]] = {}
    for i in kept_samples(found.labels, found.table.row_places, data, journal):
        members.setdefault(cells[i], []).append(i)
    sizes = _sizes(data, [class_name(cell) for cell in dict.fromkeys(cells)], list(map(class_name, members)))
    table = found.table.keep([j for j in range(len(found.table.names)) if j not in found.taken])
    columns, rows = _sides(table, members, data)
    table = table.keep(columns)
    check_names(table.names, table.column_places, table.label, "variable")
    ignored = {found.table.names[found.table.require(name, f"{data.key}.ignore")] for name in data.ignore}
    chosen = [j for j, name in enumerate(table.names) if name not in ignored]
    if data.variables is not None or data.variables_file is not None:
        chosen, _ = choose_variables(table, data, set(range(len(columns))) - set(chosen), journal)
    check_count(table.label, len(chosen), data)
    if sum(sizes) * len(chosen) > _MAX_VALUES:
        raise StudyError(f"the samples times the variables must not exceed {_MAX_VALUES:,}", key=f"{data.key}.sizes")
    names, rng = [table.names[j] for j in chosen], np.random.default_rng(0)
    blocks, kinds = [], set()
    for cell, size in zip(members, sizes, strict=True):
        where = f"{table.label}: the matrix of {class_name(cell)!r}"
        codes = (*data.missing_codes, "-", "--", "\u2013", "\u2014", ".")
        values = read_numbers(table.keep_rows(rows[cell]), data.decimal, data.key, codes=codes, gaps=True)
        matrix = _completed(values[np.ix_(chosen, chosen)], names, where)
        kind = "correlations" if np.allclose(np.diag(matrix), 1) else "covariances"
        kinds.add(kind)
        journal.record(f"taken as {kind}", f"of {size} samples", "variable", len(names), [class_name(cell)])
        # A reported covariance has the divisor n - 1, and standardized rows have the mean square 1.
        scatter = matrix * (size if kind == "correlations" else size - 1)
        blocks.append(_rows_with(scatter, size, rng, where, journal))
    if len(kinds) > 1 and data.standardize != "class":
        raise StudyError(f"{table.label} has both correlations and covariances. Set {data.key}.standardize=true.")
    levels = [cell for cell, size in zip(members, sizes, strict=True) for _ in range(size)]
    labels = {name: [cell[k] for cell in levels] for k, name in enumerate(data.factors)}
    nameless, places = [""] * len(levels), [table.column_places[j] for j in chosen]
    return Measurements(table.label, np.vstack(blocks), names, places, nameless, nameless, labels, frozenset(names))


def _sizes(data: DataKeys, written: list[str], kept: list[str]) -> list[int]:
    """Match sizes to classes by name, or in the order in which the matrices are written. One size serves all."""
    sizes = data.sizes or ()
    if not isinstance(sizes, Mapping):
        order = kept if len(sizes) == len(kept) else written
        if len(sizes) not in (1, len(order)):
            raise StudyError(f"give a size for each of {listing(written, 12)}", key=f"{data.key}.sizes")
        sizes = dict.fromkeys(order, sizes[0]) if len(sizes) == 1 else dict(zip(order, sizes, strict=True))
    if not set(kept) <= set(sizes) <= set(written):
        raise StudyError(
            f"names {listing(list(sizes), 12)}, but the classes are {listing(kept, 12)}", key=f"{data.key}.sizes"
        )
    return [sizes[name] for name in kept]


def _sides(
    table: CellTable, members: dict[tuple[str, ...], list[int]], data: DataKeys
) -> tuple[list[int], dict[tuple[str, ...], list[int]]]:
    """Return the matrices' columns, and each class's rows in their order: by name if rows have names, else by place."""
    text, _ = columns_without_numbers(table.grid, data.missing_codes)
    for names in map(table.texts, sorted(text)):
        lines = {cell: {names[i]: i for i in rows} for cell, rows in members.items()}
        columns = [j for j, name in enumerate(table.names) if name and any(name in found for found in lines.values())]
        wanted = [table.names[j] for j in columns]
        once = all(sum(names[i] in wanted for i in rows) == len(wanted) for rows in members.values())
        everywhere = all(set(wanted) <= found.keys() for found in lines.values())
        if once and everywhere and len(wanted) > max(1, (len(table.names) - len(text)) / 2):
            return columns, {cell: [found[name] for name in wanted] for cell, found in lines.items()}
    columns = [j for j, name in enumerate(table.names) if j not in text and name.casefold() not in ("", "n", "size")]
    for cell, rows in members.items():
        if len(rows) != len(columns):
            raise StudyError(
                f"is for correlation or covariance matrices, but in {table.label} the class {class_name(cell)!r} has"
                f" {len(rows)} rows of {len(columns)} variables. Stacked matrices need their column as data.group.",
                key=f"{data.key}.sizes",
            )
    return columns, members


def _completed(values: Array, names: list[str], where: str) -> Array:
    """Fill in an empty triangle, and the empty diagonal of correlations. Refuse what is no such matrix."""
    matrix = np.where(np.isnan(values), values.T, values)
    if np.isnan(np.diag(matrix)).all() and not (abs(matrix) > 1).any():
        np.fill_diagonal(matrix, 1)
    for fault, marked in (
        ("has no value", np.isnan(matrix)),
        ("has a variance that is not positive", np.diag(np.diag(matrix) <= 0)),
        ("is not symmetric", abs(matrix - matrix.T) ** 2 > 1e-6 * np.outer(np.diag(matrix), np.diag(matrix))),
    ):
        if marked.any():
            i, j = np.argwhere(marked)[0]
            raise StudyError(f"{where} {fault} at {names[i]!r} and {names[j]!r}")
    return (matrix + matrix.T) / 2


def _rows_with(scatter: Array, size: int, rng: np.random.Generator, where: str, journal: Journal) -> Array:
    """Draw centred rows X with X'X = scatter, as Gaussian samples are distributed once their scatter is known."""
    spread = np.sqrt(np.diag(scatter))
    values, vectors = np.linalg.eigh(scatter / np.outer(spread, spread))
    rank, rounding = min(int((values > 0).sum()), size - 1), _ROUNDING * np.sqrt(len(values))
    lost = values[: len(values) - rank]
    if values[0] < -rounding:
        raise StudyError(f"{where} cannot be that of any samples: its correlations have the eigenvalue {values[0]:.2g}")
    if (lost > rounding).any():
        raise StudyError(f"{where} has a higher rank than {size} samples can give. Check data.sizes.")
    if (abs(lost) > 1e-8).any():
        journal.warn(f"eigenvalues of up to {abs(lost).max():.2g} in size were taken as rounding errors, and set to 0.")
    noise = rng.standard_normal((size, rank))
    frame, triangle = np.linalg.qr(noise - noise.mean(axis=0))
    return (frame * np.sign(np.diag(triangle)) * np.sqrt(values[-rank:])) @ vectors[:, -rank:].T * spread
