"""FoodMatchKnobs: the action sets η, k and γ, and FoodMatch does the rest."""

import functools
import math
from importlib.metadata import distribution
from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.compiled import Array
from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.summary import summary_space
from fd_gym.errors import InputError
from fd_gym.matching import ETA, K

_ETA_FACTOR, _K_FACTOR = 15, 20  # at an action of 1: η = 900 and k = 4000


def decode_knobs(action: Any) -> tuple[float, float, float]:
    """η, k and γ, rounded so that an encoded setting survives float32. The action is clipped."""
    return _decoded(*map(float, action))


@functools.lru_cache(maxsize=8)  # rounding is slow, and a heuristic repeats its action
def _decoded(*action: float) -> tuple[float, float, float]:
    eta, k, gamma = (min(max(value, -1.0), 1.0) for value in action)
    eta = ETA * (1 + eta if eta < 0 else _ETA_FACTOR**eta)
    return round(eta, 3), round(K * _K_FACTOR**k, 2), round((gamma + 1) / 2, 5)


def encode_knobs(eta: float, k: float, gamma: float) -> Array:
    """The action nearest to a setting."""
    first = eta / ETA - 1 if eta < ETA else math.log(eta / ETA, _ETA_FACTOR)
    second = math.log(max(k, 1) / K, _K_FACTOR)
    return np.clip([first, second, 2 * gamma - 1], -1, 1).astype(np.float32)


class FoodMatchKnobsEnv(DispatchEnv):
    """Each step runs the `assign` of the shipped FoodMatch, with the action's knobs."""

    env_id = "fd_gym/FoodMatchKnobs-v0"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.action_space = spaces.Box(-1, 1, (3,), np.float32)
        self.observation_space = summary_space()
        self._foodmatch = _shipped_foodmatch()()

    def _observe(self) -> Array:
        return self._summary(self.simulation)

    def _dispatch(self, action: Any) -> dict[str, Any]:
        values = self._numbers(action, "numbers from -1 to 1 for eta, k and gamma").tolist()
        if any(map(math.isnan, values)):
            raise InputError(f"The action holds NaN: {values}.")
        eta, k, gamma = self.knobs = decode_knobs(values)
        window, foodmatch = self.window(), self._foodmatch
        if window.n_orders:
            foodmatch.eta, foodmatch.k, foodmatch.gamma = self.knobs
            self._assign(window, foodmatch.assign(window))
        return {"eta": eta, "k": k, "gamma": gamma}


@functools.cache
def _shipped_foodmatch() -> Any:
    """Like every agent, it is found by name. So the algorithm is written once, where it is read."""
    return distribution("fd-gym").entry_points["foodmatch"].load()
