"""Prices: the action sets the prices of Rematch's matcher, and the values of the zones."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.summary import SUMMARY, TEN_MINUTES_MS, Feature, limits, summarise
from fd_gym.errors import InputError
from fd_gym.jit import Array, Reference, compile_ahead, kernel
from fd_gym.matching.prices import Prices, rematch
from fd_gym.matching.window import courier_numbers
from fd_gym.matching.zones import REACH_MIN, bound_for, move_idle, survey
from fd_gym.scenario.zones import MOST_ZONES, ZoneLayout
from fd_gym.sim import Simulation
from fd_gym.sim.dispatch import assign, couriers_on_duty, open_orders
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
_GLOBALS, _SUMMARY, _RATIOS = len(GLOBAL_PRICES), len(SUMMARY), len(ZONE)


class PricesEnv(DispatchEnv):
    """Zero is `Rematch(reposition=True)`. Idle couriers move whatever `reposition` says."""

    env_id = "fd_gym/Prices-v0"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._details = {}
        self.action_space = spaces.Box(-1, 1, (len(GLOBAL_PRICES) + MOST_ZONES,), np.float32)
        self.observation_space = spaces.Box(_LIMITS[0].copy(), _LIMITS[1].copy())

    def _observe(self) -> Array:
        simulation, observation = self.simulation, np.empty(len(OBSERVATION), np.float32)
        layout, slowdown = simulation.zone_map.layout, self._summary.slowdown
        observe(simulation.known, simulation.whole, layout, slowdown, observation)
        return observation

    def _dispatch(self, action: Any) -> dict[str, Any]:
        given = self._numbers(action, "numbers from -1 to 1 for the prices and the zones' values")
        if np.isnan(values := np.minimum(np.maximum(given, -1, dtype=float), 1)).any():
            raise InputError(f"action[{np.argmax(np.isnan(values))}] is NaN.")
        rematch_and_move(self.simulation.known, self.simulation.zone_map.layout, values)
        self._keep_values(values)
        return {}

    def _keep_values(self, action: Array) -> None:
        zones = len(self.simulation.zone_map.layout.place)
        self.zone_values = action[_GLOBALS : _GLOBALS + zones]

    def _compile_ahead(self, simulation: Simulation) -> None:
        compile_ahead(rematch_and_move, simulation.known, simulation.zone_map.layout, np.zeros(0))


@kernel
def rematch_and_move(known: Reference, layout: ZoneLayout, action: Array) -> None:
    """Carry out an action whose entries are from -1 to 1."""
    time, way_back, crowding, waiting = action[0], action[1], action[2], action[3]
    margin, moving = action[4], action[5]
    prices = Prices(
        _USUAL.time_price * 5**time,
        _USUAL.way_back * 3**way_back,
        _USUAL.crowding * (1 + 3 * crowding),
        _USUAL.bonus * 5**-waiting,
        120 * margin,
        _USUAL.exchanges,
        _USUAL.candidates,
        _USUAL.hold,
    )
    seconds, pulls = np.empty(MOST_ZONES), np.empty(len(layout.place))
    for zone in range(MOST_ZONES):
        seconds[zone] = action[_GLOBALS + zone] * ZONE_VALUE_S
    for zone in range(len(pulls)):
        pulls[zone] = action[_GLOBALS + zone] * _ZONE_PULL
    orders = open_orders(known, True)
    if len(orders):
        couriers = couriers_on_duty(known, True)
        chosen = rematch(known, layout, orders, couriers, prices, seconds)
        assign(known, orders, courier_numbers(couriers, chosen))
    longest_min = 10 * (1 + moving) / -moving if moving < 0 else math.inf
    move_idle(known, layout, pulls, REACH_MIN * 6**moving, longest_min)


@kernel
def observe(
    known: Reference, whole: Reference, layout: ZoneLayout, slowdown: Array, observation: Array
) -> None:
    table = np.zeros((MOST_ZONES, _RATIOS), np.float32)
    summarise(whole, slowdown, observation)
    _describe(known, layout, table)
    for entry in range(_SUMMARY, len(observation)):
        ratio = table[(entry - _SUMMARY) // _RATIOS, (entry - _SUMMARY) % _RATIOS]
        observation[entry] = min(max(ratio, _LIMITS[0, entry]), _LIMITS[1, entry])


@kernel
def _describe(known: Reference, layout: ZoneLayout, table: Array) -> None:
    """Shares are scaled so that 1 is an even spread over the zones."""
    world, orders = known.value[0], open_orders(known, True)
    couriers = couriers_on_duty(known, False)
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
