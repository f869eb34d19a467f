"""What a dispatcher may know when it decides.

Agents read a `Window` by its public names. Our own compiled steps need the records behind it, and
get them from `kernel_inputs(window)`: no other module reads a window's private members.
"""

import copy
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fd_gym.errors import InputError, whole
from fd_gym.jit import Array, Reference, frozen, kernel
from fd_gym.matching.zones import Zones, survey
from fd_gym.scenario.zones import ZoneMap
from fd_gym.sim import Simulation
from fd_gym.sim.dispatch import couriers_on_duty, open_orders, take
from fd_gym.sim.plans import begin, include, replan
from fd_gym.sim.records import targets
from fd_gym.sim.state import COURIER, World
from fd_gym.sim.stops import places_of


def _order_column(field: str, scale: int = 1) -> Any:
    def read(window: "Window") -> Array:
        values = window._world.orders[field][window._rows]
        return frozen(values if scale == 1 else values / scale)

    return functools.cached_property(read)


def _courier_column(field: str, scale: int = 1) -> Any:
    def read(window: "Window") -> Array:
        values = window._couriers[field]
        return frozen(values.copy() if scale == 1 else values / scale)

    return functools.cached_property(read)


class Window:
    """The open orders, oldest first, and the couriers on duty, each numbered from 0.

    With `reshuffle`, orders that have a courier but are not yet collected are open again, and the
    couriers are shown without them. A window is good until the simulation moves on.
    """

    restaurant = _order_column("restaurant")
    customer = _order_column("customer")
    items = _order_column("items")
    placed_s = _order_column("placed", 1000)
    ready_s = _order_column("ready", 1000)  # as believed: the quote, until the food is ready
    quoted_s = _order_column("quoted", 1000)
    quote_error_s = _order_column("quote_error", 1000)  # its restaurant's mean (true - quoted)
    direct_s = _order_column("direct", 1000)  # from restaurant to customer, in this hour
    ideal_s = _order_column("ideal", 1000)  # the drop-off time at which XDT is zero

    courier = _courier_column("number")  # in the day's numbering
    courier_place = _courier_column("place")  # the first place at which it can be turned
    courier_clock_s = _courier_column("clock", 1000)  # when it can go on from there
    courier_free_s = _courier_column("finish", 1000)  # when it has delivered all that it holds
    courier_load = _courier_column("count")
    courier_items = _courier_column("items")
    shift_end_s = _courier_column("shift_end", 1000)

    def __init__(self, simulation: Simulation, reshuffle: bool = True) -> None:
        self._world, self._navigator = simulation.world, simulation.navigator
        self._known = simulation.known  # the same world, as kernels take it
        self._zone_map = simulation.zone_map
        self.rules, self.now_s = simulation.day.rules, simulation.now_s
        self._rows = open_orders(self._known, bool(reshuffle))
        self._couriers = couriers_on_duty(self._known, bool(reshuffle))

    @property
    def order(self) -> Array:
        """The orders in the day's numbering."""
        return frozen(self._rows)

    @property
    def n_orders(self) -> int:
        """How many orders are open."""
        return len(self._rows)

    @property
    def n_couriers(self) -> int:
        """How many couriers are on duty."""
        return len(self._couriers)

    @property
    def current(self) -> Array:
        """The courier that each order had before this window, or -1."""
        holder = self._world.orders["courier"][self._rows]
        return frozen(np.where(holder < 0, -1, np.searchsorted(self.courier, holder)))

    @property
    def courier_free_place(self) -> Array:
        """Where each courier's plan ends."""
        places, busy = self._couriers["place"].copy(), np.flatnonzero(self._couriers["length"])
        last = self._couriers["plan"][busy, self._couriers["length"][busy] - 1]
        places[busy] = places_of(self._world.orders, last)
        return frozen(places)

    @property
    def courier_target(self) -> Array:
        """Where each idle courier has been sent and has not yet arrived, or -1."""
        return frozen(targets(self._couriers))

    @property
    def refused(self) -> Array:
        """A row (order, courier) for each refusal among this window's orders and couriers."""
        made = self._world.refusals[: self._world.ledger[0]["refusals"]]
        if len(made):
            made = made[np.isin(made["order"], self._rows) & np.isin(made["courier"], self.courier)]
        rows = np.searchsorted(self._rows, made["order"])
        return frozen(np.column_stack([rows, np.searchsorted(self.courier, made["courier"])]))

    @functools.cached_property
    def zones(self) -> Zones:
        """Groups of restaurants, with their demand and their couriers."""
        return survey(self._known, self._zone_map.layout, self._rows, self._couriers)

    def travel_s(self, start: ArrayLike, end: ArrayLike) -> Array:
        """Quickest drives in this hour, between places that broadcast; inf with no way there."""
        return self._navigator.seconds(start, end, int(self.now_s // 3600 % 24))

    def xy(self, places: ArrayLike) -> Array:
        """Metres east and north, along a new last axis."""
        points = self._world.router.places[self._navigator.checked(places)]
        return np.stack([points["x"], points["y"]], axis=-1)

    def marginal_costs(self) -> Array:
        """Seconds of XDT that each order adds to each courier; inf where it breaks a rule.

        The shape is (orders, couriers), which is large in a city.
        """
        return _marginal_costs(self._known, self._rows, self._couriers)

    def marginal_cost(self, orders: int | Sequence[int] | Array, courier: int) -> float:
        """Seconds of XDT that some orders add together to one courier; inf if they break a rule."""
        rows = [whole("order", row, 0, self.n_orders - 1) for row in np.ravel(orders).tolist()]
        column = whole("courier", courier, 0, self.n_couriers - 1)
        batch, trial = (
            self._rows[sorted(set(rows))],
            self._couriers[column : column + 1].copy(),
        )
        if not _take_all(self._known, batch, np.zeros(len(batch), int), trial).all():
            return np.inf
        return float(trial["cost"][0] - self._couriers["cost"][column]) / 1000

    def given(self, assignment: ArrayLike) -> tuple[Self, Array]:
        """The window as it would be after an assignment, and which of our orders are left in it."""
        after = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray | Zones):
                delattr(after, name)
        after._couriers = self._couriers.copy()
        chosen = self.checked(assignment)
        kept = _keep_all(self._known, self._rows, chosen, after._couriers)
        taken = kept | _take_all(
            self._known, self._rows, np.where(kept, -1, chosen), after._couriers
        )
        after._rows = self._rows[~taken]
        return after, np.flatnonzero(~taken)

    def checked(self, assignment: ArrayLike) -> Array:
        """An assignment as an array: for each order, a courier of this window or -1."""
        array = _numbers(assignment, self.n_orders, "An assignment has", "orders")
        good = (array >= -1) & (array < self.n_couriers) & (array == np.floor(array))
        if not good.all():
            raise InputError(
                f"The assignment gives order {np.argmin(good)} courier {array[np.argmin(good)]}; "
                f"use -1 to wait, or a whole number below n_couriers ({self.n_couriers})."
            )
        return array.astype(np.int64)

    def checked_moves(self, moves: ArrayLike) -> Array:
        """Moves as an array: for each courier, a place or -1."""
        array = _numbers(moves, self.n_couriers, "Moves have", "couriers")
        places = len(self._zone_map.layout.of_place)
        good = (array >= -1) & (array < places) & (array == np.floor(array))
        good |= array == self.courier_place  # which may lie between two places
        if not good.all():
            raise InputError(
                f"Courier {np.argmin(good)} is sent to place {array[np.argmin(good)]}, which does "
                f"not exist; use -1 to stay, or a whole number below {places}."
            )
        return array.astype(np.int64)

    def day_couriers(self, assignment: Array) -> Array:
        """A checked assignment in the day's numbering of couriers."""
        return courier_numbers(self._couriers, assignment)


class KernelInputs(NamedTuple):
    """The records behind a window, as kernels take them. They are no part of the public API."""

    known: Reference  # the world and its roads, in one argument
    world: World
    orders: Array  # the open orders' rows in `world.orders`, rising
    couriers: Array  # COURIER: the window's own copies; copy them again for a kernel that writes
    zone_map: ZoneMap


def kernel_inputs(window: Window) -> KernelInputs:
    """What a compiled step needs of a window."""
    return KernelInputs(
        window._known, window._world, window._rows, window._couriers, window._zone_map
    )


def _numbers(given: ArrayLike, count: int, subject: str, things: str) -> Array:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.empty(())
    if array.shape != (count,) or array.dtype.kind not in "iuf":
        raise InputError(
            f"{subject} one whole number for each of the window's {count} {things}, "
            f"not {given!r:.80}."
        )
    return array


@kernel
def courier_numbers(couriers: Array, columns: Array) -> Array:
    numbers = np.empty(len(columns), np.int64)
    for row in range(len(columns)):
        numbers[row] = -1 if columns[row] < 0 else couriers[columns[row]]["number"]
    return numbers


@kernel
def _marginal_costs(known: Reference, orders: Array, couriers: Array) -> Array:
    world = known.value[0]
    costs, trial = np.empty((len(orders), len(couriers))), np.empty(1, COURIER)
    for column in range(len(couriers)):
        for row in range(len(orders)):
            trial[0] = couriers[column]
            taken = take(world, trial[0], orders[row])
            costs[row, column] = (
                (trial[0]["cost"] - couriers[column]["cost"]) / 1000 if taken else np.inf
            )
    return costs


@kernel
def _keep_all(known: Reference, orders: Array, columns: Array, couriers: Array) -> Array:
    """As in the simulator, an order that stays with its courier comes first and breaks no rule."""
    world, kept = known.value[0], np.empty(len(orders), np.bool_)
    for row in range(len(orders)):
        holder = world.orders[orders[row]]["courier"]
        kept[row] = columns[row] >= 0 and couriers[columns[row]]["number"] == holder
        if kept[row]:
            begin(world, couriers[columns[row]])
            include(world, orders[row])
            replan(world, couriers[columns[row]])
    return kept


@kernel
def _take_all(known: Reference, orders: Array, columns: Array, couriers: Array) -> Array:
    world, taken = known.value[0], np.empty(len(orders), np.bool_)
    for row in range(len(orders)):
        taken[row] = columns[row] >= 0 and take(world, couriers[columns[row]], orders[row])
    return taken
