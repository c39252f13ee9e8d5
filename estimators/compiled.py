"""The compiler settings of the numba kernels. Import a kernel module on first use: numba is slow to load.

numba renews a cached function only when its own file changes, so kernels that call each other share a file.
"""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on the first call, and keep the machine code on disk if any cache folder is writable."""
    try:
        return njit(cache=True, error_model="numpy")(function)
    except RuntimeError:
        return njit(error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each kernel that calls it."""
    return njit(inline="always", error_model="numpy")(function)
