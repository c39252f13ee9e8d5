import numpy as np
import pytest

from fusedbench.estimators.ridge.targets import make_targets

COVARIANCES = np.array([[[1.0, 0], [0, 4]], [[2, 2], [2, 2]]])
SIZES = [1, 3]  # The pooled covariance is [[1.75, 1.5], [1.5, 2.5]].


@pytest.mark.parametrize(
    ("name", "diagonals"),
    [
        ("zero", [[0, 0], [0, 0]]),
        ("identity", [[1, 1], [1, 1]]),
        ("class_trace", [[0.4, 0.4], [0.5, 0.5]]),
        ("class_variance", [[0.625, 0.625], [0.5, 0.5]]),
        ("class_eigenvalue", [[0.625, 0.625], [0.25, 0.25]]),
        ("class_diagonal", [[1, 0.25], [0.5, 0.5]]),
        ("pooled_trace", np.full((2, 2), 2 / 4.25)),
        ("pooled_variance", np.full((2, 2), (1 / 1.75 + 1 / 2.5) / 2)),
        ("pooled_eigenvalue", np.full((2, 2), 4.25 / (1.75 * 2.5 - 1.5**2) / 2)),
        ("pooled_diagonal", [[1 / 1.75, 0.4]] * 2),
    ],
)
def test_targets_match_values_worked_out_on_paper(name, diagonals):
    expected = [0.5 * np.diag(diagonal) for diagonal in diagonals]
    np.testing.assert_allclose(make_targets(name, COVARIANCES, SIZES, scale=0.5), expected)


def test_a_variable_without_variance_is_named():
    with pytest.raises(ValueError, match="variable 2"):
        make_targets("class_diagonal", [np.diag([1.0, 0])], [5])
