"""The built-in metrics. Each takes a checked answer and any options, and gives one value per class."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from . import differences, graphs, losses
from .curves import DIFFERENCE_ROC, POWER, PRECISION_RECALL, ROC, Curve
from .differences import of_differences
from .graphs import of_edges
from .reference import Array

Better = Literal["lower", "higher", "neither"]


class BuiltIn(NamedTuple):
    score: Callable[..., Array]
    label: str
    better: Better
    needs_truth: bool = True
    curve: Curve | None = None


METRICS = {
    "frobenius": BuiltIn(losses.frobenius, "Frobenius loss", "lower"),
    "quadratic": BuiltIn(losses.quadratic, "Quadratic loss", "lower"),
    "kullback_leibler": BuiltIn(losses.kullback_leibler, "Kullback-Leibler loss", "lower"),
    "relative_frobenius": BuiltIn(losses.relative_frobenius, "Relative Frobenius loss", "lower"),
    "spectral": BuiltIn(losses.spectral, "Spectral loss", "lower"),
    "matrix_l1": BuiltIn(losses.matrix_l1, "Matrix L1 loss", "lower"),
    "difference_frobenius": BuiltIn(losses.difference_frobenius, "Frobenius loss of the difference", "lower"),
    "held_out_loss": BuiltIn(losses.held_out_loss, "Held-out loss", "lower", needs_truth=False),
    "classification_error": BuiltIn(losses.classification_error, "Classification error", "lower", needs_truth=False),
    "accuracy": BuiltIn(of_edges(graphs.accuracy), "Edge accuracy", "higher"),
    "empty_accuracy": BuiltIn(of_edges(graphs.empty_accuracy), "Accuracy of the empty graph", "higher"),
    "edge_precision": BuiltIn(of_edges(graphs.edge_precision), "Edge precision", "higher"),
    "recall": BuiltIn(of_edges(graphs.recall), "Edge recall", "higher"),
    "false_positive_rate": BuiltIn(of_edges(graphs.false_positive_rate), "False positive rate", "lower"),
    "false_share": BuiltIn(of_edges(graphs.false_share), "False share of edges", "lower"),
    "f1": BuiltIn(of_edges(graphs.f1), "F1 score", "higher"),
    "matthews": BuiltIn(of_edges(graphs.matthews), "Matthews correlation", "higher"),
    "edge_count": BuiltIn(graphs.edge_count, "Edges", "neither", needs_truth=False),
    "density": BuiltIn(graphs.density, "Density", "neither", needs_truth=False),
    "auc": BuiltIn(ROC.area, "Area under the ROC curve", "higher", curve=ROC),
    "average_precision": BuiltIn(PRECISION_RECALL.area, "Average precision", "higher", curve=PRECISION_RECALL),
    "differential_recall": BuiltIn(of_differences(graphs.recall), "Recall of differences", "higher"),
    "differential_false_positive_rate": BuiltIn(
        of_differences(graphs.false_positive_rate), "False positive rate of differences", "lower"
    ),
    "differential_false_share": BuiltIn(of_differences(graphs.false_share), "False share of differences", "lower"),
    "differential_matthews": BuiltIn(of_differences(graphs.matthews), "Matthews of differences", "higher"),
    "differential_precision": BuiltIn(of_differences(graphs.edge_precision), "Precision of differences", "higher"),
    "differential_count": BuiltIn(differences.count, "Differences called", "neither", needs_truth=False),
    "differential_auc": BuiltIn(DIFFERENCE_ROC.area, "ROC area of differences", "higher", curve=DIFFERENCE_ROC),
    "differential_power_area": BuiltIn(POWER.area, "Area under the power curve", "higher", curve=POWER),
    "error_where_different": BuiltIn(differences.error_where_different, "Error of true differences", "lower"),
    "error_where_equal": BuiltIn(differences.error_where_equal, "Error of absent differences", "lower"),
    "rejection_rate": BuiltIn(differences.rejection_rate, "Rejection rate", "neither", needs_truth=False),
}
