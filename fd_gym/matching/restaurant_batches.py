"""Batches of one restaurant's orders, as Reyes et al. (2018) form them."""

import numpy as np

from fd_gym.jit import Array
from fd_gym.matching.batching.same_restaurant import TERMS, build
from fd_gym.matching.window import Window, kernel_inputs
from fd_gym.scenario.rules import MOST_ORDERS
from fd_gym.sim.state import ASSIGNED


class RestaurantBatches:
    """Batches for the window's orders in `rows`, as arrays with an entry for each batch.

    `size` is the target size. A route costs its driving plus `delay_weight` times its orders'
    delays. With a `speed`, in metres a second, drives are reckoned as straight lines.
    """

    def __init__(
        self, window: Window, rows: Array, size: int, delay_weight: float, speed: float | None
    ) -> None:
        terms = np.array([(size, delay_weight, 1000 / speed if speed else 0)], TERMS)
        rows = rows[np.lexsort((window.ready_s[rows], window.restaurant[rows]))]
        bound_for = awaited(window)[1]
        heading, inputs = np.argsort(bound_for, kind="stable"), kernel_inputs(window)
        batches, homes = build(
            inputs.world, inputs.orders[rows], inputs.couriers, heading, bound_for[heading], terms
        )
        used, numbers = np.unique(homes[homes >= 0], return_inverse=True)
        self.of_order = np.full(window.n_orders, -1)  # each order's batch, or -1
        self.of_order[rows[homes >= 0]] = numbers
        batches = batches[used]
        self.restaurant, self.courier = batches["restaurant"], batches["courier"]
        self.count, self.items = batches["count"], batches["items"]
        self.ready_s, self.first_ready_s = batches["ready"] / 1000, batches["first_ready"] / 1000
        self.route_s, self.clicked_s = batches["route"] / 1000, batches["clicked"] / 1000


def awaited(window: Window) -> tuple[Array, Array]:
    """How many orders each courier has yet to collect, and one of their restaurants or -1."""
    inputs = kernel_inputs(window)
    held = np.arange(MOST_ORDERS) < window.courier_load[:, None]
    orders = np.where(held, inputs.couriers["orders"], 0)
    held &= inputs.world.orders["status"][orders] == ASSIGNED
    restaurants = np.where(held, inputs.world.orders["restaurant"][orders], -1)
    return held.sum(axis=1), restaurants.max(axis=1)
