import numpy as np
import pytest

from fusedbench import simulate
from fusedbench.reports import style
from fusedbench.reports.fit.drawing import MOST_NODES, lay_out, network_figure
from fusedbench.reports.fit.labels import LONGEST, short_labels
from fusedbench.reports.fit.networks import Network
from fusedbench.reports.fit.nodes import Nodes


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([f"Root;k__Bacteria;p__Taxon{x}" for x in "AB"], ["p__TaxonA", "p__TaxonB"]),
        (
            ["Root;k__Bacteria;Other", "Root;k__Archaea;Other;g__", "age"],
            ["k__Bacteria;Other", "k__Archaea;Other", "age"],
        ),
        ([f"Concentration of {x} in serum (mmol/l)" for x in ("iron", "zinc")], ["iron", "zinc"]),
    ],
)
def test_labels_keep_what_tells_names_apart(names, expected):
    assert short_labels(names) == expected


def test_labels_always_differ_and_are_short():
    rng = np.random.default_rng(0)
    for _ in range(100):
        parts = ["a" * 15, "b", ";", " ", "_", "Other", "…", "g__"]
        names = sorted({"".join(rng.choice(parts, rng.integers(1, 9))) + "x" for _ in range(30)})
        labels = short_labels(names)
        assert len(set(labels)) == len(names) and all(0 < len(label) <= LONGEST for label in labels)


@pytest.mark.parametrize(
    ("p", "graph", "stem"), [(3, "chain", "W" * 19), (30, "dense", "v"), (230, "hubs", "GSK3-beta_pS")]
)
def test_every_drawn_node_is_named_and_no_names_touch(p, graph, stem):
    network = Network("class", "a", "kind = a", np.eye(p) - simulate.planted(p, graph=graph), {})
    names = [f"{stem}{j}" for j in range(p)]
    with style.styled():
        figure = network_figure([network], lay_out([network], Nodes(names, names, [""] * p)), 1)
        figure.set_dpi(170)
        boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == min(p, MOST_NODES) and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert figure.axes[0].get_title().startswith("kind = a (") and ("drawn" in figure.axes[0].get_title()) == (p > 200)
