"""What NumPy would convert in silence is refused by every public estimator."""

import numpy as np
import pandas as pd
import pytest

from fusedbench import estimators as e

ROWS = np.random.default_rng(0).standard_normal((2, 12, 3))
COVARIANCES, TARGETS, PENALTY, SIZES = ROWS.mT @ ROWS / 12, np.stack([np.eye(3)] * 2), 1 + np.eye(2), [12, 12]
OF_SAMPLES = {
    "cv_score": lambda samples, targets=TARGETS: e.cv_score(samples, PENALTY, targets),
    "select_penalty": lambda samples, targets=TARGETS: e.select_penalty(samples, targets).precision,
    "score_test": lambda samples, targets=TARGETS: e.score_test(samples, PENALTY, targets, permutations=3).statistic,
    "edge_tests": lambda samples: e.edge_tests(samples).p_value,
    "class_laplacian": e.class_laplacian,
    "bmggm": lambda samples: e.bmggm(samples, 20, 10).precision,
}
OF_COVARIANCES = {
    "fused_ridge": lambda stack, targets=TARGETS: e.fused_ridge(stack, SIZES, PENALTY, targets).precision,
    "make_targets": lambda stack: e.make_targets("class_diagonal", stack, SIZES),
    "joint_lasso": lambda stack: e.joint_lasso(stack, 0.1, 0.1).precision,
    "lasich": lambda stack: e.lasich(stack, SIZES, 2 * np.eye(2) - 1, 1, 1).precision,
}
OF_PRECISIONS = {
    "decompose_covariance": lambda stack: e.decompose_covariance(stack, 0, 1),
    "partial_correlations": e.partial_correlations,
    "select_edges": lambda stack: e.select_edges(stack, "top", 1),
}
CALLS = OF_SAMPLES | OF_COVARIANCES | OF_PRECISIONS


def good(name):
    return ROWS if name in OF_SAMPLES else COVARIANCES


def frames(arrays, *columns):
    return [pd.DataFrame(array, columns=names and list(names)) for array, names in zip(arrays, columns, strict=True)]


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize(
    ("first", "second", "message"),
    [("abc", "acb", "another order.*'c', not 'b'"), ("abc", "abd", "other variables"), (None, (1, 0, 2), "order")],
)
def test_frames_with_other_columns_are_refused(name, first, second, message):
    with pytest.raises(ValueError, match=message):
        CALLS[name](frames(good(name), first, second))


@pytest.mark.parametrize("name", ["cv_score", "select_penalty", "fused_ridge"])
def test_targets_must_name_the_same_variables(name):
    with pytest.raises(ValueError, match=r"targets\[0\] has its variables in another order"):
        CALLS[name](frames(good(name), "abc", "abc"), frames(TARGETS, "cba", "cba"))


@pytest.mark.parametrize("name", ["cv_score", "fused_ridge"])
def test_frames_that_agree_and_empty_masks_change_nothing(name):
    expected = CALLS[name](good(name))
    for given in (frames(good(name), "abc", "abc"), frames(good(name), None, "abc"), np.ma.array(good(name))):
        np.testing.assert_allclose(CALLS[name](given, frames(TARGETS, None, "abc")), expected)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("container", [list, np.ma.array])
def test_masked_values_are_refused(name, container):
    with pytest.raises(ValueError, match="masked"):
        CALLS[name](container(np.ma.masked_equal(good(name), good(name)[1, 0, 0])))


@pytest.mark.parametrize("call", [e.pilot_target, lambda pilot: e.graph_target(pilot, [(0, 1)])])
def test_masked_pilot_data_are_refused(call):
    with pytest.raises(ValueError, match="masked"):
        call(np.ma.masked_less(ROWS[0], -1))


def test_masked_correlations_are_refused():
    with pytest.raises(ValueError, match="masked"):
        e.local_fdr(np.ma.masked_less(np.tanh(ROWS.ravel()), -0.5))


@pytest.mark.parametrize("name", OF_COVARIANCES)
@pytest.mark.parametrize(
    "matrix", [-np.eye(3), [[1, 2, 0], [2, 1, 0], [0, 0, 1e12]], [[0, 1, 0], [1, 1, 0], [0, 0, 1]]]
)
def test_an_indefinite_covariance_is_refused(name, matrix):
    with pytest.raises(ValueError, match=r"covariances\[1\] is not positive semidefinite"):
        CALLS[name]([np.eye(3), matrix])


def test_a_singular_covariance_may_have_been_rounded():
    rows = np.random.default_rng(0).standard_normal((1, 4, 60)) * np.append(0, np.geomspace(1e-2, 1e2, 59))
    stored = (rows.mT @ rows / 4).astype(np.float32)
    assert e.fused_ridge(stored, [4], [[1]], np.eye(60)[None]).converged


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (pd.DataFrame(ROWS[0]), "is a DataFrame: give a list"),
        ({"a": ROWS[0], "b": ROWS[1]}, "is a dict: give a list"),
        (ROWS * 1j, "real numbers.*complex"),
        ([pd.DataFrame({"x": [1, 2], "id": ["p1", "p2"]})] * 2, r"samples\[0\] must hold real numbers.*p1"),
    ],
)
def test_samples_of_another_kind_are_named(samples, message):
    with pytest.raises(ValueError, match=message):
        e.cv_score(samples, PENALTY, TARGETS)
