"""The posterior mode of the joint graphical horseshoe of Lingjærde et al., and its choice of tau squared."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, as_floats, as_samples, diagonal_roots
from ..choices import check_choice, check_flags
from ..errors import InputError
from ..parameters import check_number
from .chains import check_count
from .horseshoe_kernels import find_mode
from .scatter import class_scatters

FORMS = "authors", "model"
MAX_ITERATIONS = 10_000
EDGE = 1e-5
"""Non-edges only decay, so an edge is an entry above this."""

_MOST_SAMPLES = 5
"""With more samples a variable, the authors' estimate is so small that a fit can stop before non-edges decay."""

# The authors' ladder of tau squared. Its first rung differs between their two packages.
_FIRST_JOINT, _FIRST_ALONE, _STEP, _END = 1e-3, 1e-4, 0.2, 20


@dataclass(frozen=True)
class Mode:
    """A local mode of the posterior."""

    precision: Array
    """``(G, p, p)``, of the standardised data."""
    units: Array
    """``(G, p, p)`` products of standard deviations: ``precision / units`` is in the data's units."""
    edges: NDArray[np.bool_]
    """``(G, p, p)``, with a false diagonal."""
    tau_sq: Array
    """``(G,)``, as given or chosen."""
    iterations: int
    """Of the last fit, or the most of any class that was fitted alone."""
    converged: bool
    """Whether the fits that make the answer met ``tol``."""

    @property
    def restored_precision(self) -> Array:
        """``(G, p, p)``, in the data's units. A study scores this one."""
        return self.precision / self.units


def joint_horseshoe(
    samples: Sequence[ArrayLike] | Array,
    tau_sq: ArrayLike | None = None,
    *,
    form: str = "authors",
    by_class: bool = False,
    delta: float = 0.1,
    tol: float = 1e-5,
    max_iterations: int = MAX_ITERATIONS,
) -> Mode:
    """Find a posterior mode of the joint graphical horseshoe by ECM, on each class's standardised data.

    Off the diagonal, ``T_g,ij ~ Normal(0, tau_sq_g L_g,ij)`` with ``L_g,ij ~ IG(1/2, 1 / nu_ij)`` and
    ``nu_ij ~ IG(1/2, 1)``. The classes share ``nu``, and the diagonal's prior is flat.

    Parameters
    ----------
    samples : sequence of (n_g, p) arrays
        One for each class.
    tau_sq : float or (G,) array, optional
        The global variances. By default each class is fitted alone at 0.001, 0.201, ... below 20, until its AIC moves
        by less than ``delta``. The joint fit then starts from those fits.
    form : {"authors", "model"}
        The authors' code departs from the model in three places. It counts p samples in each class, so that its
        estimate is about ``p / n_g`` times a precision matrix. Its E-step has ``floor(G / 2)`` for ``(G + 1) / 2``.
        Its AIC subtracts the trace term. ``"model"`` mends all three.
    by_class : bool
        Fit each class alone, as fastGHS does, with a search from 0.0001. A single class is always fitted so.
    delta : float
        The change of AIC that ends the search.
    tol : float
        A fit stops when an iteration moves no entry by more than this.
    max_iterations : int
        Of each fit.

    Returns
    -------
    Mode
        ``precision`` (G, p, p) on the standardised scale, ``units`` to divide it by for the data's, ``edges``,
        ``tau_sq``, ``iterations`` and ``converged``. An edge is a partial correlation above 1e-5 in size, or for
        classes fitted alone such an entry of ``precision``.

    References
    ----------
    Lingjærde, Fairfax, Richardson and Ruffieux, Annals of Applied Statistics 18 (2024).
    """
    classes = as_samples(samples, at_least=2)
    groups, p = len(classes), classes[0].shape[1]
    given = check_mode(groups, tau_sq, form, by_class, delta, tol, max_iterations)
    if form == "authors" and (most := max(map(len, classes))) > _MOST_SAMPLES * p:
        message = f"the authors' form counts p = {p} samples in a class of {most}, which spoils its scale and its edges"
        warnings.warn(f"{message}: use form='model'", RuntimeWarning, stacklevel=2)
    scatters, units = class_scatters(classes, center=True, standardize=True)
    ecm = _Ecm(scatters, units, np.array([len(rows) for rows in classes], float), form, tol, max_iterations)
    start = np.stack([np.eye(p)] * groups)
    if by_class or groups == 1:
        if given is None:
            mode = _side_by_side([ecm.search(g, _FIRST_ALONE, delta) for g in range(groups)])
        else:
            mode = _side_by_side([ecm.fit([g], given[[g]], start[[g]]) for g in range(groups)])
    else:
        if given is None:
            alone = _side_by_side([ecm.search(g, _FIRST_JOINT, delta) for g in range(groups)])
            given, start = alone.tau_sq, alone.precision
        mode = ecm.fit(list(range(groups)), given, start)
    if not mode.converged:
        message = f"the horseshoe's ECM did not converge in {max_iterations} iterations: raise max_iterations or tol"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return mode


