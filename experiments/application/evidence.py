"""The tests of a fit's edges and differences, as the variables that fit.nc holds, and the reasons to doubt them."""

import warnings
from collections.abc import Sequence

import numpy as np

from ...estimators.networks.conditioning import Conditioner
from ...estimators.networks.differences import Differences
from ...estimators.networks.inference import EdgeTests, run_edge_tests
from ...estimators.networks.tails import heavy_tailed
from ..tables import Design
from ..tables.formats import listing
from .dataset import Variables
from .progress import Progress


def run_tests(
    design: Design, members: dict[str, list[int]], compare: Sequence[tuple[int, int]], fdr: float, progress: Progress
) -> EdgeTests:
    """Test the networks of some named sets of classes. Each class keeps its own means and units."""
    scores = [rows / rows.std(axis=0) for rows in design.samples]
    residuals = [np.vstack([scores[g] for g in classes]) for classes in members.values()]
    freedom = [len(rows) - len(classes) for rows, classes in zip(residuals, members.values(), strict=True)]
    tests = run_edge_tests(Conditioner(residuals, freedom, progress.track), fdr, compare)
    if crowded := [name for name, flag in zip(members, tests.crowded, strict=True) if flag]:
        warnings.warn(
            f"Too few samples for so dense a network: {listing(crowded)}. Indirect associations may pass as edges or"
            f" differences there, so more than {fdr:.0%} may be false. Fit fewer variables (data.variables), or leave"
            " out small classes.",
            stacklevel=2,
        )
    if dependent := [name for name, flag in zip(members, tests.dependent, strict=True) if flag]:
        warnings.warn(
            f"In {listing(dependent)}, some variables are linear combinations of others, as copies, totals, shares and"
            " centred log ratios are. That alone makes edges among them, which the false discovery rate does not count"
            " as false. data.ignore leaves out a copy or a total.",
            stacklevel=2,
        )
    return tests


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
