import numpy as np
import pytest

from fusedbench.estimators import fused_ridge, make_targets
from fusedbench.estimators.arrays import sample_covariances
from fusedbench.estimators.ridge import newton
from fusedbench.estimators.ridge.problem import Coupling, RidgeProblem
from fusedbench.estimators.ridge.span import Span
from fusedbench.estimators.ridge.structure import shared_penalty


def wide_covariances(units=1.0, second=1.0):
    rng = np.random.default_rng(0)
    return sample_covariances([rng.standard_normal((n, 30)) * units * k for n, k in ((5, 1), (7, second))], center=True)


@pytest.mark.parametrize("target", ["zero", "class_trace"])
@pytest.mark.parametrize(
    ("units", "second"), [(1, 1), (np.geomspace(0.1, 10, 30), 1), (np.arange(30) > 2, 1), (1, 1e-2)]
)
def test_a_fit_in_the_span_equals_that_in_all_variables(target, units, second):
    covariances, sizes = wide_covariances(units, second)
    targets, penalty = make_targets(target, covariances, sizes), shared_penalty(0.3, 4, 2)
    assert Span.of_covariances(covariances, targets).basis.shape == (30, 10)
    whole = RidgeProblem(sizes[:, None, None] * covariances, sizes, Coupling(penalty), targets)
    expected = newton.solve(whole, None, tol=1e-11)[0].precision
    found = fused_ridge(covariances, sizes, penalty, targets).precision
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8 * np.abs(expected).max())


def test_nothing_is_reduced_that_would_not_be_exact():
    covariances, sizes = wide_covariances()
    assert Span.of_covariances(covariances, make_targets("class_diagonal", covariances, sizes)) is None
    assert Span.of_covariances(covariances.round(7), 0 * covariances) is None
    assert Span.of_covariances(covariances + 1e-9 * np.eye(30), 0 * covariances) is None
