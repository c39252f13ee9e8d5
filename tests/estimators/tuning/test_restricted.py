"""The compiled solver of a batch takes the steps of the default solver."""

import numpy as np
import pytest

from fusedbench.estimators.ridge import newton
from fusedbench.estimators.ridge.clustering import cluster
from fusedbench.estimators.ridge.problem import Coupling, RidgeProblem
from fusedbench.estimators.tuning.refits.restricted import BatchIterate

SIZES, COUNT = np.array([4.0, 9.0, 6.0]), 5
PENALTIES = {
    "no fusion": np.diag([1.0, 2.0, 3.0]),
    "one cluster": np.full((3, 3), 4.0),
    "nested clusters": np.array([[0.5, 1e4, 2], [1e4, 1, 0], [2, 0, 3]]),
    "stiff fusion": np.full((3, 3), 1e8) - (1e8 - 1) * np.eye(3),
}


def problems(penalty, rank, decades=0):
    """Return some single problems, and their batch."""
    rng = np.random.default_rng(rank)
    rows = rng.standard_normal((COUNT, 3, rank + 3, rank)) * np.logspace(0, decades, rank)
    scatter, targets = rows.mT @ rows, np.tile(np.eye(rank), (COUNT, 3, 1, 1))
    coupling = Coupling(penalty)
    singles = [RidgeProblem(own, SIZES, coupling, aim) for own, aim in zip(scatter, targets, strict=True)]
    return singles, RidgeProblem(as_batch(scatter), SIZES, coupling, as_batch(targets))


def as_batch(stacks):
    return np.moveaxis(stacks, 0, -1).copy()


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("rank", [1, 2, 5])
def test_a_sweep_leaves_the_residual_of_the_worst_single_problem(name, rank):
    singles, batch = problems(PENALTIES[name], rank)
    clustering = cluster(SIZES, batch.coupling)
    expected = max(newton.RidgeIterate(single, clustering, single.targets).residual for single in singles)
    assert BatchIterate(batch, clustering, batch.targets).residual == pytest.approx(expected, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize(("rank", "decades"), [(1, 0), (2, 0), (5, 0), (5, 3)])
def test_the_steps_lead_to_the_estimate_of_each_single_problem(name, rank, decades):
    singles, batch = problems(PENALTIES[name], rank, decades)
    clustering, point = cluster(SIZES, batch.coupling), batch.targets
    for _ in range(60):
        iterate = BatchIterate(batch, clustering, point)
        point = iterate.advance(1e-9)
        if iterate.distortion < 1e-7:
            break
    expected = as_batch([newton.solve(single, None, tol=1e-10)[0].precision for single in singles])
    roots = np.sqrt(np.einsum("gjjn->gjn", expected))
    assert np.abs((point - expected) / (roots[:, :, None] * roots[:, None])).max() < 1e-6


def test_a_problem_that_is_not_finite_is_an_error_of_linear_algebra():
    _, batch = problems(PENALTIES["one cluster"], 2)
    batch.scatter[0, 1, 0, 3] = np.nan
    with pytest.raises(np.linalg.LinAlgError):
        BatchIterate(batch, cluster(SIZES, batch.coupling), batch.targets)
