"""The targeted fused elastic net: a penalty on the lasso core, between the fused ridge and the fused lasso."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_sizes, as_stack, check_variables, pool
from ..choices import check_choice
from ..parameters import check_number
from . import kernels
from .graphical import LassoFit, as_lasso_covariances, fit_problem
from .penalties import FusedPenalty, Map, off_diagonal
from .problem import MAX_ITERATIONS, LassoProblem, Stopping
from .triangles import pack


@dataclass(frozen=True)
class ElasticPenalty(FusedPenalty):
    """A lasso, a ridge and a fusion of either ``kind``, all on the estimate less its ``(G, p, p)`` targets."""

    ridge: float
    kind: str
    targets: Array

    is_seminorm: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "ridge", check_number("ridge", self.ridge, at_least=0))
        check_choice("kind", self.kind, ("lasso", "ridge"))

    def within(self, block: NDArray[np.intp]) -> Self:
        return replace(super().within(block), targets=self.targets.take(block, axis=1).take(block, axis=2))

    def guess_variances(self, variances: Array, weights: Array) -> Array:
        """Return those of each variable's own ridge estimate. Under fusion, a constant one borrows from the others."""
        if np.any(self.fusion):
            variances = np.maximum(variances, pool(variances, weights) / 10)
        if self.ridge == 0:
            return variances
        ridges = self.ridge / weights[:, None]
        shifted = variances - ridges * self.targets.diagonal(axis1=1, axis2=2)
        larger = (np.abs(shifted) + np.sqrt(shifted**2 + 4 * ridges)) / 2
        return np.where(shifted > 0, larger, ridges / larger)

    def free_sets(self, groups: int) -> NDArray[np.bool_]:
        return np.zeros((0, groups), dtype=bool) if self.ridge > 0 else super().free_sets(groups)

    def value(self, precision: Array) -> float:
        deviations = precision - self.targets
        sizes = self.sparsity * off_diagonal(np.abs(deviations)) + self.ridge / 2 * deviations**2
        return float(sizes.sum() + (self.fusion * self.couplings(precision)).sum())

    def couplings(self, precision: Array) -> Array:
        deviations = precision - self.targets
        if self.kind == "lasso":
            return super().couplings(deviations)
        return len(deviations) / 2 * ((deviations - deviations.mean(axis=0)) ** 2).sum(axis=0)

    def proximal_map(self, steps: Array, units: float | Array = 1.0) -> Map:
        targets, ridges = pack(self.targets) * units, self.ridge * steps / units
        if self.kind == "lasso":  # A ridge beside a seminorm only scales the seminorm's map.
            fused_lasso = super().proximal_map(steps)
            return lambda values: targets + fused_lasso(values - targets) / (1 + ridges)
        thresholds, pulls = self._scaled_levels(steps)
        pulls /= units
        return lambda values: targets + kernels.ridge_fused(values - targets, thresholds, ridges, pulls)


def fused_elastic_net(
    covariances: ArrayLike,
    sizes: ArrayLike,
    sparsity: float,
    ridge: float,
    fusion: float,
    kind: str = "lasso",
    *,
    targets: ArrayLike | None = None,
    tol: float = 1e-6,
    max_iterations: int = MAX_ITERATIONS,
) -> LassoFit:
    """Fit the targeted fused elastic net, with lasso or ridge fusion, to ``(G, p, p)`` covariances.

    With ``D_g = P_g - T_g`` for the targets ``T_g``, the estimate minimises::

        sum_g n_g [tr(S_g P_g) - log det P_g] + sparsity * sum_g sum_{j != k} |D_g[j, k]|
            + ridge / 2 * sum_g |D_g|^2 + fusion * sum_{g < h} R(D_g - D_h)

    ``R`` sums the absolute entries for ``kind="lasso"``, and half their squares for ``kind="ridge"``. With ridge fusion
    and no sparsity this is ``fused_ridge``. With lasso fusion, no ridge and no targets, it is ``joint_lasso`` with
    ``weights=sizes``.

    A converged fit is proven to be within ``tol`` of the optimum, relatively, in each class's Frobenius norm.

    Parameters
    ----------
    covariances : (G, p, p) array
        Each class's sample covariance.
    sizes : (G,) array
        The number of samples in each class.
    sparsity, ridge, fusion : float
        The three penalties, 0 or more.
    kind : str
        Of the fusion: ``lasso`` or ``ridge``.
    targets : (G, p, p) array, optional
        What each class is shrunk to, as from ``make_targets``. They are zero by default.
    tol, max_iterations
        When to stop. A fit that stops short warns, and has ``converged`` false.

    Returns
    -------
    LassoFit
        ``precision`` (G, p, p), ``converged``, ``residual``, ``iterations`` and ``objective``.

    References
    ----------
    Proposed as further work by Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020).
    """
    stack = as_lasso_covariances(covariances)
    aims = np.zeros_like(stack) if targets is None else as_stack(targets, "targets", shape=stack.shape)
    check_variables(covariances=covariances, targets=targets)
    problem = LassoProblem(stack, as_sizes(sizes, len(stack)), Stopping(tol, max_iterations))
    return fit_problem(problem, ElasticPenalty(sparsity, fusion, ridge, kind, aims), "the fused elastic net")
