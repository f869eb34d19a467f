"""The decorators for Numba code. Only this file and those that it imports use Numba's own API.

Compiled code counts time in whole milliseconds, so that sums are exact and ties are real ties.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import typed
from numba.core import types
from numba.core.registry import CPUDispatcher
from numba.experimental import structref
from numba.extending import register_jitable

from fd_gym.jit.cache import KernelCache
from fd_gym.jit.linking import PartCompiler, WholeCompiler

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any  # one row of a record array; compiled code passes it as a pointer
_Function = TypeVar("_Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # its stubs lack the private options
_config: Any = numba.config
TypedList: Any = typed.List  # touch one only in kernels: its own methods are never cached

_OPTIONS = {"no_cfunc_wrapper": True}

NEVER = 1 << 60  # a time or cost beyond all others; a few of them still add up within int64


class _Kernel(CPUDispatcher):
    part: Any  # the same function, as other kernels call it

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It may allocate, and is cached on disk."""
    compiled = _njit(nogil=True, _nrt=True, pipeline_class=WholeCompiler, **_OPTIONS)(function)
    if not _config.DISABLE_JIT:
        compiled._cache = KernelCache(function)
        compiled.__class__, compiled.part = _Kernel, _part(function, _nrt=True)
    return cast(_Function, compiled)


def compile_ahead(function: Any, *arguments: Any) -> None:
    """If a kernel is not on disk for arguments like these, have the idle core compile it."""
    if not _config.DISABLE_JIT and not function.overloads and not function._cache.asked:
        signature = tuple(map(numba.typeof, arguments))
        function._cache.prepare(signature, function.targetctx.codegen())


def helper(function: _Function, inline: bool = False) -> _Function:
    """Compile a function that only kernels call. It allocates nothing, so counts no references."""
    return cast(_Function, _part(function, _nrt=False, forceinline=inline, error_model="numpy"))


def _part(function: Callable[..., Any], **options: Any) -> Any:
    compiled = _njit(pipeline_class=PartCompiler, no_cpython_wrapper=True, **_OPTIONS, **options)(
        function
    )
    if not _config.DISABLE_JIT:
        # Numba would compile a copy for each integer width and each literal that a caller passes.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(_widen, args)), kws)
    return compiled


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
