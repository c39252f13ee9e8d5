import numpy as np
import pytest

from fusedbench.estimators.algebra import eigen


def with_spectrum(rng, values):
    vectors = np.linalg.qr(rng.standard_normal((len(values), len(values))))[0]
    matrix = (vectors * values) @ vectors.T
    return (matrix + matrix.T) / 2


def awkward_matrices(rng, p):
    noise, steps = rng.standard_normal((p, p)), np.arange(p)
    path = np.eye(p, k=1) + np.eye(p, k=-1)
    yield from (noise + noise.T, np.zeros((p, p)), np.eye(p), np.ones((p, p)), np.diag(rng.standard_normal(p)), path)
    yield np.diag(np.abs(steps - p // 2)) + path  # Wilkinson's matrix has eigenvalues in close pairs.
    yield np.eye(p) + 1e-16 * (noise + noise.T)
    yield with_spectrum(rng, rng.choice([-1.0, 0.0, 1.0], p))
    yield with_spectrum(rng, 1 + 1e-9 * steps)
    yield with_spectrum(rng, np.logspace(0, -30, p))
    units = 10 ** rng.uniform(-8, 8, p)
    yield (noise + noise.T) * np.outer(units, units)


@pytest.mark.parametrize("p", [1, 2, 3, 7, 8, 9, 33, 120, 200])
@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_the_kernel_is_as_accurate_as_lapack(p, scale):
    for matrix in awkward_matrices(np.random.default_rng(p), p):
        (values,), (rows,), converged = eigen._decompose(scale * matrix[None])
        expected = np.linalg.eigvalsh(matrix)
        allowed = 1e-15 * (10 + p) * np.abs(expected).max()
        assert converged
        np.testing.assert_allclose(values / scale, expected, rtol=0, atol=allowed)
        np.testing.assert_allclose((rows.T * (values / scale)) @ rows, matrix, rtol=0, atol=allowed)
        np.testing.assert_allclose(rows @ rows.T, np.eye(p), rtol=0, atol=1e-15 * (10 + p))


@pytest.mark.parametrize("shape", [(5, 5), (2, 3, 5, 5), (201, 201)])
def test_any_stack_is_answered_in_the_shapes_of_numpy(shape):
    noise = np.random.default_rng(0).standard_normal(shape)
    matrices = noise + noise.mT
    values, vectors = eigen.eigh(matrices)
    np.testing.assert_allclose(matrices @ vectors, vectors * values[..., None, :], atol=1e-11)


@pytest.mark.parametrize("entry", [np.nan, np.inf])
def test_a_matrix_that_is_not_finite_is_left_to_lapack(entry):
    assert not eigen._decompose(np.full((1, 3, 3), entry))[2]
