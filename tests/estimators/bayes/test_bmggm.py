import itertools

import numpy as np
import pytest
from scipy.special import gammaln

from fusedbench.estimators import bmggm

PAIRS = list(itertools.combinations(range(4), 2))


def log_constant(edges, freedom, rate, rng, draws=20_000):
    """The G-Wishart normalising constant on 4 nodes, by the Monte Carlo method of Atay-Kayis and Massam (2005)."""
    root = np.linalg.cholesky(np.linalg.inv(rate)).T
    later, degree = (np.array([sum(j in edge[:k] for edge in edges) for j in range(4)]) for k in (1, 2))
    psi, phi, squares = np.zeros((draws, 4, 4)), np.zeros((draws, 4, 4)), np.zeros(draws)
    for j, k in itertools.combinations_with_replacement(range(4), 2):
        known = psi[:, j, j:k] @ root[j:k, k]
        if j == k:
            psi[:, j, k] = np.sqrt(rng.chisquare(freedom + later[j], draws))
        elif (j, k) in edges:
            psi[:, j, k] = rng.standard_normal(draws)
        else:
            psi[:, j, k] = (-(phi[:, :j, j] * phi[:, :j, k]).sum(axis=1) / phi[:, j, j] - known) / root[k, k]
            squares += psi[:, j, k] ** 2
        phi[:, j, k] = known + psi[:, j, k] * root[k, k]
    half = (freedom + later) / 2
    terms = (
        half * np.log(2) + later / 2 * np.log(2 * np.pi) + gammaln(half) + (freedom + degree) * np.log(root.diagonal())
    )
    return terms.sum() + np.log(np.exp(-squares / 2).mean())


def test_three_nodes_match_enumeration(reference):
    (case,) = reference("bmggm")
    posterior = bmggm(case["samples"])
    np.testing.assert_allclose(
        posterior.edge_probability[:, *np.transpose(case["edges"])], case["edge_probability"], atol=0.01
    )
    assert posterior.converged


def test_four_nodes_with_a_cycle_match_enumeration():
    rng = np.random.default_rng(0)
    cycle = np.eye(4) + 0.45 * (np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0))
    rows = rng.multivariate_normal(np.zeros(4), np.linalg.inv(cycle), 40)
    graphs = np.array(list(itertools.product([0, 1], repeat=6)))
    logs = []
    for graph in graphs:
        edges = list(itertools.compress(PAIRS, graph))
        evidence = log_constant(edges, 43, np.eye(4) + rows.T @ rows, rng) - log_constant(edges, 3, np.eye(4), rng)
        logs.append(evidence + graph.sum() * np.log(0.2 / 0.8))  # With one class, an edge's prior is its mean, 0.2.
    weights = np.exp(logs - np.max(logs)) / np.exp(logs - np.max(logs)).sum()
    assert weights[(graphs == [1, 0, 1, 1, 0, 1]).all(axis=1)] > 0.1
    found = bmggm([rows], 60_000, 1_000).edge_probability[0, *np.transpose(PAIRS)]
    np.testing.assert_allclose(found, weights @ graphs, atol=0.015)


def test_without_data_it_returns_the_prior():
    rng, count = np.random.default_rng(0), 200_000
    mean, theta = rng.beta(1, 4, count), rng.gamma(2, 1 / 5, count) * (rng.random(count) > 0.1)
    odds = mean / (1 - mean)
    both = odds**2 * np.exp(2 * theta)
    inclusion = np.mean((odds + both) / (1 + 2 * odds + both))
    posterior = bmggm(np.zeros((2, 0, 4)), 60_000, 1_000)
    np.testing.assert_allclose(posterior.edge_probability[:, *np.transpose(PAIRS)], inclusion, atol=0.012)
    assert posterior.similarity[0, 1] == pytest.approx(0.9 * 2 / 5, abs=0.015)
    # Under G-Wishart(3, I) a diagonal entry has the mean 3 plus its node's degree.
    np.testing.assert_allclose(posterior.precision, [np.eye(4) * (3 + 3 * inclusion)] * 2, atol=0.08)


def test_a_certain_edge_gives_the_wishart_mean():
    rows = np.random.default_rng(1).standard_normal((50, 2)) @ [[1, 0.9], [0, 0.4]]
    posterior = bmggm([rows], 20_000, 1_000)
    np.testing.assert_allclose(
        posterior.precision[0], (3 + 50 + 1) * np.linalg.inv(np.eye(2) + rows.T @ rows), rtol=0.02
    )


def test_a_seed_fixes_the_chain_and_a_short_one_is_flagged():
    samples = np.random.default_rng(2).standard_normal((2, 3, 12))
    with pytest.warns(RuntimeWarning, match="mixed poorly"):
        first, again, other = (bmggm(samples, 30, 10, seed) for seed in (1, 1, 2))
    assert np.array_equal(first.precision, again.precision) and not np.array_equal(first.precision, other.precision)
    assert not first.converged
    with pytest.raises(ValueError, match="includes burn_in"):
        bmggm(samples, iterations=1000)
