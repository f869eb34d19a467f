"""The decorators for Numba code. All use of Numba's own API is here and in `kernel_cache.py`.

Compiled code counts time in whole milliseconds, so that sums are exact and ties are real ties.
"""

import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.experimental import structref
from numba.extending import register_jitable

from fd_gym.kernel_cache import KernelCache

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any  # one row of a record array; compiled code passes it as a pointer
_Function = TypeVar("_Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # its stubs lack the private options
_config: Any = numba.config

NEVER = 1 << 60  # a time or cost beyond all others; a few of them still add up within int64


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It may allocate, and is cached on disk."""
    compiled = _njit(nogil=True, _nrt=True, no_cfunc_wrapper=True)(function)
    if not _config.DISABLE_JIT:
        compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def helper(function: _Function, inline: bool = False) -> _Function:
    """Compile a function that only kernels call. It allocates nothing, so counts no references."""
    compiled: Any = _njit(
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        forceinline=inline,
        error_model="numpy",
    )(function)
    if not _config.DISABLE_JIT:
        # Numba would compile a copy for each integer width and each literal that a caller passes.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widen, args)), kws)
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """A `helper` so small or so hot that it is copied into its callers."""
    return helper(function, inline=True)


def everywhere(function: _Function) -> _Function:
    """An `inline` that stays plain Python too, where it also works on whole arrays."""
    return cast(_Function, register_jitable(_nrt=False, forceinline=True)(function))


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned record type. A field is a type, or a (type, shape) pair."""
    return np.dtype(list(fields.items()), align=True)


def frozen(values: Any, dtype: Any = None) -> Array:
    """A contiguous read-only view. Numba compiles anew for each mix of writable and read-only."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


@structref.register
class _ReferenceType(types.StructRef):
    pass


class Reference(structref.StructRefProxy):
    """A tuple that kernels read as `value`. Passing it costs far less than passing its arrays."""

    value: Any


def reference(value: tuple[Any, ...]) -> Reference:
    return (
        cast(Reference, SimpleNamespace(value=value)) if _config.DISABLE_JIT else _reference(value)
    )


def _widen(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


structref.define_proxy(Reference, _ReferenceType, ["value"])


@kernel
def _reference(value: tuple[Any, ...]) -> Reference:
    return Reference(value)


class _CompileNotice(event.Listener):
    """Says once why the first run pauses. Loading from the cache raises no compile event."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("fd_gym."):
            self.said = True
            print("fd-gym: compiling, once only; this takes about a minute.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
