import numpy as np
import pytest

from fusedbench.simulate import planted


@pytest.mark.parametrize(("graph", "edges"), [("chain", 29), ("hubs", 27), ("random", 45), ("dense", 130)])
def test_a_class_lacks_the_absent_edges_and_nothing_else_changes(graph, edges):
    whole, thinned = planted(30, graph=graph), planted(30, graph=graph, absent=5)
    assert np.count_nonzero(np.triu(whole, 1)) == edges and (whole.diagonal() == 1).all()
    assert thinned[whole != thinned].tolist() == [0] * 10
    assert np.linalg.eigvalsh([whole, thinned]).min() > 0.09


def test_the_driven_are_independent_given_the_drivers():
    precision = planted(30, graph="drivers")
    assert np.allclose(precision[6:, 6:], np.eye(24)) and precision[:6].all()
    with pytest.raises(ValueError, match="absent"):
        planted(30, graph="drivers", absent=1)
