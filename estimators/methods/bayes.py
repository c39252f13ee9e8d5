"""BMGGM as a method of a study."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..bayes import sampler
from ..errors import InputError
from .estimate import Estimate, Scored


def bmggm(
    samples: Sequence[Array], *, iterations: int = 30_000, burn_in: int = 10_000, center: bool = False, seed: int = 0
) -> Estimate:
    """The posterior mean, with the edges whose posterior probability is above one half."""
    posterior = sampler.bmggm(samples, iterations, burn_in, seed, center=center)
    return Scored(
        posterior.precision,
        posterior.converged,
        edges=posterior.edge_probability > 0.5,
        diagnostics={"monte_carlo_error": posterior.monte_carlo_error},
        probability=posterior.edge_probability,
    )


def _check(sizes: Sequence[int], p: int, *, iterations: int, burn_in: int, center: bool) -> None:
    sampler.check_chain(len(sizes), iterations, burn_in)
    if not isinstance(center, bool):
        raise InputError(f"must be true or false, got {center!r}", key="center")


vars(bmggm).update(check=_check, warm_up=lambda: sampler.bmggm([np.ones((1, 1))], sampler.BATCHES, 0))
