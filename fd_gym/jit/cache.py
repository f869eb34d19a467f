"""Compiled kernels on disk. A file that is damaged, or cannot be written, only costs time.

Numba's own cache checks only a kernel's own file, so it would run stale copies of helpers from the
others. It also trusts what it reads, and needs a folder that it can write to.
"""

import atexit
import contextlib
import functools
import hashlib
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from fd_gym.errors import InputError
from fd_gym.jit.compiling import notice
from fd_gym.storage import atomic_path, cache_folder

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_COMPILE = """import importlib, pickle, sys
module, name, signature = pickle.loads(bytes.fromhex(sys.argv[1]))
getattr(importlib.import_module(module), name).compile(signature)"""


class KernelCache(caching.NullCache):
    """A file for each signature of one kernel: a checksum, and then what Numba would store."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._module = function.__name__, function.__module__
        self._folder = cache_folder() / "kernels" / _sources_hash(self._module)
        self._compiler: subprocess.Popen[bytes] | None = None
        self.asked = False  # to `prepare`

    def prepare(self, signature: Any, codegen: Any) -> None:
        """Start a process that compiles the kernel to disk, if that can save time."""
        self.asked = True
        if self._path(signature, codegen).exists() or not _has_idle_core():
            return
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            if os.access(self._folder, os.W_OK):
                order = pickle.dumps((self._module, self._name, signature)).hex()
                self._compiler = subprocess.Popen(
                    [sys.executable, "-P", "-c", _COMPILE, order],
                    stdin=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    env={
                        **os.environ,
                        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
                        "FD_GYM_CACHE": str(self._folder.parent.parent),
                    },
                )
                atexit.register(self._compiler.kill)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self._compiler is not None:
            notice.say(self._module)
            self._compiler.wait()
        rtsys.initialize(context)  # all that loading needs of the compiler's set-up
        with contextlib.suppress(OSError):
            stored = self._path(signature, context.codegen()).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # it holds addresses of this process
            return
        content = serialize.dumps(result._reduce())
        path = self._path(signature, result.codegen)
        with contextlib.suppress(InputError), atomic_path(path) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = signature, codegen.magic_tuple(), numba.__version__, sys.version
        return self._folder / f"{self._name}-{_short_hash(repr(key).encode())}"


def _has_idle_core() -> bool:
    """A worker's fellows are taken to use the others. A frozen program is no interpreter."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return cores > 1 and multiprocessing.parent_process() is None and not hasattr(sys, "frozen")


@functools.cache
def _sources_hash(module: str) -> str:
    """Of a module's text, and that of our modules which it imports from, directly or not."""
    sources, waiting = {}, [module, "fd_gym.jit.decorators"]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imported = _source(name)
            waiting += imported
    return _short_hash(module.encode() + b"".join(sorted(sources.values())))


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A package's `__init__` counts as empty: kernels import from the file that defines a name."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_bytes() if path.is_file() else b""
    return text, re.findall(r"^from (fd_gym[\w.]*) import", text.decode(), re.MULTILINE)


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
