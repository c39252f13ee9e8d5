import numpy as np
import pytest

from fusedbench.estimators import joint_lasso
from fusedbench.estimators.lasso.margins import deviance_margin


def deviance(precision, held_out):
    return sum(np.sum(y @ t * y) - len(y) * np.linalg.slogdet(t)[1] for t, y in zip(precision, held_out, strict=True))


@pytest.mark.parametrize("seed", range(8))
def test_the_exact_deviance_is_within_the_margin_of_a_rough_fit(seed):
    rng = np.random.default_rng(seed)
    groups, p = rng.integers(1, 4), rng.integers(2, 15)
    mixing = (np.eye(p) + 0.7 * np.eye(p, k=1)) * rng.uniform(0.3, 3, p)
    rows = rng.standard_normal((groups, 10, p)) @ mixing
    held_out = [rng.standard_normal((m, p)) @ mixing for m in (3, 20, 0)[:groups]]
    problem = rows.mT @ rows / 10, 10 ** rng.uniform(-2, -0.5), 0.05
    rough, exact = (joint_lasso(*problem, weights=[1, 5, 0.2][:groups], tol=tol) for tol in (0.3, 1e-9))
    error = abs(deviance(rough.precision, held_out) - deviance(exact.precision, held_out))
    assert error <= deviance_margin(rough.precision, rough.residual, held_out) + 1e-6 < np.inf


@pytest.mark.parametrize("m", [2, 9])
def test_the_margin_is_nearly_reached_along_the_gradient(m):
    rows, radius = np.random.default_rng(m).standard_normal((m, 4)), 0.01 / 0.99
    gradient = rows.T @ rows - m * np.eye(4)
    moved = np.eye(4) + radius * gradient / np.linalg.norm(gradient)
    change = deviance([moved], [rows]) - deviance([np.eye(4)], [rows])
    assert 0.999 < change / deviance_margin(np.eye(4)[None], 0.01, [rows]) <= 1
