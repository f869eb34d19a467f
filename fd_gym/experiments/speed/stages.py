"""Where an episode's time goes. Python's profiler sees each kernel as one call."""

import cProfile
import functools
from pathlib import Path
from types import CodeType
from typing import Any

from fd_gym.agents.naming import make_agent
from fd_gym.envs import DispatchEnv, FoodMatchKnobsEnv, decode_knobs

STAGES = (
    "batching",
    "matching",
    "planning",
    "moving",
    "traffic",
    "observing",
    "other",
    "whole_step",
)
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

    step = DispatchEnv.step

    def _dispatch(self, action: Any) -> dict[str, Any]:
        if (window := self.window()).n_orders:
            self._assign(window, _foodmatch(*decode_knobs(action)).assign(window))
        self._move_by_default()
        return {}  # no benchmark reads the knobs or the edges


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
    if "fd_gym/envs/" in path and code.co_name in ("_describe", "_step"):
        # Only the knobs are played in stages, and then their kernel is left only the observing.
        return "observing" if code.co_name == "_describe" or "knobs" in path else "whole_step"
    return "matching" if "fd_gym/matching/" in path else "other"
