"""ROC and precision-recall curves, from scores of edges or from the graphs along a path of penalties."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .checked import Checked
from .reference import Array

Steps = tuple[Array, Array]
"""For one class, the true and the false edges found so far, from the empty graph to the complete one."""

POINTS = 41


def score_steps(fit: Checked) -> list[Steps]:
    steps = []
    for scores, true in zip(fit.truth.upper(fit.edge_score), fit.truth.edges, strict=True):
        order = np.argsort(-scores)
        ends = np.flatnonzero(np.append(scores[order][1:] != scores[order][:-1], True))
        hits = np.cumsum(true[order])[ends]
        steps.append((np.append(0.0, hits), np.append(0.0, ends + 1 - hits)))
    return steps


def path_steps(confusions: Array) -> list[Steps]:
    """From ``(point, 4, G)`` counts. A path's graphs need not be nested, so a count is the greatest so far."""
    steps = []
    for hits, false, missed, rest in confusions.transpose(2, 1, 0):
        order = np.lexsort((false, hits + false))
        ends = ([0, *it[order], total] for it, total in ((hits, hits[0] + missed[0]), (false, false[0] + rest[0])))
        found, wrong = (np.maximum.accumulate(np.array(it, dtype=float)) for it in ends)
        steps.append((found, wrong))
    return steps


def _roc(hits: Array, false: Array, at: Array) -> tuple[float, Array]:
    x, y = false / false[-1], hits / hits[-1]
    return float(np.trapezoid(y, x)), np.interp(at, x, y)


def _precision_recall(hits: Array, false: Array, at: Array) -> tuple[float, Array]:
    """A step's precision holds for all the recall that it adds."""
    recall, precision = hits / hits[-1], hits / np.maximum(hits + false, 1)
    return float(np.diff(recall) @ precision[1:]), precision[np.searchsorted(recall, np.maximum(at, 1e-9) - 1e-12)]


class Curve(NamedTuple):
    title: str
    x_label: str
    y_label: str
    x: Array
    rule: Callable[[Array, Array, Array], tuple[float, Array]]

    def trace(self, steps: list[Steps]) -> tuple[Array, Array]:
        """Return each class's area, and the curve's mean over classes. A truth with no edge, or all, has neither."""
        known = {g: self.rule(*it, self.x) for g, it in enumerate(steps) if it[0][-1] and it[1][-1]}
        areas = np.array([known[g][0] if g in known else np.nan for g in range(len(steps))])
        return areas, np.mean([curve for _, curve in known.values()] or [self.x * np.nan], axis=0)

    def area(self, fit: Checked, *, along: str = "") -> Array:
        """``along`` names the grid's parameter that makes a path. The worker reads it."""
        return self.trace(score_steps(fit))[0]


ROC = Curve("ROC curves", "False positive rate", "Recall", np.linspace(0, 1, POINTS) ** 3, _roc)
PRECISION_RECALL = Curve(
    "Precision and recall", "Recall", "Edge precision", np.linspace(0, 1, POINTS), _precision_recall
)
