import numpy as np
import pytest

from fusedbench.estimators import guo, joint_horseshoe, ssjgl
from fusedbench.estimators.methods import elastic_net, lasso
from fusedbench.experiments.study.model import Split
from fusedbench.experiments.worker.draws import split_table


def with_constant(value):
    samples = list(np.random.default_rng(0).standard_normal((2, 30, 4)))
    samples[0][:, 3] = value
    return samples


@pytest.mark.parametrize(("method", "penalties"), [(lasso.joint, (0.1, 0.1)), (elastic_net.fused, (1, 1, 1))])
def test_a_constant_is_fitted_alike_whatever_its_rounding(method, penalties):
    exact, rounded = (method(with_constant(it), *penalties, center=True, standardize=True) for it in (0.5, 0.1))
    np.testing.assert_allclose(rounded.precision, exact.precision, rtol=1e-6)


def test_a_split_leaves_no_noise_in_a_constant():
    rows = np.vstack(with_constant(0.1))
    draw = split_table(rows, Split((30, 30), "pooled"), (24, 24), np.random.default_rng(0))
    assert not draw.samples[0][:, 3].any()


def test_text_is_no_flag():
    with pytest.raises(ValueError, match="penalize_diagonal: must be true or false"):
        guo(with_constant(0), 0.1, penalize_diagonal="no")
    with pytest.raises(ValueError, match="center: must be true or false"):
        ssjgl(with_constant(0), 1, 1, 1, center="no")


def test_the_authors_horseshoe_warns_of_many_samples_and_the_models_finds_no_edge_in_noise():
    noise = np.random.default_rng(0).standard_normal((2, 1000, 10))
    with pytest.warns(RuntimeWarning, match="use form='model'"):
        joint_horseshoe(noise, 1)
    assert not joint_horseshoe(noise, form="model").edges.any()
