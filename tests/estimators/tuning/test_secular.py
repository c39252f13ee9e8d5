import numpy as np
import pytest

from fusedbench.estimators.tuning.secular import downdated_spectra


@pytest.mark.parametrize("poles", [[3, -1, 0.5, 7, 2], [1, 1, 1, 4, 4], [0, 0, 0, 0, 0], [2]])
def test_matches_lapack_in_even_units(poles):
    poles = np.array(poles, dtype=float)
    rows = np.random.default_rng(0).standard_normal((4, len(poles)))
    rows[0, 1:2] = 0
    for row, values, shares in zip(rows, *downdated_spectra(poles, rows**2), strict=True):
        expected, vectors = np.linalg.eigh(np.diag(poles) - np.outer(row, row))
        np.testing.assert_allclose(values, expected, atol=1e-11)
        assert shares @ np.cos(values) == pytest.approx((row @ vectors) ** 2 @ np.cos(expected), abs=1e-10)


def test_keeps_the_determinant_and_the_inverse_over_many_decades():
    poles = np.geomspace(1e-8, 1e16, 7)
    squares = poles * np.random.default_rng(0).uniform(0, 0.1, (5, 7))
    values, shares = downdated_spectra(poles, squares)
    leverage = (squares / poles).sum(axis=1)
    np.testing.assert_allclose(values.prod(axis=1), poles.prod() * (1 - leverage), rtol=1e-10)
    np.testing.assert_allclose((shares / values).sum(axis=1), leverage / (1 - leverage), rtol=1e-10)
