"""One agent plays one day."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd

from fd_gym.agents.naming import make_agent
from fd_gym.envs import Agent
from fd_gym.errors import InputError
from fd_gym.experiments.episodes.courier_stats import measure
from fd_gym.experiments.episodes.fairness import environment_for
from fd_gym.formats import load_scenario
from fd_gym.jit import Array
from fd_gym.jit.compiling import cpu_clock, real_clock
from fd_gym.scenario import Day, Scenario
from fd_gym.travel import prepare

Env = gym.Env[Any, Any]
Steps = Iterator[tuple[Env, Any]]
Watch = Callable[[Env, Any], None]


@dataclass(frozen=True, eq=False)
class Episode:
    """What happened in a day. All but `cpu_s` and `window_s` repeat exactly."""

    metrics: dict[str, Any]
    orders: pd.DataFrame = field(repr=False)
    stops: pd.DataFrame = field(repr=False)
    day: Day = field(repr=False)
    cpu_s: float  # from reset to the last step, without loading or compiling
    window_s: Array = field(repr=False)  # the real time that each window took to compute

    @property
    def timings(self) -> dict[str, Any]:
        """The CPU time, the slowest window, and how many windows took longer than they last."""
        return {
            "cpu_s": self.cpu_s,
            "worst_window_s": float(self.window_s.max(initial=0)),
            "overflow_windows": int((self.window_s > self.day.rules.window).sum()),
        }

    @property
    def measures(self) -> dict[str, float]:
        """The Gini coefficient, and on Grubhub's instances their own measures."""
        return measure(self.day, self.orders, self.stops)


def run(
    agent: str | os.PathLike[str] | Agent,
    scenario: str | os.PathLike[str] | Scenario = "town",
    seed: int = 0,
    day: str | None = None,
    *,
    watch: Watch | None = None,
    **settings: Any,
) -> Episode:
    """Play the day that `seed` gives, or the listed `day` of that name.

    `watch(env, action)` is called after the reset, with no action, and after every step. Its time
    is not counted. Other keywords change the scenario, as in `load_scenario`.
    """
    player = make_agent(agent)
    loaded = load_scenario(scenario, **settings)
    wanted = loaded.day(seed, day)
    prepare(wanted.travel)
    with environment_for(player, loaded) as env:
        cpu_s, window_s = timed(play(player, env, seed, day), watch)
        played = env.get_wrapper_attr("simulation")
        if played.day.name != wanted.name:
            raise InputError(
                f"{player.env_id} played day {played.day.name}, not {wanted.name}: it must pass "
                "on the seed and options of reset()."
            )
        frames = played.metrics(), played.orders(), played.stops()
    return Episode(*frames, played.day, cpu_s, window_s)


def play(agent: Agent, env: Env, seed: int, day: str | None = None) -> Steps:
    """The loop of an episode. It yields after the reset, with no action, and after every step."""
    reset_agent(agent, seed)  # at once, so that timing the steps leaves it out

    def steps() -> Steps:
        observation, _ = env.reset(seed=int(seed), options=None if day is None else {"day": day})
        yield env, None
        terminated = truncated = False
        while not (terminated or truncated):
            action = agent.act(observation, env)
            observation, _, terminated, truncated, _ = env.step(action)
            if (terminated or truncated) and not env.get_wrapper_attr("simulation").done:
                raise InputError(
                    f"{agent.env_id} ended the episode before the day's end, and a part of a day "
                    "cannot be scored. Register it without the wrapper that does so."
                )
            yield env, action

    return steps()


def reset_agent(agent: Agent, seed: int) -> None:
    if hasattr(agent, "reset"):
        agent.reset(int(seed))


def timed(steps: Steps, watch: Watch | None = None) -> tuple[float, Array]:
    """Play to the end. Returns the CPU time and each window's real time, both without `watch`."""
    started, opened, window_s = cpu_clock(), real_clock(), []
    for step in steps:
        window_s.append(real_clock() - opened)
        if watch is not None:
            paused = cpu_clock()
            watch(*step)
            started += cpu_clock() - paused
        opened = real_clock()
    return cpu_clock() - started, np.array(window_s[1:])
