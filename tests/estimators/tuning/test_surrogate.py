"""The two compiled parts of the approximate score, against their textbook forms."""

import numpy as np
import pytest
from scipy.optimize import nnls

from fusedbench.estimators.ridge.problem import Coupling
from fusedbench.estimators.tuning.surrogate import _nonnegative_line, _schur_complements


@pytest.mark.parametrize("groups", [2, 3, 6])
def test_eliminating_the_springs_gives_the_schur_complement(groups):
    rng = np.random.default_rng(groups)
    upper = np.triu(10 ** rng.uniform(-2, 3, (groups, groups)))
    penalty, sizes, products = upper + np.triu(upper, 1).T, rng.uniform(2, 30, groups), rng.uniform(0.1, 3, (groups, 4))
    for g in range(groups):
        for entry, found in zip(products.T, _schur_complements(g, products, sizes, penalty), strict=True):
            hessian = Coupling(penalty).matrix + np.diag(sizes * entry)
            assert found == pytest.approx(1 / np.linalg.inv(hessian)[g, g] - sizes[g] * entry[g] - penalty[g, g])


@pytest.mark.parametrize("power", [-1, 0, 0.5, 1, 3])
def test_the_line_is_that_of_nonnegative_least_squares(power):
    rng = np.random.default_rng(0)
    x, weights = rng.uniform(0.5, 4, (2, 20))
    y = x**power * rng.uniform(0.9, 1.1, 20)
    roots = np.sqrt(weights)
    expected = nnls(np.stack([roots, roots * x], axis=1), roots * y)[0]
    np.testing.assert_allclose(_nonnegative_line(x, y, weights), expected, atol=1e-10)
