"""The same work in this code and in another checkout, in turns: a machine's speed drifts."""

import compileall
import importlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from fd_gym.errors import InputError

_EPISODE = """import gymnasium, fd_gym
env = gymnasium.make("fd_gym/FoodMatchKnobs-v0")
env.reset(seed=0)
while not env.step([0.0, 0.0, 0.0])[2]:
    pass"""
# Code without `make_vec` takes as many steps in one environment. The first lap loads the kernels.
_STEPS = """import sys, time, gymnasium, numpy, fd_gym
name, many = "fd_gym/FoodMatchKnobs-v0", hasattr(fd_gym, "make_vec")
env = fd_gym.make_vec(name, 16, int(sys.argv[1])) if many else gymnasium.make(name)
zero = numpy.zeros(env.action_space.shape, numpy.float32)
for steps in (4_000, 40_000):
    env.reset(seed=0)
    began = time.perf_counter()
    for _ in range(steps // 16 if many else steps):
        if env.step(zero)[2] is True:
            env.reset()
print(time.perf_counter() - began)"""
_EVALUATE, _PACKAGES = ("-m", "fd_gym", "evaluate"), ("fd_gym", "fd_baselines")


class Work(NamedTuple):
    label: str
    arguments: Sequence[str]  # to Python
    turns: int = 1  # of each side; the median counts
    cold: bool = False


class Pair(NamedTuple):
    work: str
    theirs_s: float
    ours_s: float


WAITS = (
    Work("gym.make and one episode, cold", ("-c", _EPISODE), 3, cold=True),
    Work("fd-gym evaluate, cold", _EVALUATE, cold=True),
    Work("one foodmatch episode, warm", (*_EVALUATE, "--agent=foodmatch", "--episodes=1"), 7),
    Work("40,000 knob steps, one thread", ("-c", _STEPS, "1"), 5),
    Work("40,000 knob steps, two threads", ("-c", _STEPS, "2"), 5),
    Work("fd-gym train", ("-m", "fd_gym", "train", "--fresh", "--out={side}/run")),
)


def days(scenario: str, agent: str, flags: Sequence[str]) -> Work:
    """The CPU time that each side's own `fd-gym bench` reports."""
    command = "-m", "fd_gym", "bench", "--json={side}/bench.json"
    return Work(
        f"{agent} on {scenario}", (*command, "--scenario", scenario, "--agent", agent, *flags)
    )


def compare(checkout: Path, works: Sequence[Work]) -> Iterator[Pair]:
    """Both sides are copied as an install would, and each has a new cache of its own."""
    if not all((checkout / name / "__init__.py").is_file() for name in ("fd_gym", "baselines")):
        raise InputError(f"{checkout} is no checkout of fd-gym: it lacks fd_gym or baselines.")
    with tempfile.TemporaryDirectory() as scratch:
        sides = Path(scratch, "theirs"), Path(scratch, "ours")
        _install(sides[0], checkout / "fd_gym", checkout / "baselines")
        _install(sides[1], *(Path(importlib.import_module(n).__path__[0]) for n in _PACKAGES))
        for work in works:
            turns = [[_seconds(side, work) for side in sides] for _ in range(work.turns)]
            yield Pair(work.label, *map(statistics.median, zip(*turns, strict=True)))


def _install(side: Path, *folders: Path) -> None:
    for name, folder in zip(_PACKAGES, folders, strict=True):
        shutil.copytree(folder, side / name)
    compileall.compile_dir(side, quiet=2)


def _seconds(side: Path, work: Work) -> float:
    if work.cold:
        shutil.rmtree(side / "cache", ignore_errors=True)
    arguments = [each.replace("{side}", str(side)) for each in work.arguments]
    env = os.environ | {"PYTHONPATH": str(side), "FD_GYM_CACHE": str(side / "cache")}
    began = time.perf_counter()
    ran = subprocess.run(
        [sys.executable, "-P", *arguments], env=env, capture_output=True, text=True
    )
    elapsed = time.perf_counter() - began
    if ran.returncode:
        cause = (ran.stderr.strip().splitlines() or [f"status {ran.returncode}"])[-1]
        raise InputError(f"{work.label} failed in {side.name}: {cause}")
    if "bench" in arguments:
        return json.loads((side / "bench.json").read_text())["results"][0]["cpu_s"]
    return float(ran.stdout) if _STEPS in arguments else elapsed
