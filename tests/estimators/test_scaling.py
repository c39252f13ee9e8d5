import numpy as np
import pytest

from fusedbench import estimators
from fusedbench.estimators.scaling import Scaling


def samples():
    rng = np.random.default_rng(0)
    return [3 + rng.standard_normal((n, 3)) * [1, 10, 100] for n in (7, 12)]


def test_class_scaling_gives_z_scores():
    for rows, scores in zip(
        samples(), Scaling.of(samples(), center=True, scale="class", ddof=1).apply(samples()), strict=True
    ):
        assert np.allclose(scores, (rows - rows.mean(axis=0)) / rows.std(axis=0, ddof=1))


def test_pooled_scaling_gives_all_classes_the_deviations_within_classes():
    scaling = Scaling.of(samples(), center=True, scale="pooled")
    within = np.vstack([rows - rows.mean(axis=0) for rows in samples()]).std(axis=0)
    assert np.allclose(scaling.deviations, [within, within])


@pytest.mark.parametrize("scale", ["none", "pooled", "class"])
def test_restoring_the_inverse_covariance_undoes_the_scaling(scale):
    scaling = Scaling.of(samples(), center=True, scale=scale)
    inverses = np.stack([np.linalg.inv(np.cov(rows.T)) for rows in scaling.apply(samples())])
    assert np.allclose(scaling.restore(inverses), [np.linalg.inv(np.cov(rows.T)) for rows in samples()])


def test_a_constant_variable_becomes_exactly_zero_and_keeps_its_units():
    rows = [np.column_stack([np.full(7, 0.1), np.arange(7.0)])]
    scaling = Scaling.of(rows, center=True, scale="class")
    assert scaling.deviations[0, 0] == 1
    assert not scaling.apply(rows)[0][:, 0].any()


def test_covariances_in_place_of_samples_get_a_warning():
    with pytest.warns(UserWarning, match="covariances"):
        estimators.class_laplacian(np.stack([np.cov(rows.T) for rows in samples()]))
