"""Assignment: the action names a courier, or none, for each open order."""

from typing import Any

import numpy as np
from gymnasium import spaces

from fd_gym.compiled import Array, Reference, inline, kernel
from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.columns import Columns
from fd_gym.envs.summary import TEN_MINUTES_MS, Feature, summary_space
from fd_gym.errors import InputError, whole
from fd_gym.limits import LIMITS
from fd_gym.matching import Window
from fd_gym.sim.dispatch import is_open
from fd_gym.sim.plans import least_xdt, plan_end
from fd_gym.sim.state import World

_TEN_KM = 10_000  # the unit of x and y, which count from the map's origin


def _point(prefix: str) -> tuple[Feature, Feature]:
    return Feature(f"{prefix}x", -10, 10), Feature(f"{prefix}y", -10, 10)


ORDER_COLUMNS = (
    Feature("present", 0, 1),
    *_point("restaurant_"),
    *_point("customer_"),
    Feature("items", 0, 100),
    Feature("age", 0, 12),
    Feature("time_to_ready", -12, 12),
    Feature("trip", 0, 12),
    Feature("delay", -1, 12),
    Feature("courier", 0, LIMITS["couriers"]),
)
COURIER_COLUMNS = (
    Feature("on_duty", 0, 1),
    *_point(""),
    *_point("end_"),
    Feature("orders", 0, 4),
    Feature("fixed_orders", 0, 4),
    Feature("items", 0, 100),
    Feature("time_to_free", 0, 12),
    Feature("shift_left", 0, 12),
)


class AssignmentEnv(DispatchEnv):
    """The oldest open orders fill the slots. Any beyond them stay as they are."""

    env_id = "fd_gym/Assignment-v0"

    def __init__(self, *args: Any, slots: int | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        size = self.scenario.size
        slots = max(size.open_orders, 1) if slots is None else slots
        self.slots, self.couriers = (
            whole("slots", slots, 1, LIMITS["orders"]),
            max(size.couriers, 1),
        )
        self._orders = Columns("order", ORDER_COLUMNS, self.slots)
        self._couriers = Columns("courier", COURIER_COLUMNS, self.couriers)
        self._details = {"refused": 0, "without_slot": 0}
        self._choices = np.full(self.slots, self.couriers + 1)
        self.action_space = spaces.MultiDiscrete(self._choices)
        columns = self._orders.spaces() | self._couriers.spaces()
        columns["order_courier"] = spaces.Box(0, self.couriers, (self.slots,), np.float32)
        self.observation_space = spaces.Dict({"summary": summary_space(), **columns})

    def action_masks(self) -> Array:
        """For each slot in turn: waiting, then each courier who could take that order alone."""
        window, masks = self.window(), np.zeros((self.slots, self.couriers + 1), bool)
        shown = min(window.n_orders, self.slots)
        masks[:shown, window.courier + 1] = np.isfinite(window.marginal_costs()[:shown])
        masks[np.arange(shown), self._as_it_is()[:shown]] = True
        masks[:, 0] = True
        return masks.ravel()

    def sample_mask(self) -> tuple[Array, ...]:
        """`action_masks`, as an array for each entry of the action."""
        return tuple(np.split(self.action_masks().astype(np.int8), np.cumsum(self._choices)[:-1]))

    def action_for(self, window: Window, assignment: Any) -> Array:
        """The action for an assignment in a window. Orders outside the window stay as they are."""
        entries = self._as_it_is()
        chosen = window.day_couriers(window.checked(assignment))
        entries[np.searchsorted(self._open, window.order)] = chosen + 1
        action = np.zeros(self.slots, np.int64)
        action[: len(entries)] = entries[: self.slots]
        return action

    def _as_it_is(self) -> Array:
        return self.simulation.world.orders["courier"][self._open] + 1

    def _observe(self) -> dict[str, Array]:
        simulation, orders, couriers = self.simulation, self._orders.blank(), self._couriers.blank()
        if len(simulation.world.couriers) > self.couriers:
            raise InputError(
                f"Day {simulation.day.name} has {len(simulation.world.couriers)} couriers, but the "
                f"size of scenario {self.scenario.name} allows for {self.couriers}."
            )
        self._open = simulation.open_orders()
        _describe(simulation.known, self._open, orders, couriers)
        columns = self._orders.entries(orders) | self._couriers.entries(couriers)
        return {"summary": self._summary(simulation), **columns}

    def _dispatch(self, action: Any) -> dict[str, Any]:
        entries = self._numbers(action, "0 to wait or a courier + 1 for each slot")
        good = (entries >= 0) & (entries <= self.couriers)
        if entries.dtype.kind == "f":
            good &= entries == np.floor(entries)
        if not good.all():
            slot = int(np.argmin(good))
            raise InputError(
                f"action[{slot}] is {entries[slot]}; it must be a whole number from 0 to "
                f"{self.couriers}."
            )
        shown = self._open[: self.slots]
        chosen = entries[: len(shown)].astype(np.int64) - 1
        refused = self.simulation.assign(shown, chosen) if len(shown) else 0
        return {"refused": refused, "without_slot": len(self._open) - len(shown)}


@kernel
def _describe(known: Reference, open_orders: Array, orders: Array, couriers: Array) -> None:
    world = known.value[0]
    rules, now = world.rules[0], world.ledger[0]["now"]
    for slot in range(min(len(open_orders), orders.shape[1])):
        order = world.orders[open_orders[slot]]
        orders[0, slot] = 1
        _write_point(world, order["restaurant"], orders, 1, slot)
        _write_point(world, order["customer"], orders, 3, slot)
        orders[5, slot] = order["items"]
        orders[6, slot] = (now - order["placed"]) / TEN_MINUTES_MS
        orders[7, slot] = (order["ready"] - now) / TEN_MINUTES_MS
        orders[8, slot] = order["direct"] / TEN_MINUTES_MS
        orders[9, slot] = least_xdt(rules, order, now + rules["half_pickup"]) / TEN_MINUTES_MS
        orders[10, slot] = order["courier"] + 1
    for slot in range(len(world.couriers)):
        courier = world.couriers[slot]
        if courier["shift_end"] <= now:
            continue
        couriers[0, slot] = 1
        _write_point(world, courier["place"], couriers, 1, slot)
        _write_point(world, plan_end(world.orders, courier), couriers, 3, slot)
        couriers[5, slot] = courier["count"]
        for held in range(courier["count"]):
            couriers[6, slot] += not is_open(world, world.orders[courier["orders"][held]])
        couriers[7, slot] = courier["items"]
        couriers[8, slot] = (courier["finish"] - now) / TEN_MINUTES_MS
        couriers[9, slot] = (courier["shift_end"] - now) / TEN_MINUTES_MS


@inline
def _write_point(world: World, place: int, table: Array, row: int, slot: int) -> None:
    table[row, slot] = world.router.places[place]["x"] / _TEN_KM
    table[row + 1, slot] = world.router.places[place]["y"] / _TEN_KM
