import numpy as np
import pytest

from fusedbench.estimators.tuning.quasi_newton import minimize


def test_a_wall_at_the_bound_does_not_end_the_descent():
    def function(point):
        wall = 20 * np.exp(-1e5 * point)
        return float(((point - 0.1) ** 2 + wall).sum()), 2 * (point - 0.1) - 1e5 * wall

    bounds = {"lower": np.zeros(1), "upper": np.ones(1), "reach": np.ones(1)}
    found = minimize(function, np.array([0.6]), 0.1 * np.eye(1), **bounds, gain=1e-4)
    assert found.converged
    assert found.point == pytest.approx([0.1], abs=0.02)
