"""The joint graphical lassos: fused, group and LASICH."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, as_covariances, as_sizes
from ..errors import InputError
from .admm import is_definite
from .laplacian import ClassGraph
from .penalties import LaplacianPenalty, Penalty, joint_penalty
from .problem import MAX_ITERATIONS, LassoProblem, Stopping


@dataclass(frozen=True)
class LassoFit:
    """A joint lasso estimate."""

    precision: Array
    """``(G, p, p)``, positive definite, with exact zeros."""
    converged: bool
    residual: float
    """The KKT residual ``r``. If ``r < 1``, no class is further than ``r / (1 - r)``, relatively, from its optimum."""
    iterations: int
    """Zero if screening alone showed the estimate to be diagonal."""
    objective: float


def joint_lasso(
    covariances: ArrayLike,
    sparsity: float | Array,
    fusion: float | Array,
    kind: str = "fused",
    *,
    weights: ArrayLike | None = None,
    penalize_diagonal: bool = False,
    tol: float = 1e-6,
    max_iterations: int = MAX_ITERATIONS,
) -> LassoFit:
    """Fit the fused or group graphical lasso of Danaher, Wang and Witten (2014) to ``(G, p, p)`` covariances.

    The estimate minimises::

        sum_g w_g [tr(S_g P_g) - log det P_g] + sparsity * sum_g sum_{j != k} |P_g[j, k]| + fusion * R

    For ``kind="fused"``, ``R`` sums ``|P_g - P_h|`` over all pairs ``g < h`` and all entries, the diagonal included.
    For ``kind="group"``, it sums the l2 norm over classes of each entry off the diagonal.

    A converged fit is proven to be within ``tol`` of the optimum, relatively, in each class's Frobenius norm.

    Parameters
    ----------
    covariances : (G, p, p) array
        Each class's sample covariance.
    sparsity, fusion : float or (p, p) array
        The two penalties, 0 or more. A symmetric NumPy array gives each entry its own.
    kind : str
        ``fused`` or ``group``.
    weights : (G,) array, optional
        The positive ``w_g``, which are 1 by default.
    penalize_diagonal : bool
        Whether ``sparsity`` acts on the diagonal too.
    tol, max_iterations
        When to stop. A fit that stops short warns, and has ``converged`` false.

    Returns
    -------
    LassoFit
        ``precision`` (G, p, p), ``converged``, ``residual``, ``iterations`` and ``objective``.

    References
    ----------
    Danaher, Wang and Witten, JRSS B 76 (2014).
    """
    penalty = joint_penalty(kind, sparsity, fusion)
    stack = as_lasso_covariances(covariances)
    problem = LassoProblem(stack, as_weights(weights, len(stack)), Stopping(tol, max_iterations), penalize_diagonal)
    return fit_problem(problem, penalty, f"the {kind} lasso")


def lasich(
    covariances: ArrayLike,
    sizes: ArrayLike,
    laplacian: ArrayLike,
    sparsity: float | Array,
    fusion: float | Array,
    *,
    tol: float = 1e-6,
    max_iterations: int = MAX_ITERATIONS,
) -> LassoFit:
    """Fit the Laplacian shrinkage estimator of Saegusa and Shojaie (2016) to ``(G, p, p)`` covariances.

    The estimate minimises::

        sum_g n_g [tr(S_g P_g) - log det P_g] + sum_{j != k} [sparsity * |w_jk|_1 + fusion * sqrt(w_jk' L w_jk)]

    where ``w_jk`` is entry ``(j, k)`` over the classes, and ``L`` is the ``(G, G)`` Laplacian of a graph on them, such
    as ``class_laplacian(samples)``. The covariances are fitted as they are given, not as correlations.

    A converged fit is proven to be within ``tol`` of the optimum, relatively, in each class's Frobenius norm.

    Parameters
    ----------
    covariances : (G, p, p) array
        Each class's sample covariance.
    sizes : (G,) array
        The number of samples in each class.
    laplacian : (G, G) array
        Positive semi-definite, with no positive entry off the diagonal.
    sparsity, fusion : float or (p, p) array
        The two penalties, 0 or more. A symmetric NumPy array gives each entry its own.
    tol, max_iterations
        When to stop. A fit that stops short warns, and has ``converged`` false.

    Returns
    -------
    LassoFit
        ``precision`` (G, p, p), ``converged``, ``residual``, ``iterations`` and ``objective``.

    References
    ----------
    Saegusa and Shojaie, Electronic Journal of Statistics 10 (2016).
    """
    stack = as_lasso_covariances(covariances)
    penalty = LaplacianPenalty(sparsity, fusion, ClassGraph.from_laplacian(laplacian, len(stack)))
    problem = LassoProblem(stack, as_sizes(sizes, len(stack)), Stopping(tol, max_iterations))
    return fit_problem(problem, penalty, "LASICH")


def as_weights(weights: ArrayLike | None, groups: int) -> Array:
    try:
        return np.ones(groups) if weights is None else as_sizes(weights, groups)
    except InputError:
        reason = f"must be {groups} positive numbers, one for each class; got {weights!r}"
        raise InputError(reason, key="weights") from None


def as_lasso_covariances(covariances: ArrayLike) -> Array:
    stack = np.ascontiguousarray(as_covariances(covariances))
    for g, covariance in enumerate(stack):
        variances = covariance.diagonal()
        slack = 1e-4 * np.where(variances == 0, 1, variances)  # leaves room for a singular matrix stored to few digits
        if not is_definite((covariance + np.diag(slack))[None]):
            raise InputError(f"covariances[{g}] is not positive semi-definite")
    return stack


def fit_problem(problem: LassoProblem, penalty: Penalty, name: str) -> LassoFit:
    solution = problem.solve(penalty)
    converged = solution.residual <= problem.stopping.goal
    if not converged:
        message = f"{name} stopped after {solution.iterations} iterations with residual {solution.residual:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    objective = problem.objective(penalty, solution.precision)
    return LassoFit(solution.precision, converged, solution.residual, solution.iterations, objective)