def check_mode(
    groups: int, tau_sq: ArrayLike | None, form: str, by_class: bool, delta: float, tol: float, max_iterations: int
) -> Array | None:
    """Refuse settings that cannot be run, and return any ``tau_sq`` as one value for each class."""
    check_choice("form", form, FORMS)
    check_flags(by_class=by_class)
    check_number("delta", delta, above=0)
    check_number("tol", tol, above=0)
    check_count("max_iterations", max_iterations, 1)
    if tau_sq is None:
        return None
    values = as_floats(tau_sq, "tau_sq:")
    if values.shape not in ((), (groups,)) or not (np.isfinite(values) & (values > 0)).all():
        raise InputError(f"must be a number above 0, or one for each of {groups} classes, got {tau_sq!r}", key="tau_sq")
    return np.full(groups, values)


def _side_by_side(fits: list[Mode]) -> Mode:
    """Join the fits of single classes."""
    return Mode(
        np.concatenate([fit.precision for fit in fits]),
        np.concatenate([fit.units for fit in fits]),
        np.concatenate([fit.edges for fit in fits]),
        np.concatenate([fit.tau_sq for fit in fits]),
        max(fit.iterations for fit in fits),
        all(fit.converged for fit in fits),
    )


@dataclass(frozen=True)
class _Ecm:
    """The data and the settings that all fits share."""

    scatters: Array
    units: Array
    sizes: Array
    form: str
    tol: float
    max_iterations: int

    def fit(self, members: list[int], tau_sq: Array, start: Array) -> Mode:
        """Fit these classes together."""
        groups, p = len(members), start.shape[-1]
        if self.form == "model":
            counts, coupling = self.sizes[members], (groups + 1) / 2
        else:
            counts, coupling = np.full(groups, float(p)), float(max(groups // 2, 1))
        precision, scatters = np.stack([np.eye(p)] * groups), self.scatters[members]
        stopping = float(self.tol), int(self.max_iterations)
        iterations, move = find_mode(precision, start.copy(), scatters, counts, tau_sq, coupling, *stopping)
        if math.isnan(move):
            raise FloatingPointError("the horseshoe's mode ran off to infinity. Drop variables that others determine.")
        least = EDGE if groups == 1 else EDGE * diagonal_roots(precision)
        edges = (np.abs(precision) > least) & ~np.eye(p, dtype=bool)
        return Mode(precision, self.units[members], edges, tau_sq, iterations, move <= self.tol)

    def search(self, g: int, first: float, delta: float) -> Mode:
        """Return class g's first fit on the ladder whose AIC is within ``delta`` of the one before, or its last."""
        n, scatter, before = self.sizes[g], self.scatters[g], math.inf
        sign = 1 if self.form == "model" else -1
        for tau_sq in np.arange(first, _END, _STEP):
            fit = self.fit([g], np.array([tau_sq]), np.eye(len(scatter))[None])
            (precision,) = fit.precision
            trace = sign * np.vdot(scatter, precision) / (n - 1)
            score = n * (trace - np.linalg.slogdet(precision)[1]) + fit.edges.sum()  # Each edge counts twice.
            if abs(score - before) < delta:
                break
            before = score
        return fit
