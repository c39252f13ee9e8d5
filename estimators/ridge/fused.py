"""The targeted fused ridge estimator."""

import warnings
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..algebra.threads import blas_threads
from ..arrays import Array, as_covariances, as_sizes, as_stack, check_variables, symmetrize
from ..choices import check_choice
from ..errors import InputError
from . import algorithm1, newton
from .problem import Coupling, RidgeProblem
from .span import Span
from .structure import as_penalty

SOLVERS = ("newton", "algorithm1")


@dataclass(frozen=True)
class RidgeFit:
    """A fused ridge estimate."""

    precision: Array
    """``(G, p, p)``."""
    converged: bool
    residual: float
    """The preconditioned gradient over the estimate, in the worst class: about the relative error that is left."""
    iterations: int


def fused_ridge(
    covariances: ArrayLike,
    sizes: ArrayLike,
    penalty: ArrayLike,
    targets: ArrayLike,
    *,
    solver: str = "newton",
    tol: float = 1e-9,
    max_iterations: int = 200,
) -> RidgeFit:
    """Estimate the precision matrices of G classes jointly.

    The estimate maximises::

        sum_g n_g [log det P_g - tr(S_g P_g)] - sum_g penalty[g, g] / 2 * |P_g - T_g|^2
            - sum_{g < h} penalty[g, h] / 2 * |(P_g - T_g) - (P_h - T_h)|^2

    With scalar targets and fewer samples than variables, the work is done in the span of the data.

    The default solver stops when ``residual <= tol``. ``solver="algorithm1"`` is the paper's block coordinate ascent,
    kept as a baseline: it stops when the squared relative step is below ``tol``, which under strong fusion can be far
    from the optimum. Its fit counts as converged only if its residual is also within ``10 * sqrt(tol)``.

    Parameters
    ----------
    covariances : (G, p, p) array
        Each class's sample covariance, which must be positive semidefinite.
    sizes : (G,) array
        The number of samples in each class.
    penalty : (G, G) array
        Ridge penalties on the diagonal, and fusion penalties off it.
    targets : (G, p, p) array
        What each class is shrunk to, as from ``make_targets``.
    solver : str
        ``newton`` or ``algorithm1``.
    tol, max_iterations
        When to stop. A fit that stops short warns, and has ``converged`` false.

    Returns
    -------
    RidgeFit
        ``precision`` (G, p, p), ``converged``, ``residual`` and ``iterations``.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 2.
    """
    check_choice("solver", solver, SOLVERS)
    if not tol > 0 or max_iterations < 1:
        raise InputError(f"tol and max_iterations must be positive, got {tol} and {max_iterations}")
    stack = as_covariances(covariances)
    counts, aims = as_sizes(sizes, len(stack)), as_stack(targets, "targets", shape=stack.shape)
    check_variables(covariances=covariances, targets=targets)
    coupling = Coupling(as_penalty(penalty, len(stack)))
    span = Span.of_covariances(stack, aims) if solver == "newton" else None
    if span is not None:
        stack, aims = span.covariances(stack), span.targets(aims)
    problem = RidgeProblem(counts[:, None, None] * stack, counts, coupling, aims)
    if solver == "newton":
        with blas_threads(stack.shape[1]):
            last, iterations = newton.solve(problem, None, tol=tol, max_iterations=max_iterations)
        precision = symmetrize(last.precision) if span is None else span.expand(last.precision)
        fit = RidgeFit(precision, last.residual <= tol, last.residual, iterations)
    else:
        precision, sweeps = algorithm1.solve(problem, tol=tol, max_iterations=max_iterations)
        residual = newton.solve(problem, precision, tol=tol, max_iterations=1)[0].residual
        fit = RidgeFit(precision, residual <= 10 * tol**0.5, residual, sweeps)
    if not fit.converged:
        message = f"the fused ridge stopped after {fit.iterations} iterations with residual {fit.residual:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return fit
