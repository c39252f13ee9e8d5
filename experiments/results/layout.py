"""Where each stored fit belongs in a study's Dataset. It is saved as JSON, so reading a folder runs no code."""

import math
from dataclasses import dataclass, field
from typing import Any

from .. import limits
from ..identity import digest
from ..study.model import Coordinate, Method, Study, coordinates
from ..study.revisions import changes_touching
from .provenance import provenance
from .store import FORMAT_VERSION


@dataclass(frozen=True)
class Layout:
    """Cells are numbered in C order over the axes, excluded ones too."""

    axes: dict[str, list[Coordinate]]
    methods: list[str]
    labels: list[str]
    oracles: list[bool]
    metrics: list[dict[str, str]]
    replicates: int
    groups: int
    series: list[list[str | None]]
    """By cell and method."""
    surfaces: dict[str, str]
    """For each place with a surface, as ``"cell,method"``, the key of its grid."""
    grids: dict[str, dict[str, list[float]]]
    attributes: dict[str, Any]
    changes: dict[str, list[int]] = field(default_factory=dict)
    """For each series that changes to built-in numbers have touched, their numbers. Older fits do not count."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.series), len(self.methods), self.replicates

    @property
    def points(self) -> int:
        return max((math.prod(map(len, grid.values())) for grid in self.grids.values()), default=0)

    @property
    def result_bytes(self) -> int:
        """The size in memory of the Dataset's main variables."""
        numbers = len(self.metrics) * self.groups * (1 + self.points) + self.groups**2 + 4
        return math.prod(self.shape) * (8 * numbers + self.points)

    @property
    def fingerprint(self) -> str:
        return digest(self.series, self.metrics, self.attributes["config"], *filter(None, [self.changes]))

    def grid(self, cell: int, method: int) -> dict[str, list[float]] | None:
        return self.grids.get(self.surfaces.get(f"{cell},{method}", ""))


def cell_numbers(study: Study) -> list[int]:
    """Give the layout's number of each of the study's cells."""
    sizes = [len(values) for values in study.axes.values()]
    strides = [math.prod(sizes[axis + 1 :]) for axis in range(len(sizes))]
    return [sum(i * stride for i, stride in zip(cell.index, strides, strict=True)) for cell in study.cells]


def lay_out(study: Study) -> Layout:
    series: list[list[str | None]] = [[None] * len(study.method_names)] * math.prod(map(len, study.axes.values()))
    surfaces, grids, changes = {}, {}, {}
    for number, cell in zip(cell_numbers(study), study.cells, strict=True):
        series[number] = list(cell.series)
        for position, method in enumerate(cell.methods):
            if method is not None and (numbers := changes_touching(cell.data, method, study.metrics)):
                changes[str(cell.series[position])] = numbers
            if method is not None and method.has_surface:
                key = surfaces[f"{number},{position}"] = f"{method.key}:{','.join(method.grid)}"
                grids[key] = {name: coordinates(values) for name, values in method.grid.items()}
    variants: list[list[Method]] = [
        list(filter(None, column)) for column in zip(*(cell.methods for cell in study.cells), strict=True)
    ]
    layout = Layout(
        axes={name: list(values) for name, values in study.axes.items()},
        methods=list(study.method_names),
        labels=[column[0].label for column in variants],
        oracles=[any(method.is_oracle for method in column) for column in variants],
        metrics=[{"name": m.name, "key": m.key, "label": m.label, "better": m.better} for m in study.metrics],
        replicates=study.replicates,
        groups=max(len(cell.data.sizes) for cell in study.cells),
        series=series,
        surfaces=surfaces,
        grids=grids,
        attributes=_attributes(study),
        changes=changes,
    )
    advice = "Use fewer replicates, cells, metrics or grid points, or split the study."
    limits.refuse_above("the size of the results in MB", layout.result_bytes / 1e6, limits.RESULT_BYTES / 1e6, advice)
    return layout


def _attributes(study: Study) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "name": study.name,
        "title": study.title,
        "seed": study.seed if study.seed < 2**63 else str(study.seed),
        "config": study.config,
        **provenance(),
    }
