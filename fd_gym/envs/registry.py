"""One entry for each environment: all that naming, warming up, training and policies need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from fd_gym.envs.approval import PROPOSAL, BatchApprovalEnv
from fd_gym.envs.assignment import AssignmentEnv
from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.knobs import FoodMatchKnobsEnv
from fd_gym.envs.prices import GLOBAL_PRICES, OBSERVATION, PricesEnv
from fd_gym.envs.summary import SUMMARY
from fd_gym.jit import Array
from fd_gym.scenario.zones import MOST_ZONES

Network = Callable[[Array], Array]  # from rows of inputs to rows of outputs

_SUMMARY = tuple(feature.name for feature in SUMMARY)
PROPOSAL_COLUMNS = tuple(f"proposal_{feature.name}" for feature in PROPOSAL)


def _act_on_vector(network: Network, observation: Array) -> Array:
    return network(observation).clip(-1, 1).astype(np.float32)


def _score_proposals(network: Network, observation: dict[str, Array]) -> Array:
    """The summary and one proposal go in, and the proposal is approved if its score is positive."""
    filled = observation["proposal_size"] > 0
    proposals = np.array([observation[name] for name in PROPOSAL_COLUMNS]).T[filled]
    summaries = np.tile(observation["summary"], (len(proposals), 1))
    action = np.zeros(len(filled), np.int8)
    action[filled] = network(np.hstack([summaries, proposals]))[:, 0] > 0
    return action


@dataclass(frozen=True)
class EnvEntry:
    """An environment. A policy file can act in it if it has `inputs`."""

    env: type[DispatchEnv]
    inputs: tuple[str, ...] = ()  # the names of what `act` gives the network, in sequence
    outputs: int = 0
    act: Callable[[Network, Any], Array] = _act_on_vector
    network: str = "mlp"  # which kind `fd-gym train` builds
    # The algorithms that work, the default first, and the steps that each takes by default.
    learners: Mapping[str, int] = field(default_factory=dict)
    scenario: str = "town"  # that `fd-gym train` takes by default
    untrained: tuple[str, str] = ("FoodMatch", "foodmatch")  # what it compares with: name and agent

    @property
    def id(self) -> str:
        """What `gym.make` takes."""
        return self.env.env_id


ENVIRONMENTS = {
    "knobs": EnvEntry(FoodMatchKnobsEnv, _SUMMARY, 3, learners={"ppo": 400_000, "sac": 60_000}),
    "approval": EnvEntry(
        BatchApprovalEnv,
        _SUMMARY + PROPOSAL_COLUMNS,
        1,
        _score_proposals,
        network="scorer",
        learners={"ppo": 200_000, "maskable-ppo": 100_000},
    ),
    "assignment": EnvEntry(AssignmentEnv),
    "prices": EnvEntry(
        PricesEnv,
        tuple(feature.name for feature in OBSERVATION),
        len(GLOBAL_PRICES) + MOST_ZONES,
        learners={"pg": 4_000_000, "ppo": 1_000_000},
        scenario="towns",
        untrained=("rematch-tuned", "rematch-tuned"),
    ),
}

for _entry in ENVIRONMENTS.values():
    gym.register(_entry.id, f"{_entry.env.__module__}:{_entry.env.__name__}")
