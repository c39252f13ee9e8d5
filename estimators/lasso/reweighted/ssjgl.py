"""The spike-and-slab joint graphical lasso of Li, McCormick and Clark, by EM along a ladder of spikes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array, as_samples, diagonal_roots, sample_covariances, symmetrize
from ...choices import check_choice, check_flags
from ...errors import InputError
from ...parameters import check_number
from ..penalties import Penalty, joint_penalty, off_diagonal
from ..problem import LassoProblem, Stopping
from .descent import Descent, descend, warn_unconverged

MAX_ROUNDS = 500

_LADDER = tuple(np.linspace(1e-4, 1e-2, 10).tolist())


@dataclass(frozen=True)
class SpikeSlabFit:
    """An SSJGL estimate, at the last rung of the ladder."""

    precision: Array
    """``(G, p, p)``, positive definite, with exact zeros."""
    edge_probability: Array
    """``(p, p)``: that a pair's size comes from the slab, given the estimate. The classes share it."""
    difference_probability: Array
    """``(p, p)``: the same for its coupling. Unless ``doubly``, the two are equal."""
    converged: bool
    iterations: int
    """The number of EM iterations, over all rungs."""

    @property
    def edge_score(self) -> Array:
        """``(G, p, p)``: ranks a class's edges above its other pairs, and each kind by ``edge_probability``."""
        return off_diagonal((self.precision != 0) + self.edge_probability) / 2


@dataclass(frozen=True)
class Prior:
    """The checked parameters of ``ssjgl``, with ``v0`` as the whole ladder."""

    lambda0: float
    lambda1: float
    lambda2: float
    penalty: str
    doubly: bool
    v0: ArrayLike
    v1: float
    a: float
    b: float
    c: float

    def __post_init__(self) -> None:
        check_choice("penalty", self.penalty, ("fused", "group"))
        if self.doubly not in (True, False):
            raise InputError(f"must be true or false, got {self.doubly!r}", key="doubly")
        for name in "lambda0", "lambda2":
            check_number(name, getattr(self, name), at_least=0)
        for name in "lambda1", "v1", "c":
            check_number(name, getattr(self, name), above=0)
        for name in "a", "b":  # Below 1, the Beta prior has no mode.
            check_number(name, getattr(self, name), at_least=1)
        if not (self.ladder and all(0 < spike <= self.v1 for spike in self.ladder)):
            raise InputError(
                f"must be one or more numbers above 0, and at most v1 = {self.v1}; got {self.v0!r}", key="v0"
            )

    @property
    def ladder(self) -> list[float]:
        rungs = np.atleast_1d(np.asarray(self.v0, dtype=object)).tolist()
        return [float(spike) if isinstance(spike, Real) else np.nan for spike in rungs]


def ssjgl(
    samples: Sequence[ArrayLike] | Array,
    lambda0: float,
    lambda1: float,
    lambda2: float,
    *,
    penalty: str = "fused",
    doubly: bool = False,
    v0: ArrayLike = _LADDER,
    v1: float = 1.0,
    a: float = 1.0,
    b: float = 1.0,
    c: float = 0.1,
    center: bool = True,
    tol: float = 1e-6,
    max_iterations: int = MAX_ROUNDS,
) -> SpikeSlabFit:
    """Find a posterior mode of the spike-and-slab joint graphical lasso of Li, McCormick and Clark (2019).

    A pair of variables has the size ``A = sum_g |P_g[j, k]|``, and the coupling ``B`` of the fused or the group lasso.
    Its prior mixes densities proportional to ``exp(-lambda1 * A / u - lambda2 * B / w)``, where ``u`` and ``w`` are the
    spike ``v0`` or the slab ``v1``. Each EM iteration minimises, to convergence::

        sum_g n_g [tr(S_g P_g) - log det P_g] + lambda0 * sum_g tr(P_g)
            + sum_{j != k} [lambda1 * E(1 / u) * A + lambda2 * E(1 / w) * B]

    The defaults of the prior are the authors'.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class. They are not scaled.
    lambda0, lambda1, lambda2 : float
        The penalties on the diagonal, the sizes and the couplings.
    penalty : str
        ``fused`` or ``group``.
    doubly : bool
        Whether a pair's size can come from the slab while its coupling comes from the spike.
    v0 : float or sequence of floats
        The ladder of spikes, in the order in which they are fitted. The last fit is the answer.
    v1 : float
        The slab.
    a, b : float
        The Beta prior of the slab's share, each 1 or more.
    c : float
        Each rung starts from the inverse of the covariance plus ``c I``, less the pairs that the last rung dropped.
    center : bool
        Whether to subtract each class's means.
    tol, max_iterations
        A rung ends when no entry moves by more than ``tol * sqrt(P_jj P_kk)``. If one stops short, the fit warns and
        has ``converged`` false.

    Returns
    -------
    SpikeSlabFit
        ``precision`` and ``edge_score`` (G, p, p), ``edge_probability`` and ``difference_probability`` (p, p),
        ``converged`` and ``iterations``.

    References
    ----------
    Li, McCormick and Clark, Proceedings of the 36th International Conference on Machine Learning (2019).
    """
    check_flags(center=center)
    prior = Prior(lambda0, lambda1, lambda2, penalty, doubly, v0, v1, a, b, c)
    classes = as_samples(samples, at_least=2 if center else 1)
    fit, descent = solve(*sample_covariances(classes, center=center), prior, center, Stopping(tol, max_iterations))
    warn_unconverged("a rung of SSJGL", descent)
    return fit


