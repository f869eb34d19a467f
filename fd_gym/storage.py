"""Atomic writes, and the user's cache folder."""

import contextlib
import os
import time
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import platformdirs

from fd_gym.errors import InputError

_ABANDONED_AFTER_S = 3600


@contextlib.contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    A link is followed, so that the file behind it is replaced and not the link.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"Cannot write {path}: it is a folder, pipe or device, not a file.")
    target = Path(os.path.realpath(path))
    scratch = target.parent / f".partial-{uuid.uuid4().hex[:12]}{Path(path).suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def cache_folder() -> Path:
    """Where compiled code and road indexes are kept. `FD_GYM_CACHE` moves it."""
    if chosen := os.environ.get("FD_GYM_CACHE"):
        return Path(os.path.expanduser(chosen))
    with contextlib.suppress(RuntimeError):  # raised, or "~" is kept, for a user with no home
        if (usual := platformdirs.user_cache_path("fd-gym")).is_absolute():
            return usual
    return Path(os.devnull)  # nothing can be stored in it


def can_cache() -> bool:
    """Whether files can be stored in the cache folder, which is made if it is missing."""
    with contextlib.suppress(OSError):
        cache_folder().mkdir(parents=True, exist_ok=True)
        return os.access(cache_folder(), os.W_OK | os.X_OK)
    return False


def cached_arrays(name: str, build: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The arrays stored under `name`, built and stored first if they are absent or damaged.

    There is no lock for a killed worker to leave behind: workers that start together each build
    the same arrays, and each rename puts a whole file in place.
    """
    path = cache_folder() / "arrays" / f"{name}.npz"
    # A damaged file can make zipfile and NumPy raise almost anything, or read on without a word.
    with contextlib.suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        arrays = dict(stored)
        if stored.zip.comment == _checksum(arrays):
            return arrays
    arrays = build()
    # A cache that cannot be written only costs time.
    with contextlib.suppress(InputError, OSError):
        with atomic_path(path) as scratch:
            np.savez(scratch, **arrays)  # type: ignore[arg-type]
            with zipfile.ZipFile(scratch, "a") as archive:
                archive.comment = _checksum(arrays)
        for leftover in path.parent.glob(".partial-*"):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER_S:
                leftover.unlink()
    return arrays


def _checksum(arrays: dict[str, np.ndarray]) -> bytes:
    total = 0
    for name, array in arrays.items():
        total = zlib.crc32(f"{name} {array.dtype} {array.shape}".encode(), total)
        total = zlib.crc32(array.tobytes(), total)
    return b"%08x" % total
