"""Choose the fused ridge penalties by cross-validation."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.threads import blas_threads
from ..arrays import Array, symmetrize
from ..ridge import chord, newton
from ..ridge.preconditioner import LARGE
from ..ridge.structure import Structure, StructureLike, parse_structure, shared_penalty
from .search import Found, search
from .validation import ROUGH_TOL, Scorer, prepare

_FIT_TOL = 1e-8


@dataclass(frozen=True)
class Selection:
    """The chosen penalties and the estimate that they give."""

    penalty: Array
    """``(G, G)``."""
    values: Mapping[str, float]
    """The structure's names and their chosen values."""
    precision: Array
    """``(G, p, p)``."""
    converged: bool
    """Whether the search, the fits in it and the final fit all converged, and no bound stopped the search."""
    degenerate: bool
    """Whether SLOOCV chose a fusion at which held-out samples leak back through the other classes."""
    _scorer: Scorer = field(repr=False, compare=False)

    @cached_property
    def score(self) -> float:
        """The scheme's score at ``penalty``, as ``cv_score`` gives it. It is computed on first use."""
        return self._scorer.report(self.penalty)


def select_penalty(
    samples: Sequence[ArrayLike] | Array,
    targets: ArrayLike,
    structure: StructureLike = "shared",
    scheme: str = "loocv",
    center: bool = False,
    *,
    folds: int = 5,
    seed: int = 0,
) -> Selection:
    """Minimise ``cv_score`` over the penalties that ``structure`` leaves free, and fit all samples with them.

    If the score is still falling at the lower bound of a ridge penalty, there is a warning, and the result does not
    count as converged.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    targets : (G, p, p) array
        What each class is shrunk to, as from ``make_targets``.
    structure : str or (G, G) matrix of names and numbers
        ``shared`` (one ridge and one fusion penalty), ``unrestricted`` (all entries free), ``separate`` (a ridge
        penalty per class, no fusion), or a symmetric matrix in which numbers are fixed and equal names are tied.
    scheme : str
        ``loocv``, ``kfold``, ``sloocv`` or ``approximate``.
    center : bool
        Whether each class has a mean of its own. Otherwise the mean is taken to be zero.
    folds, seed : int
        The number of parts of ``kfold``, and what they are drawn from.

    Returns
    -------
    Selection
        ``penalty`` (G, G), ``values`` by name, ``score``, ``precision`` (G, p, p), ``converged`` and ``degenerate``.

    References
    ----------
    Bilgrau, Peeters, Eriksen, Bøgsted and van Wieringen, JMLR 21 (2020), section 3.2, for the scores. The search is our
    own.
    """
    classes = prepare(samples, targets, scheme, center, folds)
    free = parse_structure(structure, len(classes.rows))
    return choose(Scorer(classes, scheme, folds=folds, seed=seed), free)


@cache
def warm_up(*, is_large: bool) -> None:
    """Compile the kernels that every search needs, or those in single precision, which only large matrices take."""
    newton.warm_up(is_large=is_large)
    random, p = np.random.default_rng(0), LARGE if is_large else 6
    samples = [random.standard_normal((size, p)) for size in (3, p)]
    classes = prepare(samples, np.stack([np.eye(p)] * 2), "loocv", False, 5)
    penalty = shared_penalty(30.0 if is_large else 0.1, 3.0, 2)
    # The second tolerance keeps the fits in double precision, and leaves single precision to their preconditioner.
    for tol in (5e-3, 1e-5) if is_large else (5e-3,):
        Scorer(classes, "loocv")(penalty, tol=tol, gradient=5e-4)
    Scorer(classes, "approximate")(penalty, tol=1.0)


def choose(scorer: Scorer, free: Structure) -> Selection:
    """Do the work of ``select_penalty`` on checked arguments."""
    with blas_threads(scorer.classes.targets.shape[1]):
        found = search(scorer, free)
        penalty = free.penalty(found.values)
        rough = scorer.fit(scorer.classes.problem(penalty), ROUGH_TOL)
        fit = chord.refine(rough.problem, rough.precision, rough.covariance, rough.precondition, tol=_FIT_TOL)
        degenerate = scorer.scheme == "sloocv" and _leaks(scorer, found, penalty)
    # A leak also drives the ridge penalty down, and has its own warning.
    is_bound = bool(found.bound) and not degenerate
    converged = found.converged and not is_bound and fit.residual <= _FIT_TOL
    if is_bound:
        message = (
            f"the score is still falling at the lower bound of {', '.join(found.bound)}, so no penalty is best. A"
            " variable may be constant, or a linear function of others, as where they sum to a constant. Leave one out."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    elif not converged:
        message = f"the penalty search did not converge; the final fit has residual {fit.residual:.2g}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    if degenerate:
        message = "SLOOCV is degenerate here: held-out samples leak back through the fused classes. Use scheme='loocv'."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    values = dict(zip(free.names, found.values.tolist(), strict=True))
    precision = scorer.classes.expand(symmetrize(fit.precision))
    return Selection(penalty, values, precision, converged, degenerate, scorer)


def _leaks(scorer: Scorer, found: Found, penalty: Array) -> bool:
    """Tell whether SLOOCV ran to total fusion, or claims a score more than 1 below that of approximate LOOCV."""
    if found.totally_fused:
        return True
    honest = Scorer(scorer.classes, "approximate")(penalty, tol=0.01)
    return bool(np.triu(penalty, 1).any() and honest.value - scorer(penalty, tol=0.01).value > 1)
