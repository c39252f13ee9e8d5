"""Anderson acceleration of a fixed-point iteration ``x <- x + step(x)``."""

import numpy as np
from numpy.typing import NDArray

Single = NDArray[np.float32]


class Anderson:
    """Mixes the last few iterates so that their mixed step is as short as possible.

    Only differences are kept, so single precision loses nothing as the iteration converges.
    """

    def __init__(self, size: int, memory: int = 12) -> None:
        from .sweeps import mix  # here, since numba is slow to load

        self._mix = mix
        self._changes = np.empty((memory + 1, size), np.float32)
        self._images = np.empty((memory + 1, size), np.float32)
        self._gram = np.zeros((memory + 1, memory))
        self._count = -1

    def move(self, step: Single) -> Single:
        """Return the move to make in place of ``step``. The caller must have made the previous one."""
        self._count += 1
        return self._mix(step, self._changes, self._images, self._gram, self._count)
