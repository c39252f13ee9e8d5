"""The graphical horseshoes as methods of a study."""

from collections.abc import Sequence
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..bayes import horseshoe_mode, horseshoe_sampler
from ..errors import InputError
from .estimate import Estimate, Scored


def mode(
    samples: Sequence[Array],
    tau_sq: ArrayLike | None = None,
    *,
    form: str = "authors",
    by_class: bool = False,
    delta: float = 0.1,
    tol: float = 1e-5,
    max_iterations: int = horseshoe_mode.MAX_ITERATIONS,
) -> Estimate:
    """The joint horseshoe's mode in the data's units, with the authors' edges."""
    fit = horseshoe_mode.joint_horseshoe(**locals())
    diagnostics = {"smallest_tau_sq": float(fit.tau_sq.min()), "largest_tau_sq": float(fit.tau_sq.max())}
    return Scored(fit.precision / fit.units, fit.converged, edges=fit.edges, diagnostics=diagnostics)


def sampled(
    samples: Sequence[Array],
    *,
    burn_in: int = 500,
    draws: int = 3000,
    level: float = 0.5,
    center: bool = False,
    standardize: bool = False,
    seed: int = 0,
) -> Estimate:
    """Each class's posterior mean, with the edges whose central credible interval excludes 0."""
    posterior = horseshoe_sampler.horseshoe(**locals())
    diagnostics = {"monte_carlo_error": posterior.monte_carlo_error}
    return Scored(posterior.precision, posterior.converged, edges=posterior.edges, diagnostics=diagnostics)


def _with_defaults(method: Any, params: dict[str, Any]) -> dict[str, Any]:
    defaults = {name: it.default for name, it in signature(method).parameters.items()}
    return {name: value for name, value in (defaults | params).items() if name not in ("samples", "seed")}


def _check_mode(sizes: Sequence[int], p: int, **params: Any) -> None:
    horseshoe_mode.check_mode(len(sizes), **_with_defaults(mode, params))
    if min(sizes) < 2:
        raise InputError(f"the horseshoe's mode needs 2 or more samples in each class, but the sizes are {list(sizes)}")


def _check_sampled(sizes: Sequence[int], p: int, **params: Any) -> None:
    horseshoe_sampler.check_sampler(**_with_defaults(sampled, params))
    if params.get("center") and min(sizes) < 2:
        raise InputError(f"needs 2 or more samples in each class, but the sizes are {list(sizes)}", key="center")


vars(mode).update(check=_check_mode, warm_up=lambda: mode([np.array([[0.0], [1.0]])], 1.0))
vars(sampled).update(check=_check_sampled, warm_up=lambda: sampled([np.ones((1000, 1))], burn_in=0, draws=20))
