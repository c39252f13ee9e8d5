"""The dotted name of the edge tests."""

from ..networks.methods import edge_tests

tested = edge_tests
