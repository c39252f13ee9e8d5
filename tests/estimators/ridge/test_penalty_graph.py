import igraph
import numpy as np
import pytest

from fusedbench.estimators.ridge.penalty_graph import fix_penalties, product_structure
from fusedbench.estimators.ridge.structure import parse_structure

SUBTYPES = ["ABC", "III", "GCB"]


def test_example_1_has_a_ridge_penalty_per_class():
    graph = product_structure({"subtype": ["ABC", "GCB"]}, ridge="per_class")
    assert graph == [["ridge_ABC", "fusion"], ["fusion", "ridge_GCB"]]


def test_example_2_fuses_distant_levels_under_their_own_penalty():
    graph = product_structure({"stage": ["A", "B", "C"]}, ordered=["stage"], distant=True)
    r, b, ac = "ridge", "fusion", "fusion_distant"
    assert graph == [[r, b, ac], [b, r, b], [ac, b, r]]
    assert fix_penalties(graph, {ac: 0}) == product_structure({"stage": ["A", "B", "C"]}, ordered=["stage"])


def test_example_3_is_the_papers_matrix():
    r, d, s = "ridge", "fusion_DS", "fusion_ST"
    assert product_structure({"ST": ["GCB", "ABC"], "DS": ["1", "2", "3"]}) == [
        [r, d, d, s, 0, 0],
        [d, r, d, 0, s, 0],
        [d, d, r, 0, 0, s],
        [s, 0, 0, r, d, d],
        [0, s, 0, d, r, d],
        [0, 0, s, d, d, r],
    ]


def test_the_design_of_section_6_1():
    assert product_structure({"subtype": SUBTYPES}, ordered=["subtype"], ridge="per_class", fusion="per_pair") == [
        ["ridge_ABC", "fusion_ABC_III", 0],
        ["fusion_ABC_III", "ridge_III", "fusion_III_GCB"],
        [0, "fusion_III_GCB", "ridge_GCB"],
    ]


def test_the_design_of_section_6_2_is_a_kronecker_sum():
    graph = product_structure({"DS": [str(k) for k in range(11)], "ST": SUBTYPES}, ordered=["ST"])
    penalty = np.array(fix_penalties(graph, {"ridge": 2.0, "fusion_DS": 3.0, "fusion_ST": 5.0}))
    chain = np.eye(3, k=1) + np.eye(3, k=-1)
    assert np.array_equal(
        penalty, 2 * np.eye(33) + 3 * np.kron(1 - np.eye(11), np.eye(3)) + 5 * np.kron(np.eye(11), chain)
    )


def test_three_ordered_factors_give_a_lattice():
    factors = {"a": list("xy"), "b": list("xyz"), "c": list("wxyz")}
    structure = parse_structure(product_structure(factors, ordered=list(factors), fusion="shared"), 24)
    assert structure.names == ("ridge", "fusion")
    lattice = igraph.Graph.Lattice([4, 3, 2], circular=False)
    assert np.array_equal(structure.masks[1], lattice.get_adjacency().data)


def test_an_incomplete_design_is_the_induced_subgraph():
    factors = {"a": ["1", "2"], "b": ["x", "y"]}
    full = np.array(product_structure(factors), dtype=object)
    part = product_structure(factors, classes=[("2", "y"), ("1", "x"), ("1", "y")])
    assert part == full[np.ix_([3, 0, 1], [3, 0, 1])].tolist()


def test_similar_level_names_do_not_tie_penalties():
    graph = product_structure({"f": ["a b", "a-b", "a_b"]}, ridge="per_class", fusion="per_pair")
    assert len(parse_structure(graph, 3).names) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [({"ordered": ["stag"]}, "'stage'"), ({"fusion": "pairs"}, "per_pair"), ({"classes": [("C",)]}, "not one level")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        product_structure({"stage": ["A", "B"]}, **options)
