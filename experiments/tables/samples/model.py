"""A table whose rows are samples, and the names by which columns that describe samples are known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..formats import CellTable

Labels = dict[str, list[str]]
"""By column, what is written for each sample."""

SUBJECT = re.compile(
    r"(subject|subj|patient|participant|person|individual|respondent|donor|animal|mouse|rat|host[ ._-]?subject)"
    r"[ ._-]?(id|no\.?|nr\.?|number|name|code)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class SampleTable:
    table: CellTable
    names: list[str] | None
    labels: Labels
    """The columns that the keys name, and those that may name subjects, from the table or its sample sheet."""
    taken: set[int]
    """The table's columns that are no variables."""
    files: list[str]
    """Each row's file, as the name of its class if each class has its own."""
    annotations: CellTable | None
    """The table as it was written, if that has a row for each variable."""
    ignored: set[str]
    """The names in ``data.ignore`` that were found."""

    @property
    def shown_names(self) -> list[str]:
        return self.names or self.table.row_places

    def keep(self, rows: Sequence[int]) -> "SampleTable":
        return replace(
            self,
            table=self.table.keep_rows(rows),
            names=self.names and [self.names[i] for i in rows],
            labels={name: [levels[i] for i in rows] for name, levels in self.labels.items()},
            files=[self.files[i] for i in rows],
        )
