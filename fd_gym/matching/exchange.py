"""Improving an assignment by taking batches off their couriers and matching them all again.

A batch here is a row of the window's orders, filled up with -1. Each courier gives up at most one
and may take it back, so one matching finds the best of all the moves, swaps and chains among them.
"""

import numpy as np

from fd_gym.compiled import Array
from fd_gym.matching.estimates import mean_speed
from fd_gym.matching.solvers.pairs import best_columns
from fd_gym.matching.solvers.priced import PRICES, priced_costs
from fd_gym.matching.window import Window
from fd_gym.scenario.rules import MOST_ORDERS

NEAR_M, DETOUR = 800.0, 0.5  # see PRICES


class Exchange:
    """Matchings in one window. `worth_s` is the cost of leaving each order without a courier.

    A courier costs the XDT of the plan, `time_price` for each second until the plan and a share
    `way_back` of the drive back to the restaurants are done, and `crowding` seconds times the
    square of the orders held. A batch is offered to its holder and `candidates` others.
    """

    def __init__(
        self,
        window: Window,
        worth_s: Array,
        time_price: float,
        way_back: float,
        crowding: float,
        candidates: int,
    ) -> None:
        self._window, self._candidates = window, min(candidates, max(window.n_couriers, 1))
        pace = 1000 / mean_speed(window)
        prices = time_price, way_back, crowding * 1000, pace, NEAR_M, DETOUR
        self._prices = np.array([prices], PRICES)
        self._demand = window.xy(window.restaurant).T.copy()
        self._ways_back = np.full(len(window._world.router.places), -1.0)
        # The extra last entries are what a batch's -1 looks up.
        self._orders = np.append(window.order, -1)
        self._worth = np.append(np.rint(worth_s * 1000).astype(np.int64), 0)

    def rematch(self, assignment: Array, batches: Array) -> Array:
        """The cheapest assignment that moves only `batches`, one at most to each courier."""
        if len(batches) == 0:
            return assignment
        batch, slot = np.nonzero(batches >= 0)
        result = assignment.copy()
        result[batches[batch, slot]] = -1
        rest, left = self._window.given(result)
        result[left] = -1  # with any order that its courier can no longer take
        columns, costs = priced_costs(
            rest._world,
            rest._couriers,
            self._orders[batches],
            assignment[batches[:, 0]],
            self._candidates,
            self._prices,
            self._demand,
            self._ways_back,
        )
        gains = self._worth[batches].sum(axis=1, keepdims=True) - costs
        result[batches[batch, slot]] = best_columns(columns, gains, rest.n_couriers)[batch]
        return result


def waiting(assignment: Array) -> Array:
    """A batch of one for each order that has no courier."""
    return _singles(np.flatnonzero(assignment < 0))


def all_of_each(assignment: Array) -> Array:
    """Each courier's orders as one batch, and the waiting orders."""
    return np.concatenate([waiting(assignment), _held(assignment)])


def one_of_each(assignment: Array, rng: np.random.Generator, share: float = 1) -> Array:
    """A random order from each of a random `share` of the couriers, and the waiting orders."""
    held = _held(assignment)
    slots, drawn = rng.random((2, len(held)))
    chosen = held[np.arange(len(held)), (slots * (held >= 0).sum(axis=1)).astype(int)]
    return _singles(np.append(np.flatnonzero(assignment < 0), chosen[drawn < share]))


def _singles(orders: Array) -> Array:
    batches = np.full((len(orders), MOST_ORDERS), -1)
    batches[:, 0] = orders
    return batches


def _held(assignment: Array) -> Array:
    orders = np.argsort(assignment, kind="stable")[np.count_nonzero(assignment < 0) :]
    slot = np.arange(len(orders)) - np.searchsorted(assignment[orders], assignment[orders])
    batches = _singles(orders[slot == 0])
    batches[np.cumsum(slot == 0) - 1, slot] = orders
    return batches
