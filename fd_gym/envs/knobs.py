"""FoodMatchKnobs: the action sets η, k and γ, and FoodMatch does the rest."""

import functools
import math
from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.summary import summary_space
from fd_gym.errors import InputError, number
from fd_gym.jit import Array, Reference, compile_ahead, kernel
from fd_gym.matching.batching.order_graph import clusters
from fd_gym.matching.steps import ETA, GAMMA, K, degree_of, dense_limit, solve
from fd_gym.matching.window import courier_numbers
from fd_gym.sim import Simulation
from fd_gym.sim.dispatch import assign, couriers_on_duty, open_orders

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
    """Zero is the paper's setting. `edge_weight` is the cost, in minutes, of 1,000 edges."""

    env_id = "fd_gym/FoodMatchKnobs-v0"

    def __init__(self, *args: Any, edge_weight: float = 0, **kwargs: Any) -> None:
        self._edge_weight = number("edge_weight", edge_weight, 0, 1e6)
        super().__init__(*args, **kwargs)
        self.action_space = spaces.Box(-1, 1, (3,), np.float32)
        self.observation_space = summary_space()
        self._details = knob_details((ETA, K, GAMMA), 0)

    def _observe(self) -> Array:
        return self._summary(self.simulation)

    def _dispatch(self, action: Any) -> dict[str, Any]:
        values = self._numbers(action, "numbers from -1 to 1 for eta, k and gamma").tolist()
        if any(map(math.isnan, values)):
            raise InputError(f"The action holds NaN: {values}.")
        self.knobs = decode_knobs(values)
        edges = self._run_foodmatch(*self.knobs)
        self._move_by_default()
        return knob_details(self.knobs, edges)

    def _compile_ahead(self, simulation: Simulation) -> None:
        compile_ahead(foodmatch, simulation.known, ETA, K, GAMMA, dense_limit(simulation.world))

    def _own_parts(self, details: dict[str, Any]) -> dict[str, float]:
        return {"reward_edges": -details["edges"] * self._edge_weight / 1000}

    def _run_foodmatch(self, eta: float, k: float, gamma: float) -> int:
        return foodmatch(self.simulation.known, eta, k, gamma, dense_limit(self.simulation.world))


def knob_details(knobs: tuple[float, float, float], edges: int) -> dict[str, Any]:
    return {"eta": knobs[0], "k": knobs[1], "gamma": knobs[2], "edges": edges}


@kernel
def foodmatch(known: Reference, eta: float, k: float, gamma: float, small_fleet: int | None) -> int:
    """Dispatch, and count the FoodGraph's edges: couriers times their degree.

    These are the kernels behind `FoodMatch.assign`. Called from Python, they make a town's steps a
    quarter longer.
    """
    orders = open_orders(known, True)
    if len(orders) == 0:
        return 0
    couriers = couriers_on_duty(known, True)
    batches = clusters(known, orders, round(eta * 1000), False)
    chosen = solve(known, orders, batches, couriers, k, gamma, True, small_fleet)
    assign(known, orders, courier_numbers(couriers, chosen))
    return len(couriers) * degree_of(k, len(orders), len(couriers), len(batches))
