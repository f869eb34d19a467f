"""What an agent is, and the base classes of heuristics."""

import abc
import functools
from typing import Any, Protocol, runtime_checkable

import gymnasium as gym
from numpy.typing import ArrayLike

from fd_gym.compiled import Array
from fd_gym.envs.approval import GENEROUS_ETA, BatchApprovalEnv
from fd_gym.envs.assignment import AssignmentEnv
from fd_gym.envs.knobs import FoodMatchKnobsEnv, decode_knobs, encode_knobs
from fd_gym.errors import InputError
from fd_gym.matching import Window


@runtime_checkable
class Agent(Protocol):
    """It may also have `reset(seed)`, which runners call before each episode."""

    @property
    def env_id(self) -> str:
        """The environment that it acts in."""

    def act(self, observation: Any, env: gym.Env[Any, Any]) -> Any:
        """The action for this window."""


class Dispatcher(abc.ABC):
    """A heuristic: write `assign`.

    Set `reshuffle` to be shown again the orders that have a courier but are not yet collected.
    """

    env_id: str = AssignmentEnv.env_id
    reshuffle: bool = False

    @abc.abstractmethod
    def assign(self, window: Window) -> ArrayLike:
        """For each of the window's orders, one of its couriers, or -1 to wait."""

    def act(self, observation: Any, env: gym.Env[Any, Any]) -> Any:
        """The action that stands for what `assign` returns."""
        core = env.unwrapped
        if not isinstance(core, AssignmentEnv):
            given = getattr(core, "env_id", type(core).__name__)
            raise InputError(f"{type(self).__name__} acts in {AssignmentEnv.env_id}, not {given}.")
        window = core.window(self.reshuffle)
        return core.action_for(window, self.assign(window) if window.n_orders else ())


class KnobDispatcher(Dispatcher):
    """A dispatcher that may be FoodMatch at some knobs, and can then act in any environment.

    The episode is the same in each. Its own is that of the knobs, the quickest to step.
    """

    @abc.abstractmethod
    def knobs(self) -> tuple[float, float, float] | None:
        """The η, k and γ at which FoodMatch is this very dispatcher, if there are any."""

    def __post_init__(self) -> None:
        exact = _knobs_action(self.knobs()) is not None
        self.env_id = FoodMatchKnobsEnv.env_id if exact else AssignmentEnv.env_id

    def act(self, observation: Any, env: gym.Env[Any, Any]) -> Any:
        """The action of this environment that stands for the dispatcher."""
        core, knobs = env.unwrapped, self.knobs()
        if isinstance(core, FoodMatchKnobsEnv):
            if (action := _knobs_action(knobs)) is not None:
                return action.copy()
        elif isinstance(core, BatchApprovalEnv):
            if knobs and knobs == (min(knobs[0], GENEROUS_ETA), core.k, core.gamma):
                return core.action_for_eta(knobs[0])
        else:
            return super().act(observation, env)
        raise InputError(f"No action of {core.env_id} stands for {self}; use {Dispatcher.env_id}.")


@functools.lru_cache(maxsize=8)
def _knobs_action(knobs: tuple[float, float, float] | None) -> Array | None:
    action = None if knobs is None else encode_knobs(*knobs)
    return action if action is not None and decode_knobs(action) == knobs else None
