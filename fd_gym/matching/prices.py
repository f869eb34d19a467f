"""Rematch's step: from a window and some prices to an assignment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fd_gym.errors import InputError, number, switch, whole
from fd_gym.jit import Array, Record, Reference, helper, inline, kernel
from fd_gym.matching.priced.costs import TERMS, Pricing
from fd_gym.matching.priced.rounds import improve
from fd_gym.matching.window import Window, kernel_inputs
from fd_gym.matching.zones import zone_of
from fd_gym.scenario.zones import MOST_ZONES, ZoneLayout
from fd_gym.sim.beliefs import believe
from fd_gym.sim.plans import begin, least_xdt, plan_end, replan
from fd_gym.sim.state import PICKED, World
from fd_gym.travel.router import UNREACHABLE, drive_ms, map_metres

HIGHEST_LOAD = 3  # orders per courier; a longer queue raises the price of time no further
RECENT_ORDERS = 60  # at least so many say where the way back leads


class Prices(NamedTuple):
    """What a plan takes from later orders, in seconds of XDT, and how hard to search."""

    time_price: float = 0.1  # for a second of a courier, at one order per courier
    way_back: float = 0.8  # the share of the drive back to the restaurants that counts as such time
    crowding: float = 50  # times the square of the orders that a courier holds
    bonus: float = 3000  # worth paying to give an order a courier now
    margin: float = 0  # added to the quoted time of food that is not ready
    exchanges: int = 2
    candidates: int = 48
    hold: bool = True

    def checked(self) -> "Prices":
        """These prices in the types that compiled code takes, or an `InputError`."""
        return Prices(
            number("time_price", self.time_price, 0, 100),
            number("way_back", self.way_back, 0, 100),
            number("crowding", self.crowding, -1e6, 1e6),
            number("bonus", self.bonus, 0, 1e6),
            number("margin", self.margin, -3600, 3600),
            whole("exchanges", self.exchanges, 0, 100),
            whole("candidates", self.candidates, 1, 1000),
            switch("hold", self.hold),
        )


def match_prices(window: Window, prices: Prices, zone_values: ArrayLike = ()) -> Array:
    """The assignment that repeated matchings find, on costs that count `prices` beside the XDT.

    `zone_values` are seconds, credited to a plan that ends in each of the window's zones.
    """
    given = [number("A zone's value", each, -1e6, 1e6) for each in np.ravel(zone_values).tolist()]
    if len(given) > MOST_ZONES:
        raise InputError(f"zone_values has {len(given)} entries, for at most {MOST_ZONES} zones.")
    values, inputs = np.array(given + [0.0] * (MOST_ZONES - len(given))), kernel_inputs(window)
    layout, couriers = inputs.zone_map.layout, inputs.couriers.copy()
    return rematch(inputs.known, layout, inputs.orders, couriers, prices.checked(), values)


@kernel
def rematch(
    known: Reference,
    layout: ZoneLayout,
    orders: Array,
    couriers: Array,
    prices: Prices,
    values: Array,
) -> Array:
    """Each open order's column, or -1. Changes `couriers`."""
    world, rows = known.value[0], len(orders)
    if rows == 0:
        return orders
    ledger, places = world.ledger[0], len(world.router.places)
    recent = min(max(RECENT_ORDERS, rows), ledger["placed"])
    pricing = Pricing(
        np.empty(1, TERMS),
        orders,
        couriers,
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        np.empty((2, recent)),
        np.empty(places),
        np.empty(places, np.int64),
        np.empty(MOST_ZONES),
    )
    worth = np.empty(rows, np.int64)
    _set_terms(world, layout, pricing, prices, values)
    _set_worths(world, pricing, prices, worth)
    # Plans read ready times from the world, so the estimates stand there until the end.
    believed = np.empty(ledger["placed"] - ledger["first_live"], np.int64)
    _estimate_ready(world, couriers, prices, believed)
    chosen = improve(world, pricing, worth, prices.exchanges, prices.candidates)
    if prices.hold and not world.rules[0]["turnable"]:
        _hold_back(world, pricing, chosen, np.zeros(len(couriers), np.int64))
    for entry in range(len(believed)):
        believe(world.orders[ledger["first_live"] + entry], believed[entry])
    return chosen