def solve(
    covariances: Array, sizes: Array, prior: Prior, center: bool, stopping: Stopping
) -> tuple[SpikeSlabFit, Descent]:
    """Fit checked arguments, without a warning. The descent is that of a rung which stopped short, if one did."""
    problem = LassoProblem(symmetrize(covariances), sizes, stopping, penalize_diagonal=True)
    unbiased = covariances * (sizes / (sizes - 1))[:, None, None] if center else covariances
    first = fresh = symmetrize(np.linalg.inv(unbiased + prior.c * np.eye(covariances.shape[1])))
    solution, failed, rounds = None, None, 0
    for spike in prior.ladder:
        mixture = _Mixture(prior, spike)
        descent = descend(problem, mixture.reweigh, _distance, first, solution)
        solution, rounds = descent.solution, rounds + descent.rounds
        if not descent.converged:
            failed = descent
        precision = solution.precision
        # As in the authors' code, the next rung starts without the pairs that a usable estimate has dropped.
        informative = off_diagonal(precision).any(axis=(1, 2)) & (np.trace(precision, axis1=1, axis2=2) > 1)
        first = np.where(informative[:, None, None] & (precision == 0) & (mixture.edge <= 0.5), 0.0, fresh)
    return SpikeSlabFit(precision, mixture.edge, mixture.difference, failed is None, rounds), failed or descent


class _Mixture:
    """The E step at one spike, with the slab's two shares, which it updates."""

    edge: Array
    difference: Array

    def __init__(self, prior: Prior, spike: float) -> None:
        self._prior, self._spike = prior, spike
        self._kind = joint_penalty(prior.penalty, 0, 0)
        self._shares = np.full(2, prior.a / (prior.a + prior.b))

    def reweigh(self, precision: Array) -> Penalty:
        prior, spike, (groups, p, _) = self._prior, self._spike, precision.shape
        gap, log_ratio = 1 / spike - 1 / prior.v1, np.log(spike / prior.v1)
        terms = groups * (groups - 1) / 2 if prior.penalty == "fused" else 1
        # The logarithms of the slab's density over the spike's.
        size = prior.lambda1 * gap * np.abs(precision).sum(axis=0) + groups * log_ratio
        coupling = prior.lambda2 * gap * self._kind.couplings(precision) + terms * log_ratio
        with np.errstate(divide="ignore"):
            slab, no_slab = np.log(self._shares), np.log1p(-self._shares)
        if prior.doubly:
            states = [no_slab.sum(), slab[0] + no_slab[1] + size, slab.sum() + size + coupling]
        else:
            states = [no_slab[0], -np.inf, slab[0] + size + coupling]
        logs = np.stack(np.broadcast_arrays(*states))
        weights = np.exp(logs - logs.max(axis=0))
        weights = off_diagonal(weights / weights.sum(axis=0))
        self.edge, self.difference = np.minimum(weights[1] + weights[2], 1), weights[2]
        if p > 1:  # as in the authors' code, each pair counts twice
            counts = np.array([self.edge.sum(), self.difference.sum()])
            self._shares = np.minimum((prior.a - 1 + counts) / (prior.a + prior.b - 2 + p * (p - 1)), 1)
        sparsity = prior.lambda1 * ((1 - self.edge) / spike + self.edge / prior.v1)
        np.fill_diagonal(sparsity, prior.lambda0)
        fusion = prior.lambda2 * ((1 - self.difference) / spike + self.difference / prior.v1)
        return replace(self._kind, sparsity=sparsity, fusion=off_diagonal(fusion))


def _distance(new: Array, old: Array) -> float:
    return float((np.abs(new - old) / diagonal_roots(new)).max())
