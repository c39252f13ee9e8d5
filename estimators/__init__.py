"""Joint estimators of precision matrices: arrays in, arrays out.

Each name loads its module on first use, so that a worker imports, and a stored fit depends on, only what it needs.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "bmggm": "bayesian",
    "class_laplacian": "laplacian",
    "cv_score": "validation",
    "decompose_covariance": "paths",
    "fused_ridge": "ridge",
    "graph_target": "informed_targets",
    "joint_lasso": "graphical",
    "lasich": "graphical",
    "local_fdr": "fdr",
    "make_targets": "targets",
    "partial_correlations": "edges",
    "pilot_target": "informed_targets",
    "product_structure": "penalty_graph",
    "score_test": "homogeneity",
    "select_edges": "edges",
    "select_penalty": "selection",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
