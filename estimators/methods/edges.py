"""The tests of edges and differences as a method, for studies of their error rates and power."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..networks.inference import check_fdr, edge_tests
from .estimate import Estimate


def tested(samples: Sequence[Array], *, fdr: float = 0.1) -> Estimate:
    """Find edges and differences by ``edge_tests``. The tests estimate no precision, so that is the inverse variances.

    The diagnostic ``warned`` is 1 where the report of a fit would warn that the rate is not assured.
    """
    tests = edge_tests(samples, fdr)
    differences = np.zeros((len(samples), *tests.edges.shape), dtype=bool)
    differences[*tests.differences.classes.T, *tests.differences.variables.T] = True
    precision = np.stack([np.diag(1 / np.var(rows, axis=0)) for rows in samples])
    warned = float(tests.crowded.any() or tests.dependent.any())
    return Estimate(precision, edges=tests.edges, differences=differences, diagnostics={"warned": warned})


def _check(sizes: Sequence[int], p: int, **params: Any) -> None:
    check_fdr(params["fdr"])
    if p < 2 or min(sizes) < 3:
        raise ValueError("_target_: the edge tests need at least 2 variables (p), and 3 samples (n) in each class")


def _warm_up() -> None:
    edge_tests([np.random.default_rng(0).standard_normal((6, 5))])


vars(tested).update(check=_check, warm_up=_warm_up)
