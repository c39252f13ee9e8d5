"""What the horseshoes take from the data: each class's scatter matrix, and the way back to the data's units."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, symmetrize
from ..errors import InputError
from ..scaling import Scaling


def class_scatters(classes: Sequence[Array], *, center: bool, standardize: bool) -> tuple[Array, Array]:
    """Return the ``(G, p, p)`` matrices ``Y'Y``, and the products of the deviations that the data were divided by."""
    for g, rows in enumerate(classes):
        flat = np.flatnonzero(np.ptp(rows, axis=0) == 0 if center else ~rows.any(axis=0))
        if len(flat):
            raise InputError(
                f"samples[{g}] does not vary in column {flat[0] + 1}, whose precision would be infinite: drop it"
            )
    scaling = Scaling.of(classes, center=center, scale="class" if standardize else "none", ddof=1 if center else 0)
    return symmetrize(np.stack([rows.T @ rows for rows in scaling.apply(classes)])), scaling.units
