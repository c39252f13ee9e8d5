"""Anderson acceleration of a fixed-point iteration ``x <- x + step(x)``."""

import numpy as np

from ..arrays import Array
from ..compiled import compiled, inlined
from .triangles import Single


class Anderson:
    """Mixes the last few iterates so that their mixed step is as short as possible.

    Only differences are kept, so single precision loses nothing as the iteration converges.
    """

    def __init__(self, size: int, memory: int = 12) -> None:
        self._changes = np.empty((memory + 1, size), np.float32)
        self._images = np.empty((memory + 1, size), np.float32)
        self._gram = np.zeros((memory + 1, memory))
        self._count = -1

    def advance(self, state: Array, step: Single) -> Array:
        """Return the state to go to in place of ``state + step``. The ``state`` is the one that was last returned."""
        self._count += 1
        result = np.empty_like(state)
        _mix(state, step, self._changes, self._images, self._gram, self._count, result)
        return result


@compiled
def _mix(state: Array, steps: Single, changes: Single, images: Single, gram: Array, count: int, result: Array) -> None:
    """Fill ``result`` with the state after Anderson's move, and bring the history of ``count`` moves up to date.

    A row of ``changes`` is the difference of two successive steps, and that of ``images`` the difference of the states
    that they led to. The last row of ``changes`` is the last step, that of ``images`` the last move, and that of
    ``gram`` the products of the changes with the last step.
    """
    memory, step = len(gram) - 1, steps.ravel()
    last_step, move = changes[memory], images[memory]
    if count > 0:
        slot, used = (count - 1) % memory, min(count, memory)
        change, image = changes[slot], images[slot]
        for i in range(len(step)):
            change[i] = step[i] - last_step[i]
            image[i] = change[i] + move[i]
        products = np.dot(changes[:used], step)
        for h in range(used):
            gram[slot, h] = gram[h, slot] = products[h] - gram[memory, h]
            gram[memory, h] = products[h]
        gram[slot, slot] = np.dot(change, change) * (1 + 1e-5)
        _solve(gram, products)
        np.dot(products, images[:used], move)
    else:
        move[:] = 0
    before, after = state.ravel(), result.ravel()
    for i in range(len(step)):
        last_step[i] = step[i]
        move[i] = step[i] - move[i]
    for i in range(len(step)):
        after[i] = before[i] + move[i]


@inlined
def _solve(gram: Array, right: Single) -> None:
    """Solve with the leading block of ``gram`` in place, leaving out a row that depends on the earlier ones."""
    size = len(right)
    system = np.empty((size, size + 1))
    for i in range(size):
        for k in range(size):
            system[i, k] = gram[i, k]
        system[i, size] = right[i]
    for i in range(size):
        if not system[i, i] > 1e-6 * gram[i, i]:
            system[i, i] = np.inf
        for h in range(i + 1, size):
            factor = system[i, h] / system[i, i]
            for k in range(h, size + 1):
                system[h, k] -= factor * system[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            system[i, size] -= system[i, k] * system[k, size]
        right[i] = system[i, size] = system[i, size] / system[i, i]
