"""What a release promises, as data. Run under that release, it writes the folder `data`:

    python tests/release/record.py tests/release/data

`data` is from commit 36ebf64. A later release gets a folder of its own; this one never changes.
"""

import contextlib
import importlib
import inspect
import json
import os
import shutil
import sys
import tempfile
import zlib
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer

import fd_gym
from fd_gym.cli import app, main

NAMES = {
    "fd_gym": None,  # all that it exports
    "fd_baselines": None,
    "fd_gym.envs": None,
    "fd_gym.matching": None,
    "fd_gym.experiments.policy": ["Policy"],
    "fd_gym.experiments.training": None,
    "fd_gym.experiments.training.scorer": ["MaskableScorerPolicy", "ScorerPolicy"],
    "fd_gym.experiments.cluster": ["connection"],
}
ENVS = ["fd_gym/FoodMatchKnobs-v0", "fd_gym/BatchApproval-v0", "fd_gym/Assignment-v0"]
AGENTS = ["greedy", "km", "foodmatch", "foodmatch-tuned", "reyes", "ppo", "ppo-approval"]
SCENARIOS = ["town", "town-steady", "lines"]
SMALL = {"orders": 60, "first_hour": 12, "last_hour": 14, "junctions": 100, "restaurants": 6}
SMALL_FLAGS = [f"--set={key}={value}" for key, value in SMALL.items()]
EVALUATE = ["evaluate", "--scenario=town", "--agent=km", "--episodes=2", *SMALL_FLAGS]
BENCH = ["bench", "--agent=km", "--episodes=1", *SMALL_FLAGS]


def scenario(name):
    """A preset, or a made-up day on a plane under Grubhub's rules."""
    if name != "lines":
        return fd_gym.load_scenario(name)
    rng = np.random.default_rng(0)
    placed, start = np.sort(rng.integers(0, 180, 150)) * 60, rng.integers(0, 100, 30) * 60
    ready = placed + rng.integers(2, 25, 150) * 60
    rules = fd_gym.Rules(180, 3, None, None, 7200, None, 5400, 240, 240, 60, True, False, False)
    day = fd_gym.Day(
        "lines",
        fd_gym.StraightLines(*rng.uniform(0, 4000, (2, 170)), 5.3),
        fd_gym.Orders(rng.integers(20, size=150), np.arange(20, 170), placed, ready),
        fd_gym.Shifts(np.arange(30), rng.integers(170, size=30), start, start + 7200),
        rules,
    )
    return fd_gym.RecordedScenario("lines", [day])


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def describe(thing):
    """The parameters of a function, or of a class and its public members; or a constant."""
    if not callable(thing):
        return {"": thing}
    described = {"": None if thing is fd_gym.InputError else parameters(thing)}
    for owner in getattr(thing, "__mro__", ()):
        for name in vars(owner) if owner.__module__.startswith("fd_") else ():
            if not name.startswith("_"):
                member = getattr(thing, name)
                described[name] = (
                    parameters(member)
                    if inspect.isfunction(member) or inspect.ismethod(member)
                    else None
                )
    return described


def api():
    modules = {name: importlib.import_module(name) for name in NAMES}
    return {
        f"{module}:{name}": describe(getattr(modules[module], name))
        for module, names in NAMES.items()
        for name in names or modules[module].__all__
    }


def flags():
    return {
        name: {
            flag: [repr(each.default), each.multiple] for each in of.params for flag in each.opts
        }
        for name, of in typer.main.get_command(app).commands.items()
    }


def steps(env_id, name):
    """A day of random actions: the spaces, a checksum of the rewards, and sums of observations."""
    env, rng = gym.make(env_id, scenario=scenario(name)), np.random.default_rng(1)
    observation, info = env.reset(seed=3)
    sums, rewards, ended = {}, [], False
    while not ended:
        entries = observation if isinstance(observation, dict) else {"summary": observation}
        for key, values in entries.items():
            weights = 2 + np.sin(np.arange(len(values)) + len(rewards))
            sums[key] = sums.get(key, 0) + float(weights @ values)
        if env_id == ENVS[2]:
            masks = env.unwrapped.action_masks().reshape(env.action_space.shape[0], -1)
            action = (rng.random(masks.shape) * masks).argmax(axis=1)
        else:
            action = rng.uniform(-1, 1, env.action_space.shape)
            action = action > 0 if env_id == ENVS[1] else action
        observation, reward, ended, _, info = env.step(action)
        rewards.append(reward)
    spaces = f"{env.action_space} {env.observation_space}"
    exact = [zlib.crc32(spaces.encode()), len(rewards), zlib.crc32(np.array(rewards).tobytes())]
    return {"exact": exact, "sums": sums, "info": sorted(info)}


def score(agent, name):
    episode = fd_gym.run(agent, scenario(name), seed=5)
    return episode.metrics | {"stops": zlib.crc32(episode.stops.to_csv().encode())}


def rematch_objective(name):
    return float(fd_gym.evaluate("rematch", scenario(name), 6)["objective_min"].mean())


def store_files(folder):
    """One small file of each stored format, and what was measured with it."""
    from fd_gym.experiments.training import Recipe, Trainer

    fd_gym.save_scenario(scenario("lines"), folder / "scenario.npz")
    with tempfile.TemporaryDirectory() as run:
        trainer = Trainer(Recipe("approval", settings=SMALL, steps=2048, validation_days=2), run)
        list(trainer.rounds())
        for name in ("policy.npz", "best.zip", "last.zip"):
            shutil.copy(Path(run, name), folder)
    with contextlib.suppress(FileNotFoundError):
        os.remove(folder / "journal.jsonl")
    fd_gym.evaluate("km", "town", 2, journal=folder / "journal.jsonl", **SMALL)
    assert main([*EVALUATE, f"--json={folder / 'evaluate.json'}"]) == 0
    assert main([*BENCH, f"--json={folder / 'bench.json'}"]) == 0
    return fd_gym.run(folder / "policy.npz", **SMALL).metrics


if __name__ == "__main__":
    target = Path(sys.argv[1])
    pinned = {
        "api": api(),
        "flags": flags(),
        "steps": {f"{env} {name}": steps(env, name) for env in ENVS for name in SCENARIOS[::2]},
        "scores": {f"{who} {name}": score(who, name) for who in AGENTS for name in SCENARIOS},
        "rematch": {name: rematch_objective(name) for name in SCENARIOS},
        "policy": store_files(target),
    }
    for part, entries in pinned.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (target / f"pinned-{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
