"""Couriers for places and days that come without them."""

import math

import numpy as np

from fd_gym.jit import Array
from fd_gym.scenario.day import Orders, Shifts
from fd_gym.scenario.demand import roster
from fd_gym.travel import Roads, Travel

_DETOUR = 1.35  # of a route over the straight line
_BUSIEST_LOAD = 6  # orders per courier-hour
_EVENING = 19


def matching_load(travel: Travel, orders: Orders, busiest_hour: float) -> float:
    """The orders per courier-hour that a fleet sustains on trips like these, with this peak."""
    if len(orders) == 0 or busiest_hour == 0:
        return _BUSIEST_LOAD
    east = travel.x[orders.customer] - travel.x[orders.restaurant]
    metres = np.hypot(east, travel.y[orders.customer] - travel.y[orders.restaurant]).mean()
    if isinstance(travel, Roads):
        pace = travel.edge_ms[_EVENING].sum(dtype=float) / 1000 / max(travel.metres.sum(), 1)
        trip_s = metres * _DETOUR * pace
    else:
        trip_s = metres / travel.speed
    # A courier drives back about as far as out, and sharing trips saves some of both.
    driving_s = 1.75 * trip_s
    # An order also takes up one of its courier's three places while the food is cooked.
    holding_s = ((orders.ready_s - orders.placed_s).mean() + trip_s) / 1.5
    busy = busiest_hour * max(driving_s / 3600, holding_s / 3600, 1 / _BUSIEST_LOAD)
    # Square-root staffing: a small fleet needs more slack against chance than a large one.
    return round(max(float(busiest_hour / (busy + busy**0.5)), 0.1), 2)


def staff(travel: Travel, orders: Orders, couriers: int | None, rng: np.random.Generator) -> Shifts:
    """Shifts that follow a day's orders, hour by hour, and start at its restaurants.

    Without `couriers`, as many work as `matching_load` calls for.
    """
    hour = (orders.placed_s // 3600).astype(int)
    by_minute = np.repeat(np.bincount(hour - hour[0]), 60)
    peak = couriers or math.ceil(by_minute.max() / matching_load(travel, orders, by_minute.max()))
    start, end = roster(by_minute, peak, rng)
    start_s, end_s = ((np.stack([start, end]) + hour[0] * 60) * 60).round()
    by_start = np.argsort(start_s, kind="stable")
    start_s, end_s = start_s[by_start], end_s[by_start]
    who = np.arange(len(start_s)) % (couriers or len(start_s))
    return Shifts(who, starting_places(orders, start_s, rng), start_s, end_s)


def starting_places(orders: Orders, start_s: Array, rng: np.random.Generator) -> Array:
    """For each shift, the restaurant of one of the next few dozen orders."""
    first = np.minimum(np.searchsorted(orders.placed_s, start_s), len(orders) - 1)
    return orders.restaurant[rng.integers(first, np.minimum(first + 50, len(orders)))]
