"""Leave-one-out losses at the cost of one fit: the paper's SLOOCV, and our approximation of the exact ones.

When a sample leaves class g, the other classes answer through the Schur complement of the Hessian. Both scores replace
that operator by ``stiffness * I + borrowed * Sigma_g (x) Sigma_g``, which makes class g a one-class ridge problem with
``borrowed`` more samples. SLOOCV holds the other classes still: all the fusion is stiffness. The approximation fits the
two numbers to the Schur complement. It is exact with no fusion, and with total fusion under equal targets.
"""

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined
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


def _answer_of_others(solution: RidgeIterate, g: int, rotated: Array) -> tuple[float, float]:
    """Fit stiffness and borrowed samples to the diagonal of the Schur complement in class g's eigenbasis."""
    # Another class's variance along an eigenvector is taken given the other directions: 1 / (v' P_h v).
    directions, diagonals = solution.spectrum.vectors[g].T, solution.spectrum.values.copy()
    for h, precision in enumerate(solution.precision):
        if h != g:
            diagonals[h] = np.vecdot(directions @ precision, directions)
    return _fit_answer(g, diagonals, rotated, solution.problem.sizes, solution.problem.coupling.penalty)


@compiled
def _fit_answer(g: int, diagonals: Array, rotated: Array, sizes: Array, penalty: Array) -> tuple[float, float]:
    mass, variances = _binned(diagonals, rotated)
    count = len(mass) * (len(mass) + 1) // 2
    products, weights = np.empty((len(sizes), count)), np.empty(count)
    e = 0
    for a in range(len(mass)):
        for b in range(a + 1):
            weights[e] = mass[a] * mass[b] * (1 if a == b else 2)
            for h in range(len(sizes)):
                products[h, e] = variances[h, a] * variances[h, b]
            e += 1
    schur = _schur_complements(g, products, sizes, penalty)
    # Weigh each entry by its share in the first-order change of y' P y. The first sets a scale that cannot overflow.
    scale = sizes[g] * products[g, 0] + penalty[g, g] + schur[0]
    for e in range(count):
        weights[e] *= (scale / (sizes[g] * products[g, e] + penalty[g, g] + schur[e])) ** 3
    stiffness, borrowed = _nonnegative_line(products[g], schur, weights)
    return penalty[g, g] + stiffness, borrowed


@inlined
def _binned(diagonals: Array, rotated: Array) -> tuple[Array, Array]:
    """Return the samples' share of mass in each bin of directions, and each class's mean variance there."""
    groups, p = diagonals.shape
    signal, total = np.zeros(p), 0.0
    for i in range(len(rotated)):
        for j in range(p):
            signal[j] += rotated[i, j] ** 2
    for j in range(p):
        total += signal[j]
    bins = min(p, _BINS)
    mass, variances = np.zeros(bins), np.zeros((groups, bins))
    for a in range(bins):
        for j in range(a * p // bins, (a + 1) * p // bins):
            share = signal[j] / total + 1e-9 / p
            mass[a] += share
            for h in range(groups):
                variances[h, a] += share / diagonals[h, j]
        for h in range(groups):
            variances[h, a] /= mass[a]
    return mass, variances


@inlined
def _schur_complements(g: int, products: Array, sizes: Array, penalty: Array) -> Array:
    """Return how stiffly the other classes hold class g, in each entry.

    Classes are like nodes in a network of springs, and are eliminated one by one. That only adds positive terms.
    """
    groups, count = products.shape
    # On the diagonal is what holds a class by itself, and off it what joins two classes.
    springs, total = np.empty((groups, groups, count)), np.empty(count)
    for a in range(groups):
        for b in range(groups):
            for e in range(count):
                springs[a, b, e] = penalty[a, b]
        for e in range(count):
            springs[a, a, e] = 0.0 if a == g else penalty[a, a] + sizes[a] * products[a, e]
    for h in range(groups):
        if h == g:
            continue
        for e in range(count):
            total[e] = 0.0
        for b in range(groups):
            if b >= h or b == g:
                for e in range(count):
                    total[e] += springs[h, b, e]
        for a in range(groups):
            for b in range(groups):
                if (a > h or a == g) and (b > h or b == g):
                    through = h if a == b else b
                    for e in range(count):
                        springs[a, b, e] += springs[a, h, e] / total[e] * springs[h, through, e]
    return springs[g, g]


@inlined
def _nonnegative_line(x: Array, y: Array, weights: Array) -> tuple[float, float]:
    """Fit an intercept and a slope that are not negative, by weighted least squares on positive data."""
    total, mean_x, mean_y = 0.0, 0.0, 0.0
    for e in range(len(x)):
        total, mean_x, mean_y = total + weights[e], mean_x + weights[e] * x[e], mean_y + weights[e] * y[e]
    mean_x, mean_y = mean_x / total, mean_y / total
    variance, covariance = 0.0, 0.0
    for e in range(len(x)):
        variance += weights[e] / total * (x[e] / mean_x - 1) ** 2
        covariance += weights[e] / total * (x[e] / mean_x - 1) * (y[e] / mean_y - 1)
    # In units of the means, the line passes through (1, 1) unless its slope is held at 0 or its intercept is.
    if not (covariance > 0 and variance > 1e-24):
        return mean_y, 0.0
    if covariance > variance:
        return 0.0, (1 + covariance) / (1 + variance) * mean_y / mean_x
    return (1 - covariance / variance) * mean_y, covariance / variance * mean_y / mean_x
