"""Many environments as one of Gymnasium's vector environments."""

import copy
import dataclasses
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from fd_gym.envs.stepping import STEPPABLE, Stepper
from fd_gym.errors import InputError, choice, whole
from fd_gym.jit import Array

_MOST_ENVS, _MOST_THREADS = 4096, 256


class DispatchVectorEnv(SyncVectorEnv):
    """A `SyncVectorEnv` in all but speed. `make_vec` makes one."""

    def __init__(self, envs: list[Any], threads: int, autoreset_mode: AutoresetMode) -> None:
        super().__init__([iter(envs).__next__] * len(envs), autoreset_mode=autoreset_mode)
        self.stepper = Stepper(envs, threads)

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Step all environments, and reset those that have ended as `autoreset_mode` says."""
        count, mode = self.num_envs, self.autoreset_mode
        waiting = self._autoreset_envs.tolist() if mode is AutoresetMode.NEXT_STEP else [0] * count
        rows = [row for row in range(count) if not waiting[row]]
        steps = self.stepper.step(actions, rows)
        for row in range(count if len(rows) < count else 0):
            if waiting[row]:
                observation, info = self.envs[row].reset()
                steps.insert(row, (observation, 0.0, False, False, info))
        observations, rewards, ended, _, infos = map(list, zip(*steps, strict=True))
        extra: dict[str, Any] = {}  # what only some environments have
        for row in range(count if any(ended) else 0):
            if ended[row] and mode is AutoresetMode.SAME_STEP:
                final = {"final_obs": observations[row], "final_info": infos[row]}
                extra = self._add_info(extra, final, row)
                observations[row], infos[row] = self.envs[row].reset()
            elif "metrics" in infos[row]:
                extra = self._add_info(extra, {"metrics": infos[row].pop("metrics")}, row)
        self._env_obs, self._autoreset_envs = observations, np.array(ended)
        flags = np.array(ended), np.zeros(count, bool)
        return np.array(observations), np.array(rewards), *flags, _stacked(infos) | extra

    def close_extras(self, **kwargs: Any) -> None:
        self.stepper.close()
        super().close_extras(**kwargs)


def _stacked(infos: list[dict[str, Any]]) -> dict[str, Any]:
    """Infos that all have the same keys, in Gymnasium's form: an array and a mask for each."""
    stacked, masks = {}, np.ones((len(infos[0]), len(infos)), bool)
    columns = zip(*(info.values() for info in infos), strict=True)
    for key, values, mask in zip(infos[0], columns, masks, strict=True):
        kind = object if isinstance(values[0], str) else type(values[0])
        stacked[key], stacked[f"_{key}"] = np.array(values, kind), mask
    return stacked


def make_vec(
    id: str,
    num_envs: int,
    threads: int = 1,
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    **kwargs: Any,
) -> DispatchVectorEnv:
    """`num_envs` environments of the knobs or the prices, stepped in compiled code.

    It gives exactly what Gymnasium's `SyncVectorEnv` gives, with any number of `threads`. Other
    keywords go to each environment.
    """
    classes = {kind.env_id: kind for kind in STEPPABLE}
    if not isinstance(id, str) or (id := id.removeprefix("fd_gym:")) not in classes:
        raise InputError(f"make_vec takes {' or '.join(classes)}; for {id!r} use gym.make_vec.")
    num_envs = whole("num_envs", num_envs, 1, _MOST_ENVS)
    threads = whole("threads", threads, 1, _MOST_THREADS)
    if not isinstance(autoreset_mode, AutoresetMode):
        modes = [mode.value for mode in AutoresetMode]
        autoreset_mode = AutoresetMode(choice("autoreset_mode", autoreset_mode, modes))
    first = classes[id](**kwargs)
    first.spec = dataclasses.replace(gym.spec(id), kwargs=kwargs)
    envs = [first, *(copy.deepcopy(first) for _ in range(num_envs - 1))]  # they share the scenario
    return DispatchVectorEnv(envs, threads, autoreset_mode)
