"""The compiled proximal map of a lasso with ridge fusion."""

import numpy as np

from ..arrays import Array
from ..compiled import compiled


@compiled
def ridge_fused(values: Array, thresholds: Array, ridges: Array, pulls: Array) -> Array:
    """Map each entry by ``threshold * |x|_1 + ridge / 2 * |x|^2 + pull / 2 * sum_{g < h} (x_g - x_h)^2``.

    The answer is ``soft(value + shift) / (1 + ridge + G * pull)``, where ``shift = pull * sum(x)``. That is a rising,
    piecewise linear equation in the shift. Its root is on the side of 0 to which the classes pull, and from 0 the
    search passes one knot after another until it is in the right piece.
    """
    groups = len(values)
    result = np.empty_like(values)
    for j in range(len(pulls)):
        for k in range(j + 1):
            threshold, total = thresholds[j, k], 0.0
            shrinkage = 1 / (1 + ridges[j, k] + groups * pulls[j, k])
            for g in range(groups):
                total += values[g, j, k] - min(max(values[g, j, k], -threshold), threshold)
            side, shift = np.sign(total), 0.0
            while side != 0:
                active, total, knot = 0, 0.0, np.inf
                for g in range(groups):
                    enters, leaves = -threshold - side * values[g, j, k], threshold - side * values[g, j, k]
                    if shift < enters:
                        active, total, knot = active + 1, total - enters, min(knot, enters)
                    elif shift < leaves:
                        knot = min(knot, leaves)
                    else:
                        active, total = active + 1, total - leaves
                root = pulls[j, k] * total / (1 + ridges[j, k] + (groups - active) * pulls[j, k])
                shift = min(root, knot)
                if not root > knot:
                    break
            for g in range(groups):
                moved = values[g, j, k] + side * shift
                result[g, j, k] = result[g, k, j] = (moved - min(max(moved, -threshold), threshold)) * shrinkage
    return result
