"""The tests of edges and differences as a method, for studies of their error rates and power."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..errors import InputError
from ..networks.inference import check_fdr, edge_tests


@dataclass(frozen=True)
class Tested:
    """An answer with no precision matrix."""

    edges: NDArray[np.bool_]
    edge_score: Array
    differences: NDArray[np.bool_]
    diagnostics: dict[str, float]


def tested(samples: Sequence[Array], *, fdr: float = 0.1) -> Tested:
    """Find edges and differences by ``edge_tests``. Edges are ranked by their adjusted p-values, then their own.

    The diagnostic ``warned`` is 1 where the report of a fit would warn that the rate is not assured.
    """
    tests = edge_tests(samples, fdr)
    differences = np.zeros((len(samples), *tests.edges.shape), dtype=bool)
    differences[*tests.differences.classes.T, *tests.differences.variables.T] = True
    order = np.lexsort((tests.p_value.ravel(), tests.adjusted_p_value.ravel()))
    score = -order.argsort().reshape(tests.edges.shape).astype(float)
    warned = float(tests.crowded.any() or tests.dependent.any())
    return Tested(tests.edges, score, differences, {"warned": warned})


def _check(sizes: Sequence[int], p: int, **params: Any) -> None:
    check_fdr(params["fdr"])
    if p < 2 or min(sizes) < 3:
        raise InputError(
            "the edge tests need at least 2 variables (p), and 3 samples (n) in each class", key="_target_"
        )


def _warm_up() -> None:
    edge_tests([np.random.default_rng(0).standard_normal((6, 5))])


vars(tested).update(check=_check, warm_up=_warm_up)
