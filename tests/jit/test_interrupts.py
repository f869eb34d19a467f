"""Ctrl-C arrives as KeyboardInterrupt, wherever in a kernel's call it falls."""

import signal
import sys
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numba
import numpy as np
import pytest
from llvmlite.binding import ExecutionEngine

import fd_gym
from fd_gym.jit import Reference, decorators, kernel, plain
from tests.release.record import SMALL

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
send = numba.types.ExternalFunction("raise", numba.int32(numba.int32))  # C's; 0 sends nothing


class Pair(NamedTuple):
    first: object
    second: object


def array(number, values):
    send(number)
    return values


def named_tuple(number, values):
    send(number)
    return Pair(values, 1)


def nested(number, values):
    send(number)
    return Pair(Pair(values, 1), Reference((values,)))


def reference(number, values):
    send(number)
    return Reference((values,))


@pytest.fixture(autouse=True)
def _heed_ctrl_c():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


@pytest.mark.skipif(sys.platform == "win32", reason="C's raise is not found there")
@pytest.mark.parametrize("decorator", [kernel, plain.kernel], ids=["chosen", "plain"])
@pytest.mark.parametrize("function", [array, named_tuple, nested, reference])
def test_in_the_first_call_and_in_later_ones(decorator, function, tmp_path, monkeypatch):
    monkeypatch.setenv("FD_GYM_CACHE", str(tmp_path))
    compiled, values = decorator(function), np.arange(3)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            [compiled(int(signal.SIGINT), values), len(values)]
        assert compiled(0, values) is not None


def test_while_llvm_makes_the_machine_code(tmp_path, monkeypatch):
    """Its next Python code is a callback, whose errors are only printed."""
    find = ExecutionEngine._find_module_ptr

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return find(*arguments)

    monkeypatch.setenv("FD_GYM_CACHE", str(tmp_path))
    compiled = kernel(lambda value: value + 1)
    with monkeypatch.context() as patch:
        patch.setattr(ExecutionEngine, "_find_module_ptr", interrupted)
        with pytest.raises(KeyboardInterrupt):
            compiled(1)
    assert compiled(1) == 2


@pytest.mark.skipif(decorators._compiler is plain, reason="every call is guarded")
@pytest.mark.parametrize(
    ("name", "many"),
    [("FoodMatchKnobs", False), ("FoodMatchKnobs", True), ("BatchApproval", False)],
)
def test_a_step_runs_none_of_numbas_python(name, many):
    """That is where a Ctrl-C would be dropped."""
    env_id = f"fd_gym/{name}-v0"
    env = fd_gym.make_vec(env_id, 2, **SMALL) if many else gym.make(env_id, **SMALL)
    action, files = env.action_space.sample(), set()
    for watch in (None, lambda frame, *_: files.add(frame.f_code.co_filename)):
        env.reset(seed=0)
        sys.setprofile(watch)
        try:
            for _ in range(10):
                env.step(action)
        finally:
            sys.setprofile(None)
    assert files
    assert [name for name in files if Path(numba.__file__).parent in Path(name).parents] == []
