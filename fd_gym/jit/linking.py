"""How Numba's output becomes machine code: once, for the whole of a kernel that Python calls.

Left alone, Numba optimises every helper and makes machine code of it, and does both again inside
each of its callers, and theirs. That was most of a first run's wait. And it keeps every function
public, so that each call passes all of the world's hundred or so fields.
"""

import functools
from types import SimpleNamespace
from typing import Any

from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.pythonapi import PythonAPI

_WRAPPER = "_ZN7cpython"  # how the name of the function that Python calls begins


class _Part(JITCodeLibrary):
    """A function that only compiled code calls. It waits for its caller to make machine code."""

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Numba hands Python objects to finished code through this, and a part has none."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _get_module_for_linking(self) -> Any:
        """For a caller that is not ours, which expects a function to come with all it calls."""
        return _with_callees(super()._get_module_for_linking().clone(), self)


class _Whole(JITCodeLibrary):
    """A kernel with all its parts, which are private to it, so LLVM drops what they do not read."""

    def finalize(self) -> None:
        _with_callees(self._final_module, self)
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and not function.name.startswith(_WRAPPER):
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _with_callees(module: Any, caller: Any) -> Any:
    """Link into an LLVM module all that `caller` calls, directly or not, once each."""
    linked, waiting = set(), list(caller._linking_libraries)
    while waiting:
        if (library := waiting.pop()) not in linked:
            linked.add(library)
            module.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)
            waiting += library._linking_libraries if isinstance(library, _Part) else []
    return module


class _UnpicklingOnce(PythonAPI):
    """Keeps the classes of a kernel's results, so that only its first call runs Python for them."""

    def unserialize(self, pickled: Any) -> Any:
        name = self.module.get_unique_name("unpickled")
        kept = cgutils.add_global_variable(self.module, self.pyobj, name)
        kept.linkage, kept.initializer = "internal", self.get_null_object()
        with cgutils.if_unlikely(
            self.builder, cgutils.is_null(self.builder, self.builder.load(kept))
        ):
            self.builder.store(super().unserialize(pickled), kept)
        found = self.builder.load(kept)
        self.incref(found)
        return found


class PartCompiler(compiler.Compiler):
    library_class: Any = _Part

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class WholeCompiler(PartCompiler):
    library_class = _Whole

    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx  # a copy, for this kernel alone
        context.get_python_api = functools.partial(_UnpicklingOnce, context)
        return super().compile_extra(function)
