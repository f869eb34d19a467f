"""Comparing agents on the same days."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from fd_gym.experiments.running.runner import Runner
from fd_gym.experiments.running.tasks import (
    AgentSource,
    ScenarioSource,
    Task,
    TaskInputs,
    agent_makers,
    days_to_play,
    load_scenarios,
)
from fd_gym.formats.export import folder_names


def evaluate(
    agents: AgentSource | Iterable[AgentSource],
    scenario: ScenarioSource | Iterable[ScenarioSource] = "town",
    episodes: int | None = None,
    seed: int = 0,
    *,
    jobs: int | None = None,
    ray: str | None = None,
    export: str | os.PathLike[str] | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Play every agent on the same days of one scenario or several; return a row per episode.

    By default each listed day is played once, and 20 generated ones (one of a city). `export` is a
    folder for each episode's orders and stops. `jobs` is the number of processes, and `ray` is
    "local" or a cluster's address. `journal` is a file that keeps finished episodes for a later
    run. `progress(done, total)` is called at the start and after each episode. Other keywords
    change the scenarios, as in `load_scenario`.
    """
    runner = Runner(jobs, ray, journal, progress)
    inputs = TaskInputs(agent_makers(agents), load_scenarios(scenario, settings))
    return runner.play(inputs, comparison(inputs, episodes, seed, export))


def comparison(
    inputs: TaskInputs,
    episodes: int | None,
    seed: int,
    export: str | os.PathLike[str] | None = None,
) -> list[Task]:
    """Every agent on every day, a day at a time, so that a run cut short is still paired."""
    days = [
        (label, *day)
        for label, scenario in inputs.scenarios.items()
        for day in days_to_play(scenario, episodes, seed)
    ]
    return with_exports(
        inputs, [Task(agent, *day) for day in days for agent in inputs.agents], export
    )


def with_exports(
    inputs: TaskInputs, tasks: list[Task], export: str | os.PathLike[str] | None
) -> list[Task]:
    """The tasks, each with a folder of its own under `export`."""
    if export is None:
        return tasks
    days = list(dict.fromkeys((task.scenario, task.seed, task.day) for task in tasks))
    day_names = []
    for label, seed, day in days:
        name = day or str(seed)
        again = f"{name}-seed{seed}" if day and seed != tasks[0].seed else name
        day_names.append((again, f"{inputs.scenarios[label].name}-{again}"))
    of_day = dict(zip(days, _shortest(day_names), strict=True))
    agent_names = [(_bare_name(agent), agent) for agent in inputs.agents]
    of_agent = dict(zip(inputs.agents, _shortest(agent_names), strict=True))
    root = Path(export).absolute()
    return [
        replace(
            task, export=root / of_agent[task.agent] / of_day[task.scenario, task.seed, task.day]
        )
        for task in tasks
    ]


def _bare_name(label: str) -> str:
    """An agent's name without its keywords, its module or its file's folder and suffix."""
    if os.path.isfile(label):
        return Path(label).stem
    return Path(label.partition(",")[0].rpartition(":")[2]).name


def _shortest(names: Sequence[tuple[str, str]]) -> list[str]:
    """Folders for (short, long) names: the long one only where the short one is shared."""
    uses = Counter(short for short, _ in names)
    return folder_names(short if uses[short] == 1 else long for short, long in names)
