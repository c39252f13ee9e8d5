"""The changes to the numbers of the built-in methods, topologies and metrics, which outdate stored fits.

Each file of the store notes how many changes there were when it was written. A stored fit counts until a later change
touches something that it used. docs/development.md says when and how to add one.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module

from ..tracking.built_in_keys import OURS, OWN_EDGES, is_ours
from .model import Data, Method, Metric

GENERATORS = tuple(f"{OURS}.simulate.{name}" for name in ("draw_truth", "draw_samples", "stream"))
"""What makes the data of every fit."""


@dataclass(frozen=True)
class Change:
    names: tuple[str, ...]
    """Such as ``estimators.cv_score``, ``estimators.methods.ridge.fused``, ``simulate.star`` or ``metrics.recall``."""
    why: str
    """For the user, after "because"."""
    affects: Callable[[Data, Method], bool] = lambda data, method: True
    """False for fits whose numbers are known to stay within their tolerance."""


def _may_be_uneven(data: Data, method: Method) -> bool:
    """Built-in topologies have even units, unless ``sd_ratio`` or a heavy-tailed inverse Wishart spreads them."""
    is_built_in = data.topology is not None and is_ours(data.topology.target)
    return not is_built_in or data.sd_ratio != 1 or (data.nu is not None and data.nu < 2 * data.p)


CHANGES = [
    Change(
        tuple(f"metrics.{name}" for name in ("accuracy", "edge_precision", "recall", "f1", "matthews")),
        "edges that a method marks in the lower triangle alone now count",
        lambda data, method: OWN_EDGES in method.call.uses,
    ),
    Change(
        (
            *(f"estimators.{name}" for name in ("cv_score", "select_penalty", "pilot_target")),
            *(f"estimators.methods.ridge.{name}" for name in ("fused", "spot_on", "separate", "pooled")),
        ),
        "the ridge's cross-validation and penalty search now hold in uneven units",
        _may_be_uneven,
    ),
    Change(
        ("estimators.fused_ridge", "estimators.methods.ridge.fixed"),
        "the ridge now keeps the digits of variables whose units are hundreds of times those of others",
        lambda data, method: data.topology is None or data.sd_ratio > 100,
    ),
    Change(
        ("estimators.edge_tests", "estimators.methods.edges.tested"),
        "the edge tests now keep their rate where variables share many weak causes",
        lambda data, method: min(data.sizes) < 4 * data.p - 7,
    ),
    Change(
        ("simulate.draw_samples",),
        "a split of real data no longer leaves a variable constant in a class",
        lambda data, method: data.split is not None and data.split.rare,
    ),
]
"""In order, and numbered from 1. Append only."""


def revision_of(name: str) -> int:
    """Return the revision of a built-in. That of release 1 is 1."""
    return 1 + sum(name in change.names for change in CHANGES)


def changes_touching(data: Data, method: Method, metrics: Iterable[Metric]) -> list[int]:
    """Number the changes to anything that the fits of a method on some data use."""
    scores = [*metrics, *filter(None, [method.tuning.metric if method.tuning else None])]
    calls = filter(None, [method.call, data.topology, data.sampler, *(metric.call for metric in scores)])
    used = {name.removeprefix(f"{OURS}.") for name in [*GENERATORS, *(name for call in calls for name in call.uses)]}
    used |= {f"metrics.{metric.built_in}" for metric in scores if metric.built_in}
    return [
        number
        for number, change in enumerate(CHANGES, 1)
        if any(_reaches(each, name) for name in change.names for each in used) and change.affects(data, method)
    ]


def _reaches(imported: str, name: str) -> bool:
    """A package or a module reaches the names in it. One of our internal names may reach all of its package."""
    if imported == OURS:
        return not name.startswith("metrics.")
    top, _, rest = imported.partition(".")
    if not name.startswith(f"{top}."):
        return False
    is_listed = top == "metrics" or rest.startswith("methods") or rest in import_module(f"{OURS}.{top}").__all__
    return f"{name}.".startswith(f"{imported}.") or not is_listed
