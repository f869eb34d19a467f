"""How Numba's output becomes machine code: once, for the whole of a kernel that Python calls.

Left alone, Numba optimises every helper and makes machine code of it, and does both again inside
each of its callers, and theirs. That was most of a first run's wait. And it keeps every function
public, so that each call passes all of the world's hundred or so fields.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import compiler
from numba.core.codegen import JITCodeLibrary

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


class _Whole(JITCodeLibrary):
    """A kernel with all its parts, which are private to it, so LLVM drops what they do not read."""

    def finalize(self) -> None:
        parts: dict[Any, None] = {}
        waiting = list(self._linking_libraries)
        while waiting:
            if (library := waiting.pop()) not in parts:
                parts[library] = None
                waiting += library._linking_libraries if isinstance(library, _Part) else []
        self._linking_libraries = list(parts)
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and not function.name.startswith(_WRAPPER):
                function.linkage = "internal"
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class PartCompiler(compiler.Compiler):
    library_class: Any = _Part

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class WholeCompiler(PartCompiler):
    library_class = _Whole
