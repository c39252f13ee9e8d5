"""The point of a surface at which a method's values are taken."""

import numpy as np
import pytest

from fusedbench.experiments.config.compose import compose
from fusedbench.experiments.driver.request import prepare
from fusedbench.experiments.results.dataset import to_dataset
from fusedbench.experiments.results.ledger import Ledger
from fusedbench.experiments.results.records import CONVERGED, Record, Status


@pytest.mark.parametrize(
    ("first", "second", "best"),
    [
        ([0.5, 0.5, 9], [1, 1, 1], 0),  # The median decides.
        ([1, 0, 0], [0, 0, 0], 1),  # A rate goes by its mean, though the medians are equal.
        ([0.5, np.nan, np.nan], [2, 2, 2], 1),  # A point that failed is the worst.
    ],
)
def test_the_best_point(project, first, second, best):
    lines = "experiment=study.yaml", "n=8", "metrics=[frobenius]", "+methods.shrink.grid.scale=[1,2]"
    ((study, layout),) = prepare(compose(lines))
    ledger = Ledger(layout)
    for replicate, losses in enumerate(zip(first, second, strict=True)):
        arrays = {study.metrics[0].key: np.array([losses, losses]), CONVERGED: np.ones(2)}
        diagnostics = {"failed_points": np.isnan(losses).sum()}
        ledger.add(Record(layout.series[0][0], replicate, Status.OK, arrays=arrays, diagnostics=diagnostics))
    assert to_dataset(ledger).frobenius.sel(group=1).values.ravel().tolist() == (first, second)[best]
