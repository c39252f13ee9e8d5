import numpy as np

from fusedbench.estimators.algebra.graded import eigh


def test_small_eigenvalues_keep_their_digits_in_any_order_of_units():
    rng = np.random.default_rng(0)
    rows = rng.standard_normal((20, 30, 8))
    plain, units = rows.mT @ rows / 30, 10 ** (rng.uniform(0, 1, (20, 8)) * np.linspace(0, 8, 20)[:, None])
    scales = units[:, :, None] * units[:, None, :]
    values, vectors = eigh(plain * scales)
    np.testing.assert_allclose((vectors / values[:, None]) @ vectors.mT * scales, np.linalg.inv(plain), atol=1e-8)
    np.testing.assert_allclose(vectors.mT @ vectors, np.broadcast_to(np.eye(8), plain.shape), atol=1e-13)
    log_det = np.linalg.slogdet(plain)[1] + 2 * np.log(units).sum(axis=1)
    np.testing.assert_allclose(np.log(values).sum(axis=1), log_det, atol=1e-8)
