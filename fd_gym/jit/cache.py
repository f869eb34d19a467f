"""Compiled kernels on disk. A file that is damaged, or cannot be written, only costs time.

Numba's own cache trusts what it reads, and needs a folder that it can write to.
"""

import atexit
import contextlib
import hashlib
import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, cast

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from fd_gym.errors import InputError
from fd_gym.jit.compiling import notice
from fd_gym.jit.sources import kernel_folder, short_hash
from fd_gym.storage import atomic_path, can_cache

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The order comes through a pipe: it is twice as long as Windows allows a command line to be.
_COMPILE = """import importlib, pickle, sys
module, name, signature = pickle.loads(sys.stdin.buffer.read())
getattr(importlib.import_module(module), name).compile(signature)"""


class KernelCache(caching.NullCache):
    """A file for each signature of one kernel: a checksum, and then what Numba would store."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name, self._module = function.__name__, function.__module__
        self._folder = kernel_folder(self._module)
        self._compiler: subprocess.Popen[bytes] | None = None
        self.asked = False  # to `prepare`

    def prepare(self, signature: Any, codegen: Any) -> None:
        """Start a process that compiles the kernel to disk, if that can save time."""
        self.asked = True
        if os.path.exists(self._path(signature, codegen)) or not (_has_idle_core() and can_cache()):
            return
        with contextlib.suppress(OSError):
            self._compiler = subprocess.Popen(
                [sys.executable, "-P", "-c", _COMPILE],
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={
                    **os.environ,
                    "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
                    "FD_GYM_CACHE": str(self._folder.parent.parent),
                },
            )
            atexit.register(self._compiler.kill)
            with cast(IO[bytes], self._compiler.stdin) as pipe:
                pickle.dump((self._module, self._name, signature), pipe)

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
        return self._folder / f"{self._name}-{short_hash(repr(key).encode())}"


def _has_idle_core() -> bool:
    """A worker's fellows are taken to use the others. A frozen program is no interpreter."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return cores > 1 and multiprocessing.parent_process() is None and not hasattr(sys, "frozen")
