"""Leave-one-out losses at the cost of one fit: the paper's SLOOCV, and our approximation of the exact ones.

When a sample leaves class g, the other classes answer through the Schur complement of the Hessian. Both scores replace
that operator by ``stiffness * I + borrowed * Sigma_g (x) Sigma_g``, which makes class g a one-class ridge problem with
``borrowed`` more samples. SLOOCV holds the other classes still: all the fusion is stiffness. The approximation fits the
two numbers to the Schur complement. It is exact with no fusion, and with total fusion under equal targets.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from ..arrays import Array
from ..ridge.newton import RidgeIterate
from ..ridge.spectral import ridge_spectrum
from .classes import Classes
from .rank_one import downdated_terms

# The Schur complement is smooth along the spectrum, so this many bins of eigenvalues describe it.
_BINS = 12


def surrogate_losses(classes: Classes, solution: RidgeIterate, *, special: bool = False) -> list[Array]:
    """Return each class's ``(n_g,)`` approximate leave-one-out losses, or with ``special`` those of SLOOCV."""
    coupling, losses = solution.problem.coupling, []
    for g, rows in enumerate(classes.rows):
        values, vectors = solution.spectrum.values[g], solution.spectrum.vectors[g]
        rotated = rows @ vectors
        if special or not coupling.fusion[g].any():
            stiffness, borrowed = coupling.total[g], 0.0
        else:
            stiffness, borrowed = _answer_of_others(solution, g, rotated)
        weight, inflation = len(rows) + borrowed, classes.inflation(g)
        remaining = weight - 1
        estimate = np.append(values, solution.precision[g, -1, -1])
        shifted = (weight / estimate - stiffness * estimate) / remaining
        penalty = stiffness / remaining
        log_det, form = downdated_terms(shifted[:-1], penalty, rotated * np.sqrt(inflation / remaining))
        if classes.hidden:
            log_det += classes.hidden * np.log(ridge_spectrum(shifted[-1], penalty))
        losses.append(inflation * remaining * form - log_det)
    return losses


def _answer_of_others(solution: RidgeIterate, g: int, rotated: Array) -> Array:
    """Fit stiffness and borrowed samples to the diagonal of the Schur complement in class g's eigenbasis."""
    values, vectors = solution.spectrum.values[g], solution.spectrum.vectors[g]
    sizes, coupling = solution.problem.sizes, solution.problem.coupling
    others = np.arange(len(sizes)) != g
    # Another class's variance along an eigenvector is taken given the other directions: 1 / (v' P_h v).
    diagonals = np.empty((len(sizes), len(values)))
    diagonals[g], diagonals[others] = values, np.vecdot(vectors.T @ solution.precision[others], vectors.T)
    signal = (rotated**2).mean(axis=0)
    signal += 1e-9 * signal.mean()
    starts = _bin_starts(len(values))
    mass = np.add.reduceat(signal, starts)
    variances = np.add.reduceat(signal / diagonals, starts, axis=1) / mass
    products = (variances[:, :, None] * variances[:, None, :]).reshape(len(sizes), -1).T
    own = products[:, others] * sizes[others] + coupling.ridge[others]
    laplacian = (coupling.matrix - np.diag(coupling.ridge))[others][:, others]
    system = laplacian + own[:, :, None] * np.eye(len(laplacian))
    # L_gg - w' system^-1 w, rewritten by system @ 1 = own + w so that nothing cancels under strong fusion.
    schur = np.linalg.solve(system, own[:, :, None])[:, :, 0] @ coupling.fusion[g, others]
    # Weigh each entry by its share in the first-order change of y' P y.
    hessian = sizes[g] * products[:, g] + coupling.ridge[g] + schur
    weights = np.sqrt(np.outer(mass, mass).ravel() / hessian**3)
    design = np.stack([weights, weights * products[:, g]], axis=1)
    scales = np.linalg.norm(design, axis=0)
    return nnls(design / scales, weights * schur)[0] / scales + [coupling.ridge[g], 0.0]


@cache
def _bin_starts(size: int) -> NDArray[np.intp]:
    return np.unique(np.linspace(0, size, _BINS, endpoint=False).astype(np.intp))
