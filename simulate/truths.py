"""Draw the true precision matrix of each class."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Array, is_number, whole
from .classes import BoundTopology, PerClass, Topology, bind_classes, check_nu
from .definite import is_definite
from .errors import DesignError
from .graphs import Graph


@dataclass(frozen=True)
class Truth:
    precision: Array
    """``(G, p, p)``, positive definite."""
    redraws: int
    """How many indefinite matrices were drawn and set aside, over all classes."""
    edges: Graph | None = None
    """``(G, p, p)``: the true graphs, if the topology gives them apart from the precisions."""


def draw_truth(
    topology: Topology,
    p: int,
    groups: int,
    rng: np.random.Generator,
    *,
    params: Mapping[str, Any] | None = None,
    heterogeneity: str = "shared",
    per_class: PerClass | None = None,
    nu: float | None = None,
    max_redraws: int = 100,
    sd_ratio: float = 1.0,
    invert: bool = False,
) -> Truth:
    """Draw ``groups`` precision matrices from ``topology(p, **params)``, which gets ``rng`` if it names it.

    ``shared`` gives all classes one draw. ``per_class`` draws for each class, with its own entry of each list in
    ``per_class``. ``inverse_wishart`` draws each covariance from ``IW((nu - p - 1) inverse(Phi), nu)``, whose mean is
    the inverse of the one drawn matrix ``Phi``. An indefinite matrix is drawn again, up to ``max_redraws`` times.

    Parameters
    ----------
    topology : function
        Such as ``banded``. It returns (p, p), or (G, p, p) for all classes at once, or an object with either as
        ``precision`` and with ``edges``. It gets ``groups`` if it has that parameter without a default.
    p, groups : int
        The numbers of variables and of classes.
    rng : numpy.random.Generator
        The source of all randomness, as from ``stream``.
    params, per_class : mapping, optional
        The topology's parameters: for all classes, and as a list over the classes.
    heterogeneity : str
        ``shared``, ``per_class`` or ``inverse_wishart``.
    nu : float, optional
        Above ``p + 1``. The higher it is, the more alike are the classes.
    max_redraws : int
        Before a DesignError. A topology that has this parameter gets it too.
    sd_ratio : float
        Gives the variables unequal units, in all classes alike. Their standard deviations are multiplied by factors
        that are evenly spaced on a log scale around 1, in random order. This is the largest factor over the least.
    invert : bool
        Takes each class's drawn matrix as its covariance. The true graph is then that of the matrix's inverse.

    Returns
    -------
    Truth
        ``precision`` (G, p, p), ``redraws``, and ``edges`` if the topology gives them.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 5.3, for ``inverse_wishart``.
    """
    p, groups, max_redraws = whole("p", p, 1), whole("groups", groups, 1), whole("max_redraws", max_redraws, 0)
    bound = bind_classes(topology, p, groups, params or {}, heterogeneity, per_class)
    check_nu(nu, p, heterogeneity)
    if not (is_number(sd_ratio) and sd_ratio >= 1):
        raise DesignError(f"must be a number of at least 1, got {sd_ratio!r}", key="sd_ratio")
    drawn = [_draw_definite(each, rng, max_redraws) for each in bound]
    precision = _by_class([it.precision for it in drawn], groups)
    if nu is not None:
        precision = _scatter(precision[0], groups, nu, rng)
    graphs = [it.edges for it in drawn]
    edges = None if any(graph is None for graph in graphs) else _by_class(graphs, groups)
    if invert:
        inverse = np.linalg.inv(precision)
        precision, edges = (inverse + inverse.mT) / 2, None
    if sd_ratio != 1:
        factors = rng.permutation(sd_ratio ** np.linspace(-0.5, 0.5, p))
        precision = precision / np.outer(factors, factors)
    return Truth(precision, sum(it.redraws for it in drawn), edges)


def _draw_definite(topology: BoundTopology, rng: np.random.Generator, max_redraws: int) -> Truth:
    previous = None
    for redraws in range(max_redraws + 1):
        matrices, edges = topology.draw(rng, max_redraws)
        if is_definite(matrices):
            return Truth(matrices, redraws, edges)
        if not topology.takes_rng and previous is not None and np.array_equal(matrices, previous):
            smallest = np.linalg.eigvalsh(matrices).min()
            raise DesignError(
                f"the matrix is not positive definite (smallest eigenvalue {smallest:.3g})", key="topology"
            )
        previous = matrices
    raise DesignError(
        f"no positive definite matrix in {max_redraws + 1} draws (the last one's smallest eigenvalue is "
        f"{np.linalg.eigvalsh(matrices).min():.3g}). Choose fewer or weaker edges, or raise max_redraws.",
        key="topology",
    )


def _by_class(stacks: list[Any], groups: int) -> Any:
    """Join the drawn matrices. A single one serves all classes."""
    stack = np.concatenate(stacks)
    return stack if len(stack) == groups else np.repeat(stack, groups, axis=0)


def _scatter(latent: Array, groups: int, nu: float, rng: np.random.Generator) -> Array:
    """Draw inverse-Wishart covariances by way of their inverses, which are ``Wishart(latent / (nu - p - 1), nu)``."""
    from scipy.stats import wishart  # slow to import

    p = len(latent)
    draws = wishart.rvs(df=nu, scale=latent / (nu - p - 1), size=groups, random_state=rng).reshape(groups, p, p)
    return (draws + draws.mT) / 2
