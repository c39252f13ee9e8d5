"""The tests of a fit's edges and differences, as the variables that fit.nc holds, and the reasons to doubt them."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...estimators.arrays import sample_covariances
from ...estimators.networks.differences import Differences
from ...estimators.networks.doubts import RateWarning, signs_of_dependence
from ...estimators.networks.inference import EdgeTests, edge_tests
from ...estimators.networks.tails import heavy_tailed
from ..tables import Design
from ..tables.formats import listing
from .dataset import Variables
from .progress import Progress
from .sampling import dependence

# Unequal shares of zeros are looked for as the table is read, since centring hides them.
_NETWORK_DOUBTS = {
    "too_dense": "Too few samples for so dense a network: {names}. Indirect associations may pass as edges or"
    " differences there, so more than {percent:g}% may be false. Fit fewer variables (data.variables), or leave out"
    " small classes.",
    "collinear": "In {names}, some variables are linear combinations of others, as copies, totals, shares and centred"
    " log ratios are. That alone makes edges among them, which the false discovery rate does not count as false."
    " data.ignore leaves out a copy or a total.",
}
_CLASS_DOUBTS = {
    "similar_rows": "In {names}, the rows do not seem to be independent: some resemble each other, as repeated"
    " measures, series in time and batches do. Then far more than {percent:g}% of the edges and differences may be"
    " false, and the score test rejects too often. Name the column of the subject in data.subject, that of the time in"
    " data.time, or that of a batch in data.covariates.",
    "paired_rows": "The rows of {names} seem to be paired, as if the same subjects were measured in each class. The"
    " tests take the classes to be independent, so their error rates are not assured. Name the column of the subject in"
    " data.subject.",
}


class NamedRateWarning(RateWarning):
    """A doubt of the tests, with the names of the classes and the keys of the config."""

    def __init__(self, doubt: RateWarning, names: Sequence[str], fdr: float) -> None:
        super().__init__(doubt.kind, doubt.classes, doubt.variables)
        self.args = doubt, names, fdr
        concerned = listing([names[g] for g in doubt.classes])
        self.text = (_NETWORK_DOUBTS | _CLASS_DOUBTS)[doubt.kind].format(names=concerned, percent=100 * fdr)

    def __str__(self) -> str:
        return self.text


def run_tests(
    design: Design, members: dict[str, list[int]], compare: Sequence[tuple[int, int]], fdr: float, progress: Progress
) -> EdgeTests:
    """Test the networks of some named sets of classes, and warn of any doubts."""
    data: dict[str, Any]
    if design.from_matrices:
        covariances, sizes = sample_covariances(design.samples)
        data = {"covariances": covariances, "sizes": sizes}
    else:
        data = {"samples": design.samples, **dependence(design)}
    with warnings.catch_warnings(action="ignore", category=RateWarning):
        tests = edge_tests(**data, fdr=fdr, compare=compare, pool=list(members.values()), track=progress.track)
    for doubt in tests.doubts:
        if doubt.kind in _NETWORK_DOUBTS:
            warnings.warn(NamedRateWarning(doubt, list(members), fdr), stacklevel=2)
        elif doubt.kind in _CLASS_DOUBTS:
            warnings.warn(NamedRateWarning(doubt, design.names, fdr), stacklevel=2)
    return tests


def warn_of_dependence(design: Design, fdr: float) -> None:
    """Look for dependent rows in a fit that runs no tests of edges, which would have done so."""
    if not dependence(design) and not design.from_matrices:
        for doubt in signs_of_dependence(design.samples):
            warnings.warn(NamedRateWarning(doubt, design.names, fdr), stacklevel=2)


def difference_variables(differences: Differences, compare: Sequence[tuple[int, int]]) -> Variables:
    """List the differential edges along the dimension ``difference``, with the strongest evidence first."""
    comparison = [compare.index((g, h)) for g, h in differences.classes.tolist()]
    return {
        "difference_comparison": (("difference",), np.array(comparison, dtype=int)),
        "difference_ends": (("difference", "end"), differences.variables),
        "difference_correlation": (("difference", "side"), differences.partial_correlation),
        "difference_interval": (("difference", "bound"), differences.interval),
        "difference_p_value": (("difference",), differences.p_value),
        "difference_adjusted_p_value": (("difference",), differences.adjusted_p_value),
    }


def warn_of_tails(design: Design) -> None:
    if names := [design.variables[j] for j in heavy_tailed(design.samples)]:
        warnings.warn(
            f"The data are skewed or have outliers, most of all {listing(names, 3)}. The score test then rejects too"
            " often, and edges are missed. data.transform=rank_normal mends this, and log often does. Neither helps a"
            " variable that has one value in most samples.",
            stacklevel=2,
        )
