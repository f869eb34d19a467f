"""`fd_gym.make_vec` for Stable-Baselines3, whose vector environments are not Gymnasium's."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from fd_gym.envs.vector import DispatchVectorEnv
from fd_gym.errors import InputError

Env = gym.Env[Any, Any]


class SteppedTogether(DummyVecEnv):
    """Resets go through `envs`, which may be wrappers. Steps go straight to the stepper."""

    def __init__(self, vector: DispatchVectorEnv, envs: list[Env]) -> None:
        makers: list[Callable[[], Env]] = [iter(envs).__next__] * len(envs)
        super().__init__(makers)
        self._stepper = vector.stepper

    def step_wait(self) -> Any:
        steps = self._stepper.step(self.actions, range(self.num_envs))
        observations, rewards, ended, _, infos = map(list, zip(*steps, strict=True))
        for row, info in enumerate(infos):
            info["TimeLimit.truncated"] = False
            self._stepped(row, info)
            if ended[row]:
                info["terminal_observation"] = observations[row]
                observations[row], self.reset_infos[row] = self.envs[row].reset()
        return np.array(observations), np.array(rewards, np.float32), np.array(ended), infos

    def close(self) -> None:
        self._stepper.close()
        super().close()

    def _stepped(self, row: int, info: dict[str, Any]) -> None:
        """For a subclass that has to know."""


def to_sb3(envs: DispatchVectorEnv) -> VecEnv:
    """What `fd_gym.make_vec` made, as Stable-Baselines3 takes it. It equals a `DummyVecEnv`."""
    if not isinstance(envs, DispatchVectorEnv):
        raise InputError(f"to_sb3 takes what fd_gym.make_vec returns, not {envs!r:.60}.")
    return SteppedTogether(envs, list(envs.envs))
