"""The global random generators, which a user's code may draw from."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


def seed_globals(seed: int) -> None:
    """Make code that uses the global generators repeatable too."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002


@contextmanager
def restoring_globals() -> Iterator[None]:
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
