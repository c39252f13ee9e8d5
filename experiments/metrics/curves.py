"""Curves of how well edges or differences are found, from their scores or from the calls along a path of penalties."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...estimators.contract.answers import UndefinedError
from .checked import Checked
from .differences import ROUNDING, Differing
from .reference import Array, Mask

Steps = tuple[Array, Array]
"""For one class, the true and the false edges found so far, from the empty graph to the complete one."""

POINTS = 41


def score_steps(all_scores: Array, all_true: Mask) -> list[Steps]:
    steps = []
    for scores, true in zip(all_scores, all_true, strict=True):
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
    """The area under the curve of the recall against the false positive rate."""
    x, y = false / false[-1], hits / hits[-1]
    return float(np.trapezoid(y, x)), np.interp(at, x, y)


def _precision_recall(hits: Array, false: Array, at: Array) -> tuple[float, Array]:
    """The area under the curve of precision against recall. A step's precision holds for all the recall it adds."""
    recall, precision = hits / hits[-1], hits / np.maximum(hits + false, 1)
    return float(np.diff(recall) @ precision[1:]), precision[np.searchsorted(recall, np.maximum(at, 1e-9) - 1e-12)]


def _power(hits: Array, false: Array, at: Array) -> tuple[float, Array]:
    """The area under the greatest recall that is reached with a false share of at most x, for x from 0 to 1."""
    shares = false / np.maximum(hits + false, 1)
    order = np.argsort(shares)
    shares, power = shares[order], np.maximum.accumulate(hits[order]) / hits[-1]
    return float(np.diff(shares, append=1) @ power), power[np.searchsorted(shares, at + 1e-12) - 1]


@dataclass(frozen=True)
class Curve:
    """A curve of each class's edges. The ``options`` below are those of its metric."""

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
        return self.trace(self.steps(fit, {}))[0]

    def steps(self, fit: Checked, options: Mapping[str, Any]) -> list[Steps]:
        return score_steps(fit.truth.upper(fit.edge_score), fit.truth.edges)

    def confusion(self, fit: Checked, options: Mapping[str, Any]) -> Array:
        """Return the counts that the fit adds to a path."""
        return fit.confusion

    def is_ranked(self, fit: Checked) -> bool:
        """Whether the method has a ranking of its own, which goes before a path."""
        return fit.ranks_its_edges


class DifferenceCurve(Curve):
    """One curve of the differences between all pairs of classes."""

    def area(
        self,
        fit: Checked,
        *,
        along: str = "",
        threshold: float = ROUNDING,
        by_value: bool = False,
        partial: bool = False,
    ) -> Array:
        options = {"threshold": threshold, "by_value": by_value, "partial": partial}
        return self.trace(self.steps(fit, options))[0].repeat(fit.shape[0])

    def steps(self, fit: Checked, options: Mapping[str, Any]) -> list[Steps]:
        if fit.shape[0] == 1:
            raise UndefinedError("there is only one class")
        differing = _differing(options)
        return score_steps(differing.scores(fit).reshape(1, -1), differing.true(fit.truth).reshape(1, -1))

    def confusion(self, fit: Checked, options: Mapping[str, Any]) -> Array:
        return _differing(options).confusion(fit).sum(axis=1, keepdims=True)

    def is_ranked(self, fit: Checked) -> bool:
        return fit.own_difference_score is not None or fit.own_difference_p_value is not None


def _differing(options: Mapping[str, Any]) -> Differing:
    return Differing(**{name: value for name, value in options.items() if name != "along"})


ROC = Curve("ROC curves", "False positive rate", "Recall", np.linspace(0, 1, POINTS) ** 3, _roc)
PRECISION_RECALL = Curve(
    "Precision and recall", "Recall", "Edge precision", np.linspace(0, 1, POINTS), _precision_recall
)
DIFFERENCE_ROC = DifferenceCurve("ROC curves of differences", "False positive rate", "Recall", ROC.x, _roc)
POWER = DifferenceCurve("Power to find differences", "False share", "Power", np.linspace(0, 1, POINTS), _power)
