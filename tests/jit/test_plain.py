"""Numba's public API is enough, and code compiled either way can be called by anyone's."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from fd_gym.jit import helper, kernel, plain, sources

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

CHOICE = """
import numba, numba.core.codegen
{change}
from fd_gym.jit import decorators, reference
assert reference((1, 2)) is not None
print(decorators._compiler.__name__)
"""


@helper
def element(values, index):
    return values[index]


@helper
def first_two(values):
    return element(values, 0) + element(values, 1)


def doubled(values):
    return np.full(1, 2 * first_two(values))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FD_GYM_CACHE", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    ("variable", "change"),
    [
        ("1", ""),
        ("", "numba.__version__ = '0.99.0'"),
        ("", "del numba.core.codegen.JITCodeLibrary"),
        ("", "del numba.core.compiler.CompileResult._rebuild"),
    ],
    ids=["asked for", "unknown version", "class gone", "method gone"],
)
def test_the_shortcuts_are_left_alone(variable, change):
    command = [sys.executable, "-c", CHOICE.format(change=change)]
    env = os.environ | {"FD_GYM_PLAIN_NUMBA": variable}
    assert subprocess.check_output(command, env=env, text=True).strip() == "fd_gym.jit.plain"


@pytest.mark.parametrize("decorator", [kernel, plain.kernel], ids=["chosen", "plain"])
def test_ordinary_numba_code_and_python_can_call_ours(decorator):
    compiled, values = decorator(doubled), np.array([3, 4])
    assert numba.njit(lambda values: compiled(values)[0] + first_two(values))(values) == 21
    assert compiled(values)[0] + first_two(values) == 21


def test_a_stored_kernel_is_loaded_until_any_code_that_it_calls_changes(monkeypatch):
    values = np.array([3, 4])
    assert plain.kernel(doubled)(values) == 14
    monkeypatch.setitem(globals(), "first_two", helper(lambda values: values[0]))
    assert plain.kernel(doubled)(values) == 14  # from the disk: Numba sees no change
    monkeypatch.setattr(sources, "_sources_hash", lambda module: "edited")
    assert plain.kernel(doubled)(values) == 6


def test_a_damaged_or_unusable_cache_only_costs_time(folder, monkeypatch):
    values, usual = np.array([3, 4]), numba.config.CACHE_DIR
    plain.kernel(doubled)(values)
    [stored] = folder.rglob("*.nbc")
    stored.write_bytes(stored.read_bytes()[:100])
    assert plain.kernel(doubled)(values) == 14
    monkeypatch.setenv("FD_GYM_CACHE", str(stored))
    assert plain._stored(doubled) is None  # Numba would turn to __pycache__, which can be stale
    assert usual == numba.config.CACHE_DIR
