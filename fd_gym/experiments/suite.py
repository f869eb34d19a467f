"""Fixed tasks on fixed seeds, and one score for each agent. A released suite never changes."""

import os
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from fd_gym.errors import choice
from fd_gym.experiments.running.runner import Runner
from fd_gym.experiments.running.tasks import (
    AgentSource,
    Task,
    TaskInputs,
    agent_makers,
    listed,
    load_scenarios,
)

FIRST_SEED = 5_000_000  # beyond those of tuning and validation, and below those of training
# Each suite's presets, and the number of days of each.
SUITES = {"v1": {"town-steady": 50, "town": 50, "town-uncertain": 50, "district": 10}}
REFERENCE = "km"
_RESAMPLES = 10_000


def evaluate_suite(
    agents: AgentSource | Iterable[AgentSource],
    suite: str = "v1",
    *,
    jobs: int | None = None,
    ray: str | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Play a suite; return for KM and each agent its `score`, `score_ci95` and means by task.

    The score is the geometric mean, over tasks, of KM's mean objective over the agent's own. The
    other arguments are as in `evaluate`.
    """
    return scores(Runner(jobs, ray, journal, progress).play(*plan_suite(agents, suite)))


def plan_suite(
    agents: AgentSource | Iterable[AgentSource], suite: str
) -> tuple[TaskInputs, list[Task]]:
    """The suite's episodes, a day at a time. KM always plays, and first."""
    days = SUITES[choice("suite", suite, SUITES)]
    others = (
        each
        for each in listed(agents, "agent")
        if not (isinstance(each, str) and each == REFERENCE)
    )
    inputs = TaskInputs(agent_makers([REFERENCE, *others]), load_scenarios(days, {}))
    seeds = [(name, FIRST_SEED + turn) for name in days for turn in range(days[name])]
    return inputs, [Task(agent, *seed) for seed in seeds for agent in inputs.agents]


def scores(episodes: pd.DataFrame) -> pd.DataFrame:
    """Scores against the first agent. `score_ci95` is half the width of a bootstrap's interval.

    Each task's days are drawn again with replacement, and the same ones for every agent.
    """
    agents, rng = episodes["agent"].unique(), np.random.default_rng(0)
    means, resampled = {}, []
    for task, played in episodes.groupby("scenario", sort=False):
        days = played.pivot(index="seed", columns="agent", values="objective_min")[
            agents
        ].to_numpy()
        weights = rng.multinomial(len(days), np.full(len(days), 1 / len(days)), _RESAMPLES)
        means[task] = days.mean(axis=0)
        resampled.append(weights @ days)
    low, high = np.percentile(_score(np.array(resampled)), [2.5, 97.5], axis=0)
    score = _score(np.array(list(means.values())))
    return pd.DataFrame({"agent": agents, "score": score, "score_ci95": (high - low) / 2, **means})


def _score(objectives: np.ndarray) -> np.ndarray:
    """Tasks run along the first axis, and agents along the last."""
    return np.exp(np.log(objectives[..., :1] / objectives).mean(axis=0))
