import numpy as np
import pytest

from fusedbench.estimators.algebra.batches import inverses
from fusedbench.estimators.algebra.inverse import invert


def covariances(rng, count, p):
    rows = rng.standard_normal((count, 2 * p + 3, p))
    return rows.mT @ rows / p


@pytest.mark.parametrize("p", [1, 2, 7, 8, 9, 16, 17, 50, 130])
@pytest.mark.parametrize(("kind", "error"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_inverses_are_accurate_in_any_units(p, kind, error):
    rng = np.random.default_rng(p)
    plain, units = covariances(rng, 3, p), 10 ** rng.uniform(-4, 4, p)
    scales = np.outer(units, units)
    found = invert((plain * scales).astype(kind))
    assert found.dtype == kind
    np.testing.assert_allclose(found * scales, np.linalg.inv(plain), rtol=0, atol=error)


@pytest.mark.parametrize("place", [0, 7, 10])
@pytest.mark.parametrize("entry", [0.0, -1.0, np.nan])
def test_a_stack_with_one_matrix_that_is_not_definite_has_no_inverse(place, entry):
    stack = covariances(np.random.default_rng(0), 2, 11)
    stack[1, place, place] = entry
    assert invert(stack) is None


@pytest.mark.parametrize("rank", [1, 2, 5])
def test_a_batch_gets_its_inverses_and_determinants(rank):
    matrices = covariances(np.random.default_rng(0), 2 * 9, rank).reshape(2, 9, rank, rank)
    found, pivots = inverses(np.moveaxis(matrices, 1, -1).copy())
    np.testing.assert_allclose(np.moveaxis(found, -1, 1), np.linalg.inv(matrices), atol=1e-12)
    np.testing.assert_allclose(pivots.prod(axis=1), np.linalg.det(matrices))
