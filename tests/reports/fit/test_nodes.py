"""Labels, colours and legends."""

from xml.etree import ElementTree

import numpy as np

from fusedbench.reports.fit.drawing import lay_out, network_figure
from fusedbench.reports.fit.networks import Network
from fusedbench.reports.fit.nodes import Nodes
from fusedbench.reports.tables import Table

WEIGHT = np.array([[0, 0.5, 0], [0.5, 0, -0.2], [0, -0.2, 0]])
NETWORK = Network("tested", "a", "a", WEIGHT, {"size": WEIGHT}, "Size", ("higher in ill", "higher in well"))
NODES = Nodes(["p1", "p2", "p3"], ["TP53", "p2", "EGFR"], ["_repair", "growth", ""])


def legends(nodes):
    figure = network_figure([NETWORK], lay_out([NETWORK], nodes), 0.5)
    every = [figure.axes[0].get_legend(), *figure.legends]
    return figure, [[text.get_text().strip() for text in legend.texts] for legend in every]


def test_the_legends_give_the_classes_the_widths_and_the_groups():
    figure, (signs, widths, groups) = legends(NODES)
    assert signs == ["higher in ill", "higher in well"] and groups == ["_repair", "growth", "other"]
    assert widths == ["Size:", "0.1", "0.25", "0.5"]
    assert figure.legends[0].get_lines()[-1].get_linewidth() == figure.axes[0].collections[0].get_linewidth()[0]
    assert [text.get_text() for text in figure.axes[0].texts] == NODES.labels


def test_colours_are_used_as_they_are():
    nodes = Nodes(NODES.names, NODES.names, ["Red", "#00aa00", ""])
    assert nodes.marks == {"Red": ("Red", "o"), "#00aa00": ("#00aa00", "o")} and len(legends(nodes)[1]) == 2


def test_tables_and_graphml_carry_the_labels():
    table = NODES.labelled(Table("edges", "Edges", NETWORK.rows(NODES.names)))
    assert table.rows[0]["variable"] == "p1" and table.rows[0]["label"] == "TP53"
    assert table.shown[1]["other_variable"] == "EGFR (p3)"
    keys = ElementTree.fromstring(NETWORK.graphml(NODES.attributes())).findall("{*}key")
    assert sorted(key.get("attr.name") for key in keys) == ["group", "label", "name", "name", "size"]
    assert len({key.get("id") for key in keys}) == len(keys)
