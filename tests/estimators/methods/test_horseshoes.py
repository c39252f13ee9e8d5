"""The horseshoes as methods of a study."""

import numpy as np
import pytest

from fusedbench.estimators.methods import horseshoes

UNITS = np.array([0.01, 1, 5, 300])
TRUTH = np.eye(4) + 0.4 * (np.eye(4, k=1) + np.eye(4, k=-1))
SAMPLES = list(np.random.default_rng(0).multivariate_normal(np.zeros(4), np.linalg.inv(TRUTH), (2, 4000)) * UNITS)


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (horseshoes.mode, {"form": "model"}),
        (horseshoes.mode, {"form": "model", "by_class": True}),
        (horseshoes.sampled, {"level": 0.999}),
        (horseshoes.sampled, {"level": 0.999, "center": True, "standardize": True}),
    ],
)
def test_many_samples_give_the_truth_in_the_datas_units(method, params):
    method.warm_up()
    method.check([4000, 4000], 4, **params)
    estimate, edges = method(SAMPLES, **params), TRUTH == 0.4
    assert estimate.converged
    assert abs(estimate.precision * np.outer(UNITS, UNITS) - TRUTH).max() < 0.1
    assert (estimate.edges == edges).all()
    assert estimate.edge_score[:, edges].min() > estimate.edge_score[:, TRUTH == 0].max()


@pytest.mark.parametrize(
    ("method", "sizes", "params", "message"),
    [
        (horseshoes.mode, [5, 5], {"tau_sq": [1, 2, 3]}, "tau_sq:"),
        (horseshoes.mode, [5, 1], {}, "2 or more samples"),
        (horseshoes.sampled, [5], {"draws": 3}, "draws:"),
        (horseshoes.sampled, [1], {"center": True}, "center:"),
    ],
)
def test_a_study_is_refused_before_any_work(method, sizes, params, message):
    with pytest.raises(ValueError, match=message):
        method.check(sizes, 4, **params)
