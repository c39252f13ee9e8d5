"""The compiler settings of the numba kernels. Import a kernel module on first use: numba is slow to load.

numba renews a cached function only when its own file changes, so kernels that call each other share a file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """numba's own fails the call when its disk is full or over quota, or when a file was left half written."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on the first call, and keep the machine code on disk if any cache folder is writable."""
    kernel: Any = njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        kernel._cache = _OptionalCache(function)  # This is what cache=True does, and numba has no public way.
    return kernel


def inlined(function: Callable[..., Any]) -> Any:
    """Compile into each kernel that calls it."""
    return njit(inline="always", error_model="numpy")(function)
