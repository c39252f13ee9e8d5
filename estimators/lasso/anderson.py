"""Anderson acceleration of a fixed-point iteration ``x <- x + step(x)``."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dposv

Single = NDArray[np.float32]


class Anderson:
    """Mixes the last few iterates so that their mixed step is as short as possible.

    Only differences are kept, so single precision loses nothing as the iteration converges.
    """

    def __init__(self, size: int, memory: int = 8) -> None:
        self._changes = np.empty((memory, size), np.float32)
        self._images = np.empty((memory, size), np.float32)
        self._gram = np.empty((memory, memory))
        self._count = 0
        self._last: tuple[Single, Single] | None = None

    def move(self, step: Single) -> Single:
        """Return the move to make in place of ``step``. The caller must have made the previous one."""
        move = step
        if self._last is not None:
            last_step, last_move = self._last
            slot, self._count = self._count % len(self._gram), self._count + 1
            used = min(self._count, len(self._gram))
            change = np.subtract(step, last_step, out=self._changes[slot])
            np.add(change, last_move, out=self._images[slot])
            self._gram[slot, :used] = self._gram[:used, slot] = self._changes[:used] @ change
            self._gram[slot, slot] *= 1 + 1e-5
            _, weights, singular = dposv(self._gram[:used, :used], self._changes[:used] @ step)
            if singular:
                self._count = 0
            else:
                move = step - weights.astype(np.float32) @ self._images[:used]
        self._last = step, move
        return move
