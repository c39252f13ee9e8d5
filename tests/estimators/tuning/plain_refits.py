"""A naive twin of the fused ridge and its scores, whose accuracy does not depend on the variables' units.

It is Newton's method with the whole Hessian, and shares no code with the package. It takes one ridge and one fusion
penalty. Its unknowns are the classes' mean and contrasts, so that no fusion is too strong, and it factorises only by
Cholesky's method, which is blind to units.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, helmert


def inverse(matrix):
    return cho_solve(cho_factor(matrix), np.eye(len(matrix)))


def plain_fit(scatter, sizes, ridge, fusion, targets, start=None):
    """Return the estimate, and its mean and contrasts, which can start another fit."""
    groups, p, _ = scatter.shape
    modes, (i, j) = helmert(groups, full=True), np.triu_indices(p)
    weights = np.where(i == j, 1.0, 2.0)
    stiffness = np.outer(ridge + groups * fusion * (np.arange(groups) > 0), np.ones(len(i)))
    aims = modes @ (targets - targets[0])[:, i, j]
    aims[0] += np.sqrt(groups) * targets[0, i, j]

    def matrices(point):
        stack = np.empty_like(scatter)
        stack[:, i, j] = stack[:, j, i] = modes.T @ point
        return stack

    def objective(point):
        try:
            roots = np.linalg.cholesky(matrices(point))
        except np.linalg.LinAlgError:
            return np.inf
        fit = np.vdot(scatter, matrices(point)) - 2 * sizes @ np.log(roots[:, range(p), range(p)]).sum(axis=1)
        return fit + (weights * stiffness * (point - aims) ** 2).sum() / 2

    if start is None:
        variances, pull = scatter.sum(axis=0)[i, j] * (i == j) / sizes.sum(), groups * ridge / sizes.sum()
        aim = targets.mean(axis=0)[i, j]
        guess = (1 + pull * aim**2) / (variances + np.sqrt(pull) + pull * aim * (i == j))
        start = modes @ np.tile(guess * (i == j), (groups, 1))
        start[1:] = 0
    point = start
    for _ in range(300):
        covariance = np.stack([inverse(matrix) for matrix in matrices(point)])
        gradient = modes @ (sizes[:, None, None] * covariance - scatter)[:, i, j] - stiffness * (point - aims)
        blocks = covariance[:, i][:, :, i] * covariance[:, j][:, :, j]
        blocks += covariance[:, i][:, :, j] * covariance[:, j][:, :, i]
        blocks *= np.outer(weights, weights) / 2
        hessian = np.einsum("kg,lg,gab->kalb", modes * sizes, modes, blocks).reshape(point.size, -1)
        hessian += np.diag((weights * stiffness).ravel())
        step = cho_solve(cho_factor(hessian), (weights * gradient).ravel()).reshape(point.shape)
        moves = covariance @ matrices(step)
        size, length = np.sqrt(np.abs(np.vdot(moves, moves.mT))), 1.0
        while size * length > 0.3 and not objective(point + 1.5 * length * step) < objective(point):
            length /= 2
        point = point + length * step
        if size < 1e-6:
            return matrices(point), point
    raise ArithmeticError("the twin did not converge")


def plain_score(samples, ridge, fusion, targets, center=False, folds=None, special=False):
    """Refit without each fold, a mapping of class to held-out rows. With ``special``, refit its own class alone."""

    def moments(classes):
        centred = [rows - center * rows.mean(axis=0) for rows in classes]
        return np.stack([rows.T @ rows for rows in centred]), np.array([len(rows) for rows in classes], dtype=float)

    whole, start = plain_fit(*moments(samples), ridge, fusion, targets)
    losses = []
    for held in folds or [{g: [i]} for g, rows in enumerate(samples) for i in range(len(rows))]:
        training = [np.delete(rows, held.get(g, []), axis=0) for g, rows in enumerate(samples)]
        for g, indices in held.items():
            if special:
                others = [h for h in range(len(samples)) if h != g]
                total = ridge + fusion * len(others)
                pull = ridge * targets[g] + fusion * (whole[others] + (targets[g] - targets[others])).sum(axis=0)
                near = whole[g][np.triu_indices(len(pull))][None]
                precision = plain_fit(*moments([training[g]]), total, 0, pull[None] / total, near)[0][0]
            else:
                precision = plain_fit(*moments(training), ridge, fusion, targets, start)[0][g]
            log_det = 2 * np.log(np.linalg.cholesky(precision).diagonal()).sum()
            losses += [y @ precision @ y - log_det for y in samples[g][indices] - center * training[g].mean(axis=0)]
    return np.mean(losses)
