import warnings

import numpy as np
import pandas as pd
import pytest

from fusedbench.experiments.tables import parse_data, read_design


class Read:
    """A design, with its values put together again and the warnings that it gave."""

    def __init__(self, **keys):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            self.design = design = read_design(parse_data("data", keys))
        self.warnings = "\n".join(str(warning.message) for warning in caught)
        self.variables = design.variables
        self.sizes = dict(zip(design.names, map(len, design.samples), strict=True))
        parts = zip(design.samples, design.scale, design.mean, strict=True)
        self.values = np.vstack([rows * scale + mean for rows, scale, mean in parts])

    def count(self, change, unit):
        return sum(row["count"] for row in self.design.preparation if (row["change"], row["of"]) == (change, unit))


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Read a DataFrame, or a file of that content. ``files`` are written beside it."""
    monkeypatch.chdir(tmp_path)

    def load(table, files=(), **keys):
        if not isinstance(table, pd.DataFrame):
            files, table = {"t.txt": table, **dict(files)}, "t.txt"
        for name, content in dict(files).items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return Read(**{"path": table, "group": "group"} | keys)

    return load


@pytest.fixture
def frame():
    """Twelve cases and then twelve controls, with five positive variables."""
    values = np.exp(np.random.default_rng(0).standard_normal((24, 5))).round(4)
    table = pd.DataFrame(values, [f"S{i}" for i in range(1, 25)], list("abcde"))
    return table.assign(group=["case"] * 12 + ["control"] * 12)
