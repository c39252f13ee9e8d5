"""A concave penalty as a sequence of weighted lassos, each started from the one before."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...arrays import Array
from ..admm import Solution
from ..penalties import Penalty
from ..problem import MAX_ITERATIONS, LassoProblem, Stopping

_LOOSEST, _TIGHTEST = 1e-3, 1e-10
_MARGIN = 0.03
"""A lasso is solved to this share of the last round's change. Digits beyond that would be lost in the next round."""


@dataclass(frozen=True)
class Descent:
    """The last lasso's solution, and how the rounds ended."""

    solution: Solution
    converged: bool
    change: float
    rounds: int


def descend(
    problem: LassoProblem,
    reweigh: Callable[[Array], Penalty],
    distance: Callable[[Array, Array], float],
    precision: Array,
    start: Solution | None = None,
) -> Descent:
    """Solve the lasso that ``reweigh`` makes of the last estimate, until the ``distance`` moved is within tolerance.

    ``precision`` gives only the first weights, so it may be indefinite. ``start`` only speeds up the first lasso.
    """
    tol, change, rounds, done = problem.stopping.tol, 1.0, 0, False
    final = max(min(tol, _LOOSEST), _TIGHTEST)
    while not done and rounds < problem.stopping.max_iterations:
        inner = Stopping(max(min(_MARGIN * change, _LOOSEST), final), MAX_ITERATIONS)
        start = replace(problem, stopping=inner).solve(reweigh(precision), start)
        change, precision, rounds = distance(start.precision, precision), start.precision, rounds + 1
        # A loosely solved lasso may stand still short of its optimum, so it cannot be the last.
        done = start.residual > inner.goal or (rounds > 1 and change <= tol and start.residual <= final)
    assert start is not None
    return Descent(start, done and start.residual <= inner.goal, change, rounds)


def warn_unconverged(name: str, descent: Descent) -> None:
    """Warn the caller of a public estimator."""
    if not descent.converged:
        message = (
            f"{name} stopped after {descent.rounds} rounds with a change of {descent.change:.2g},"
            f" and a residual of {descent.solution.residual:.2g} in its last lasso"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
