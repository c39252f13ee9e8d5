"""Decorators that compile kernels with numba. It is slow to load, so it is imported when a kernel is first called."""

import zlib
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from pickle import UnpicklingError
from types import FunctionType
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_new_helpers: list[tuple[Callable[..., Any], set[str]]] = []
"""The helpers that numba has not yet been told of, each with the liberties that it allows in arithmetic."""


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel, which Python calls. Its machine code is kept on disk if that is possible."""
    kernel = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal kernel
        if kernel is None:
            kernel = _jit(function, cache=True)
        # A kernel opens no file, so each of these errors comes from the cache, before the kernel has begun.
        try:
            try:
                return kernel(*arguments)
            except (EOFError, UnpicklingError, TypeError):
                # A file was left half written, or two processes gave one name to the code for two types of array.
                kernel.recompile()
                return kernel(*arguments)
        except OSError:  # The disk is full, or over its quota.
            kernel = _jit(function, cache=False)
            return kernel(*arguments)

    return call


def inlined(function: Function) -> Function:
    """Make a helper, which is compiled into each kernel that calls it."""
    _new_helpers.append((function, set()))
    return function


def reordered(function: Function) -> Function:
    """Make a helper whose sums may be taken in any order, so that the processor can add several terms at once.

    Keep such a helper small: the compiler may also move a division from before a loop into it.
    """
    _new_helpers.append((function, {"reassoc", "contract"}))
    return function


def _jit(function: Callable[..., Any], *, cache: bool) -> Any:
    from numba import njit
    from numba.extending import register_jitable

    while _new_helpers:
        helper, liberties = _new_helpers.pop()
        register_jitable(error_model="numpy", forceinline=True, fastmath=liberties)(helper)
    try:
        # numba renews the machine code on disk when the kernel's own file changes, or its name does.
        function.__qualname__ = function.__name__ + _checksum(_helper_files(function))
        return njit(error_model="numpy", cache=cache)(function)
    except (RuntimeError, OSError):  # No cache folder is writable.
        return njit(error_model="numpy")(function)


def _helper_files(function: Callable[..., Any]) -> set[str]:
    """Return the other files whose helpers a kernel calls, directly or not."""
    seen, waiting = set(), [function]
    while waiting:
        caller = waiting.pop()
        seen.add(caller)
        named = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        waiting += [helper for helper in named if isinstance(helper, FunctionType) and helper not in seen]
    return {helper.__code__.co_filename for helper in seen} - {function.__code__.co_filename}


def _checksum(files: set[str]) -> str:
    return "".join(f"_{zlib.crc32(Path(file).read_bytes()):08x}" for file in sorted(files))