@helper
def _set_terms(
    world: World, layout: ZoneLayout, pricing: Pricing, prices: Prices, values: Array
) -> None:
    terms, places, held = pricing.terms[0], world.router.places, len(pricing.orders)
    for column in range(len(pricing.couriers)):
        held += pricing.couriers[column]["count"]
    terms["time"] = prices.time_price * min(held / max(len(pricing.couriers), 1), HIGHEST_LOAD)
    terms["way_back"], terms["crowding"] = prices.way_back, prices.crowding * 1000
    metres, driving = 5.0, 1000  # a second at cycling speed settles trips that have no length
    for entry in range(pricing.demand.shape[1]):
        order = world.orders[world.ledger[0]["placed"] - 1 - entry]
        restaurant = places[order["restaurant"]]
        pricing.demand[0, entry], pricing.demand[1, entry] = restaurant["x"], restaurant["y"]
        if order["direct"] < UNREACHABLE:
            metres += map_metres(world.router, order["restaurant"], order["customer"])
            driving += order["direct"]
    terms["pace"] = driving / metres
    for place in range(len(places)):
        pricing.ways_back[place] = -1
        pricing.zone_of_place[place] = zone_of(world, layout, place)
    for zone in range(MOST_ZONES):
        pricing.zone_values[zone] = values[zone] * 1000


@helper
def _set_worths(world: World, pricing: Pricing, prices: Prices, worth: Array) -> None:
    """An order is worth its delay so far, the bonus, and Ω as far as it may be lost if left."""
    rules, now, couriers = world.rules[0], world.ledger[0]["now"], pricing.couriers
    for row in range(len(worth)):
        order, low, high = world.orders[pricing.orders[row]], 0, len(couriers) - 1
        while order["courier"] >= 0 and low < high:
            middle = (low + high) // 2
            if couriers[middle]["number"] < order["courier"]:
                low = middle + 1
            else:
                high = middle
        pricing.former[row] = low if order["courier"] >= 0 else -1
        left = _offers_left(rules, order, now)
        at_stake = rules["rejection_penalty"] * rules["refusal_rate"] ** left
        worth[row] = at_stake + (max(now - order["ready"], 0) + prices.bonus * 1000) * (left > 0)
        # To move an order is to risk a refusal, which costs it a window or its last chance.
        refusal = rules["refusal_rate"] * (at_stake + rules["window"])
        pricing.risk[row] = refusal * (order["courier"] >= 0)


@inline
def _offers_left(rules: Record, order: Record, now: int) -> int:
    """In how many later windows an order with no courier can still be offered, up to a few."""
    for left in range(4):
        then = now + (left + 1) * rules["window"]
        dropoff = order["ideal"] + least_xdt(rules, order, then)
        if (
            then - order["placed"] >= rules["reject_after"]
            or dropoff - order["placed"] > rules["max_click_to_door"]
        ):
            return left
    return 4


@helper
def _estimate_ready(world: World, couriers: Array, prices: Prices, believed: Array) -> None:
    """Correct each quote by its restaurant's errors so far, and add the margin."""
    ledger, changed = world.ledger[0], False
    for entry in range(len(believed)):
        order = world.orders[ledger["first_live"] + entry]
        believed[entry] = order["ready"]
        if order["status"] < PICKED and order["ready"] > ledger["now"]:
            ready = order["quoted"] + order["quote_error"] + int(prices.margin * 1000)
            # An estimate must not use up the time that a limit allows.
            slack = order["placed"] + world.rules[0]["max_click_to_door"] - order["ideal"]
            believe(order, max(min(ready, order["ready"] + slack // 2), ledger["now"] + 1))
            changed |= order["ready"] != believed[entry]
    for column in range(len(couriers) if changed else 0):
        if couriers[column]["length"] > couriers[column]["count"]:  # a pickup that is not open
            begin(world, couriers[column])
            replan(world, couriers[column])


@helper
def _hold_back(world: World, pricing: Pricing, chosen: Array, due: Array) -> None:
    """Setting off cannot be undone, so hold back couriers who can as well leave a window later."""
    rules, now = world.rules[0], world.ledger[0]["now"]
    for row in range(len(chosen)):
        if chosen[row] >= 0:
            order, courier = world.orders[pricing.orders[row]], pricing.couriers[chosen[row]]
            first_mile = drive_ms(
                world.router, plan_end(world.orders, courier), order["restaurant"]
            )
            pickup = (
                max(courier["finish"], now + rules["window"]) + first_mile + rules["half_pickup"]
            )
            leaving = courier["shift_end"] <= now + rules["window"]
            if pickup > order["ready"] or leaving or _offers_left(rules, order, now) == 0:
                due[chosen[row]] = True
    for row in range(len(chosen)):
        if chosen[row] >= 0 and not due[chosen[row]]:
            chosen[row] = -1
