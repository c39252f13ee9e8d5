"""``shard=K/N``: deal a study's fits into disjoint parts of like cost, by the config alone."""

import numpy as np
from numpy.typing import NDArray

from ..study.model import Study


def own_part(study: Study, fits: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark this shard's share of a ``(cell, method, replicate)`` mask of all the study's distinct fits.

    Every part gets the same number of each series' replicates. Those left over go, largest first, to the parts that
    have had least of their method, since no config tells what one method costs beside another.
    """
    assert study.shard is not None
    number, parts = study.shard
    replicates = fits.shape[2]
    even = replicates - replicates % parts
    owner, counts = np.broadcast_to(np.arange(replicates) % parts, fits.shape).copy(), np.zeros(parts)
    for position in range(fits.shape[1]):
        works = [
            (cell.data.work * method.points, cell.series[position], k)
            for k, cell in enumerate(study.cells)
            if (method := cell.methods[position]) and fits[k, position].any()
        ]
        loads = np.zeros(parts)
        for work, _, k in sorted(works, reverse=True):
            owner[k, position, even:] = least = np.lexsort((counts, loads))[: replicates - even]
            loads[least] += work
            counts[least] += 1
    return owner == number - 1
