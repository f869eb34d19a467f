"""Compiling with Numba's public API alone, for any version that the shortcuts have not met."""

import contextlib
import functools
import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload, register_jitable

from fd_gym.jit.interrupts import guarded
from fd_gym.jit.sources import kernel_folder

NOT_COUNTING: dict[str, Any] = {}  # no public option stops the counting of references

_numba: Any = numba


def kernel(function: Callable[..., Any]) -> Any:
    unstored = numba.njit(nogil=True)(function)
    compiled = _stored(function) or unstored

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        nonlocal compiled
        try:
            return guarded(compiled, *arguments, **named)
        except (OSError, EOFError, pickle.UnpicklingError):  # from the cache, before the kernel ran
            compiled = unstored
            return guarded(compiled, *arguments, **named)

    overload(call, {"error_model": "python"}, strict=False)(lambda *arguments, **named: function)
    return call


def helper(function: Callable[..., Any], **options: Any) -> Any:
    return register_jitable(**options)(function)


def _stored(function: Callable[..., Any]) -> Any:
    """The kernel with Numba's own cache, if that lies in our folder. Others could be stale."""
    folder = str(kernel_folder(function.__module__))
    with contextlib.suppress(AttributeError, RuntimeError):
        usual, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, folder
        try:
            compiled = _numba.njit(nogil=True, cache=True)(function)
        finally:
            _numba.config.CACHE_DIR = usual
        if compiled.stats.cache_path.startswith(folder):
            return compiled
    return None
