"""The best constant action in Prices-v0: what a learnt policy there has to beat."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from fd_gym.agents.policy import Policy
from fd_gym.envs import PRICES
from fd_gym.envs.prices import GLOBAL_PRICES
from fd_gym.errors import require, whole
from fd_gym.experiments.running.runner import Runner
from fd_gym.experiments.running.tasks import Task, TaskInputs, days_to_play
from fd_gym.experiments.tuning import TUNING_SEED
from fd_gym.jit import Array
from fd_gym.scenario import Scenario
from fd_gym.scenario.zones import MOST_ZONES

_FINAL_DAYS = 200
_DAYS_IN_A_GENERATION = 2  # of each scenario; every candidate plays the same ones


def tune_prices(
    scenarios: Mapping[str, Scenario], episodes: int | None, candidates: int, runner: Runner
) -> tuple[pd.DataFrame, dict[str, Array]]:
    """The episodes of the finalists, and their actions by name.

    CMA-ES searches, with a generation for every three of the finalists' days. Noise keeps its mean
    wandering, above all in the zones' values, so averages and parts of it reach the final too.
    """
    candidates = whole("candidates", candidates, 2, 4096)
    episodes = whole("episodes", _FINAL_DAYS if episodes is None else episodes, 1, 10_000)
    size, generations = len(GLOBAL_PRICES) + MOST_ZONES, max(episodes // 3, 1)
    days = {
        name: days_to_play(scenario, episodes + generations * _DAYS_IN_A_GENERATION, TUNING_SEED)
        for name, scenario in scenarios.items()
    }

    def played(actions: Mapping[str, Array], turns: Iterable[int]) -> pd.DataFrame:
        agents = {name: _Constant(action) for name, action in actions.items()}
        tasks = [
            Task(who, name, *days[name][turn]) for turn in turns for name in days for who in agents
        ]
        return runner.play(TaskInputs(agents, scenarios), tasks)

    bounds, means = np.tile([-1.0, 1.0], (size, 1)), []
    search = require("cmaes", "train").CMA(
        np.zeros(size), 0.25, bounds, seed=0, population_size=candidates
    )
    for generation in range(generations):
        drawn = {str(number): search.ask() for number in range(candidates)}
        first = episodes + generation * _DAYS_IN_A_GENERATION
        totals = (
            played(drawn, range(first, first + _DAYS_IN_A_GENERATION))
            .groupby("agent")["objective_min"]
            .sum()
        )
        search.tell([(action, totals[name]) for name, action in drawn.items()])
        means.append(search.mean.copy())
    average, of_zones = (
        np.mean(means[len(means) // 2 :], axis=0),
        np.arange(size) >= len(GLOBAL_PRICES),
    )
    finalists = {
        "zero": np.zeros(size),
        "average": average,
        "average, half the zones' values": average / (1 + of_zones),
        "average, no zone's value": average * ~of_zones,
    }
    finalists = {name: action.round(2) + 0.0 for name, action in finalists.items()}
    return played(finalists, range(episodes)), finalists


class _Constant:
    """Makes a policy that always takes one action."""

    def __init__(self, action: Array) -> None:
        self._action = action

    def __call__(self) -> Policy:
        return Policy(
            PRICES, [(np.zeros((0, len(self._action))), self._action, "linear")], inputs=()
        )
