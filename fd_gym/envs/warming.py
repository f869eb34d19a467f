"""Compiling, or loading, every kernel at one known moment."""

import functools

import numpy as np

from fd_gym.envs.registry import ENVIRONMENTS
from fd_gym.matching import Window, match_greedily, single_orders
from fd_gym.scenario import Day, Orders, RecordedScenario, Shifts
from fd_gym.sim import Simulation
from fd_gym.travel import Roads


@functools.cache
def warm_up() -> None:
    """Compile or load the kernels now. Call it before starting many workers on a new machine.

    Otherwise each kernel is compiled when it is first used, by every worker that gets there.
    """
    for entry in ENVIRONMENTS.values():
        env = entry.env(RecordedScenario("tiny", [_tiny_day()]), reposition=True)
        env.reset(seed=0)
        env.step(np.ones(env.action_space.shape or (), int))
    simulation = Simulation(_tiny_day())
    simulation.navigator.path(0, 1, 0)
    window = Window(simulation)
    window.given(match_greedily(window, single_orders(window)))
    window.marginal_costs()
    window.pairs()
    window.travel_s(0, 1)


def _tiny_day() -> Day:
    roads = Roads([0, 1], [0, 0], [0, 1], [1, 0], [1, 1])
    return Day("tiny", roads, Orders([0], [1], [0], [0]), Shifts([0], [0], [0], [1]))
