"""Where a module's kernels are stored: in a folder named by all the code that they can call.

Numba checks only a kernel's own file, so it would run stale copies of helpers from the others.
"""

import functools
import hashlib
import re
from pathlib import Path

from fd_gym.storage import cache_folder

_SHAPING_ALL_CODE = ("decorators", "linking", "plain", "shortcuts")


def kernel_folder(module: str) -> Path:
    return cache_folder() / "kernels" / _sources_hash(module)


@functools.cache
def _sources_hash(module: str) -> str:
    """Of a module's text, and that of our modules which it imports from, directly or not."""
    sources = {name: _source(f"fd_gym.jit.{name}")[0] for name in _SHAPING_ALL_CODE}
    waiting = [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name], imported = _source(name)
            waiting += imported
    return short_hash(module.encode() + b"".join(sorted(sources.values())))


@functools.cache
def _source(module: str) -> tuple[bytes, list[str]]:
    """A package's `__init__` counts as empty: kernels import from the file that defines a name."""
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    text = path.read_bytes() if path.is_file() else b""
    return text, re.findall(r"^from (fd_gym[\w.]*) import", text.decode(), re.MULTILINE)


def short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
