"""Where an episode's time goes. Python's profiler sees each kernel as one call."""

import cProfile
import functools
from pathlib import Path
from types import CodeType
from typing import Any

from fd_gym.agents.naming import make_agent
from fd_gym.envs import FoodMatchKnobsEnv

STAGES = ("batching", "matching", "planning", "moving", "traffic", "observing", "other")
# By the end of a file's path; the first that fits counts.
_STAGE_OF_FILE = (
    ("matching/batching/order_graph.py", "batching"),
    ("sim/dispatch.py", "planning"),
    ("sim/clock.py", "moving"),
    ("travel/paths.py", "traffic"),
    ("envs/summary.py", "observing"),
    ("envs/columns.py", "observing"),
)


class StagedKnobsEnv(FoodMatchKnobsEnv):
    """The same episodes from the shipped agent's `assign`, whose steps the profiler can see."""

    def _run_foodmatch(self, eta: float, k: float, gamma: float) -> int:
        if (window := self.window()).n_orders:
            self._assign(window, _foodmatch(eta, k, gamma).assign(window))
        return 0  # no benchmark reads the edges


@functools.lru_cache(maxsize=1)
def _foodmatch(eta: float, k: float, gamma: float) -> Any:
    return make_agent(f"foodmatch,{eta=},{k=},{gamma=}")


def stage_shares(profile: cProfile.Profile) -> dict[str, float]:
    """Each stage's share of the profiled time. `other` is Python and resets."""
    seconds = dict.fromkeys(STAGES, 0.0)
    for entry in profile.getstats():
        seconds[_stage(entry.code)] += entry.inlinetime
    total = sum(seconds.values()) or 1.0
    return {stage: spent / total for stage, spent in seconds.items()}


def _stage(code: CodeType | str) -> str:
    if isinstance(code, str):
        return "other"
    path = Path(code.co_filename).as_posix()
    for ending, stage in _STAGE_OF_FILE:
        if path.endswith(f"fd_gym/{ending}"):
            return stage
    if "fd_gym/envs/" in path and code.co_name in ("_describe", "observe"):
        return "observing"
    matches = "fd_gym/matching/" in path or code.co_name == "rematch_and_move"
    return "matching" if matches else "other"
