"""A stop of a plan is one integer, which holds an order's number and the kind of stop."""

from typing import Any

import numpy as np

from fd_gym.jit import Array, everywhere, inline

KINDS = ("pickup", "dropoff", "start", "move")  # plans hold the first two
PICKUP, DROPOFF, START, MOVE = range(len(KINDS))
PICKUP_BITS = 0b01010101  # in a set of stops that has a bit for each


@everywhere
def stop_of(order: Any, kind: int) -> Any:
    return 2 * order + kind


@everywhere
def order_of(stop: Any) -> Any:
    return stop >> 1


@everywhere
def is_dropoff(stop: Any) -> Any:
    """1 or 0, which is also the stop's kind."""
    return stop & 1


@inline
def place_of(orders: Array, stop: int) -> int:
    order = orders[order_of(stop)]
    return order["customer"] if is_dropoff(stop) else order["restaurant"]


def places_of(orders: Array, stops: Array) -> Array:
    """`place_of` for Python, on an array of stops."""
    rows = order_of(stops)
    return np.where(is_dropoff(stops), orders["customer"][rows], orders["restaurant"][rows])
