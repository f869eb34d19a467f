"""Prices: the action sets the prices of Rematch's matcher, and the values of the zones."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.compiled import Array, Reference, kernel
from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.summary import SUMMARY, TEN_MINUTES_MS, Feature, limits
from fd_gym.errors import InputError
from fd_gym.matching.prices import Prices, rematch
from fd_gym.matching.window import courier_numbers
from fd_gym.matching.zones import REACH_MIN, bound_for, choose_moves, survey
from fd_gym.scenario.zones import MOST_ZONES, ZoneLayout
from fd_gym.sim.dispatch import assign, couriers_on_duty, open_orders, send
from fd_gym.sim.state import REJECTED
from fd_gym.travel.router import map_metres

GLOBAL_PRICES = ("time_price", "way_back", "crowding", "waiting", "margin", "moving")
ZONE_VALUE_S = 240  # what a plan that ends in a zone is credited, at a value of 1
_ZONE_PULL = 2  # and how much more the zone then draws idle couriers, in logs
_NEARBY_M = 1000  # what is this far from a zone counts half towards it

ZONE = (
    Feature("present", 0, 1),
    Feature("demand", 0, 8),
    Feature("open", 0, 8),
    Feature("couriers", 0, 8),
    Feature("idle", 0, 8),
    Feature("nearby_demand", 0, 8),
    Feature("nearby_couriers", 0, 8),
    Feature("quote_error", 0, 2),
)
OBSERVATION = SUMMARY + tuple(
    Feature(f"zone_{zone}_{name}", low, high)
    for zone in range(MOST_ZONES)
    for name, low, high in ZONE
)
_LIMITS = limits(OBSERVATION)
_USUAL = Prices().checked()


def decode_prices(action: Any) -> tuple[Prices, float, float]:
    """The matcher's prices, and in minutes the reach of idle couriers and their longest move."""
    time, way_back, crowding, waiting, margin, moving = map(float, action[: len(GLOBAL_PRICES)])
    prices = _USUAL._replace(
        time_price=_USUAL.time_price * 5**time,
        way_back=_USUAL.way_back * 3**way_back,
        crowding=_USUAL.crowding * (1 + 3 * crowding),
        bonus=_USUAL.bonus * 5**-waiting,
        margin=120 * margin,
    )
    return prices, REACH_MIN * 6**moving, 10 * (1 + moving) / -moving if moving < 0 else math.inf


class PricesEnv(DispatchEnv):
    """Zero is `Rematch(reposition=True)`. Idle couriers move whatever `reposition` says."""

    env_id = "fd_gym/Prices-v0"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._details = {}
        self.action_space = spaces.Box(-1, 1, (len(GLOBAL_PRICES) + MOST_ZONES,), np.float32)
        self.observation_space = spaces.Box(_LIMITS[0].copy(), _LIMITS[1].copy())

    def _observe(self) -> Array:
        simulation, observation = self.simulation, np.zeros(len(OBSERVATION), np.float32)
        observation[: len(SUMMARY)] = self._summary(simulation)
        table = observation[len(SUMMARY) :].reshape(MOST_ZONES, len(ZONE))
        _describe(simulation.known, simulation.zone_map.layout, table, True)
        return np.minimum(np.maximum(observation, _LIMITS[0]), _LIMITS[1])

    def _dispatch(self, action: Any) -> dict[str, Any]:
        given = self._numbers(action, "numbers from -1 to 1 for the prices and the zones' values")
        if np.isnan(values := np.minimum(np.maximum(given, -1, dtype=float), 1)).any():
            raise InputError(f"action[{np.argmax(np.isnan(values))}] is NaN.")
        simulation, zones = self.simulation, values[len(GLOBAL_PRICES) :]
        layout = simulation.zone_map.layout
        _rematch_and_move(simulation.known, layout, *decode_prices(values), zones)
        self.zone_values = zones[: len(layout.place)]
        return {}


@kernel
def _rematch_and_move(
    known: Reference,
    layout: ZoneLayout,
    prices: Prices,
    reach: float,
    longest: float,
    values: Array,
) -> None:
    yes, seconds = reach > 0, np.empty(len(values))  # not a literal, which would compile anew
    for zone in range(len(values)):
        seconds[zone] = values[zone] * ZONE_VALUE_S
    orders = open_orders(known, yes)
    if len(orders):
        couriers = couriers_on_duty(known, yes)
        chosen = rematch(known, layout, orders, couriers, prices, seconds)
        assign(known, orders, courier_numbers(couriers, chosen))
    couriers = couriers_on_duty(known, not yes)
    zones, numbers = survey(known, layout, orders, couriers), np.empty(len(couriers), np.int64)
    for zone in range(len(zones.share)):
        zones.share[zone] *= math.exp(_ZONE_PULL * values[zone])
    for column in range(len(couriers)):
        numbers[column] = couriers[column]["number"]
    send(known, numbers, choose_moves(known, layout, zones, couriers, reach, longest))


@kernel
def _describe(known: Reference, layout: ZoneLayout, table: Array, release: bool) -> None:
    """Shares are scaled so that 1 is an even spread over the zones."""
    world, orders = known.value[0], open_orders(known, release)
    couriers = couriers_on_duty(known, not release)
    zones = survey(known, layout, orders, couriers)
    count, now = len(zones.place), world.ledger[0]["now"]
    for row in range(len(orders)):
        table[zones.of_order[row], 2] += 1
    cooked = np.zeros(count, np.int64)
    for number in range(world.ledger[0]["placed"] * world.ledger[0]["uncertain"]):
        order = world.orders[number]
        if order["ready"] <= now and order["status"] != REJECTED:
            zone = layout.of_place[order["restaurant"]]
            table[zone, 7] += abs(order["ready"] - order["quoted"]) / TEN_MINUTES_MS
            cooked[zone] += 1
    demand = supply = 1e-9
    for zone in range(count):
        place, each = zones.place[zone], count / max(len(couriers), 1)
        table[zone, 0], table[zone, 1] = 1, zones.share[zone] * count
        table[zone, 7] /= max(cooked[zone], 1)
        table[zone, 2] *= each
        table[zone, 3], table[zone, 4] = zones.couriers[zone] * each, zones.idle[zone] * each
        for other in range(count):
            metres = map_metres(world.router, place, zones.place[other])
            table[zone, 5] += zones.share[other] / (1 + (metres / _NEARBY_M) ** 2)
        for column in range(len(couriers)):
            metres = map_metres(world.router, place, bound_for(world, couriers[column]))
            busy = max(couriers[column]["finish"] - now, 0) / TEN_MINUTES_MS
            table[zone, 6] += 1 / (1 + (metres / _NEARBY_M) ** 2) / (1 + busy)
        demand, supply = demand + table[zone, 5], supply + table[zone, 6]
    for zone in range(count):
        table[zone, 5] *= count / demand
        table[zone, 6] *= count / supply
