"""Check the key ``data``, which puts a table in place of a truth."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..config import values
from ..errors import StudyError
from ..identity import checksum, digest
from ..metrics.scores import METRICS
from ..tables import parse_data, read_design
from ..tables.settings import FILE_KEYS
from .catalog import Catalog
from .model import Metric, Split

TEST_SHARE = 0.2


def read_table(node: Mapping[str, Any], catalog: Catalog, metrics: Sequence[Metric]) -> tuple[str, Split, list[int]]:
    """Bundle a table's rows. Return their key, their classes, and the samples of each that a method will see."""
    node = dict(node)
    share = node.pop("test_share", None) or TEST_SHARE
    if not values.is_number(share) or not 0 < share <= 0.5:
        raise StudyError(f"must be above 0, and 0.5 at most; got {share!r}", key="data.test_share")
    node |= {
        key: str(path) for key in FILE_KEYS if isinstance(node.get(key), str) and (path := catalog.find_file(node[key]))
    }
    data = parse_data("data", node)
    _check_metrics(metrics, data.transform, data.missing)
    design = read_design(data)
    classes = [rows * scale + mean for rows, scale, mean in zip(design.samples, design.scale, design.mean, strict=True)]
    sizes = [len(rows) - max(1, round(share * len(rows))) for rows in classes]
    if min(sizes) < 2:
        name = design.names[int(np.argmin(sizes))]
        raise StudyError(
            f"the class {name!r} is too small to split. Keep the others with data.classes.", key="data.group"
        )
    rows = np.vstack(classes)
    # Machines differ in the last digits of a transform, and their shards must still be of one study.
    key = digest(
        rows.shape,
        checksum(np.round(rows / np.abs(rows).max(), 9).astype(np.float32).tobytes()),
        f"{np.abs(rows).max():.8g}",
    )
    catalog.truths[key] = rows
    catalog.preparation += [change for change in design.preparation if change not in catalog.preparation]
    return key, Split(tuple(map(len, classes)), data.standardize), sizes


def _check_metrics(metrics: Sequence[Metric], transform: str | None, missing: str | None) -> None:
    built_in = [metric.built_in for metric in metrics if metric.built_in]
    for name in (name for name in built_in if METRICS[name].needs_truth):
        free = ", ".join(name for name, it in METRICS.items() if not it.needs_truth)
        raise StudyError(f"{name} needs a truth, which real data do not have. Choose from: {free}.", key="metrics")
    if "classification_error" in built_in and transform == "rank_normal":
        raise StudyError(
            "rank_normal ranks a sample within its class, which a classifier must not know. "
            "Choose log, or metrics=[held_out_loss].",
            key="data.transform",
        )
    if "classification_error" in built_in and missing == "impute":
        warnings.warn("values are imputed from a sample's own class, which flatters classification_error", stacklevel=1)
