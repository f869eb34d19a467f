"""Rematch: repeated matchings, on costs that also count what a plan takes from later orders."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fd_gym import check_number, check_switch, check_whole
from fd_gym.envs import Dispatcher, warm_up
from fd_gym.matching import (
    Exchange,
    Window,
    all_of_each,
    first_miles,
    one_of_each,
    waiting,
)

_HIGHEST_LOAD = 3  # orders per courier; a longer queue raises the price of time no further


@dataclass
class Rematch(Dispatcher):
    """Match the waiting orders, then exchange all that is not yet collected between couriers."""

    reshuffle = True

    time_price: float = 0.1  # seconds of XDT for a second of a courier, at one order per courier
    way_back: float = 0.8
    crowding: float = 50
    bonus: float = 3000  # seconds of cost worth paying to give an order a courier now
    exchanges: int = 2
    candidates: int = 48
    hold: bool = True
    reposition: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        self.reposition = check_switch("reposition", self.reposition)
        self.time_price = check_number("time_price", self.time_price, 0, 100)
        self.way_back = check_number("way_back", self.way_back, 0, 100)
        self.crowding = check_number("crowding", self.crowding, 0, 1e6)
        self.bonus = check_number("bonus", self.bonus, 0, 1e6)
        self.exchanges = check_whole("exchanges", self.exchanges, 0, 100)
        self.candidates = check_whole("candidates", self.candidates, 1, 1000)
        self.hold = check_switch("hold", self.hold)

    def reset(self, seed: int) -> None:
        """Compile its steps, so that no episode's time holds that."""
        warm_up(Rematch)

    def assign(self, window: Window) -> ArrayLike:
        now_s, rules = window.now_s, window.rules
        last_chance = _lost_if_left(window)
        suffered_s = np.maximum(now_s - window.ready_s, 0)
        worth_s = np.where(last_chance, rules.rejection_penalty, suffered_s + self.bonus)
        load = (window.n_orders + window.courier_load.sum()) / max(window.n_couriers, 1)
        price = self.time_price * min(load, _HIGHEST_LOAD)
        exchange = Exchange(window, worth_s, price, self.way_back, self.crowding, self.candidates)

        # The last window's assignment is the start, so that improvements add up over windows.
        assignment, left = window.current, window.n_orders + 1
        while 0 < len(batches := waiting(assignment)) < left:
            assignment, left = exchange.rematch(assignment, batches), len(batches)

        rng = np.random.default_rng(int(now_s))  # a window always gets the same answer
        for _ in range(self.exchanges):
            assignment = exchange.rematch(assignment, one_of_each(assignment, rng))
            # Only a courier who gives up nothing can end with more.
            assignment = exchange.rematch(assignment, one_of_each(assignment, rng, share=0.5))
            assignment = exchange.rematch(assignment, all_of_each(assignment))

        if self.hold and not rules.turnable:
            return _only_those_due(window, assignment, last_chance)
        return assignment


def _lost_if_left(window: Window) -> np.ndarray:
    """The orders that will be rejected if they have no courier at the next window."""
    rules, next_s = window.rules, window.now_s + window.rules.window
    lost = next_s - window.placed_s >= rules.patience
    if rules.max_click_to_door is not None:
        trip_s = window.direct_s + (rules.pickup_service + rules.dropoff_service) / 2
        dropoff_s = np.maximum(next_s, window.ready_s) + trip_s
        lost |= dropoff_s - window.placed_s > rules.max_click_to_door
    return lost


def _only_those_due(window: Window, assignment: np.ndarray, last_chance: np.ndarray) -> np.ndarray:
    """Setting off cannot be undone, so hold back couriers who can as well leave a window later."""
    orders = np.flatnonzero(assignment >= 0)
    couriers, rules = assignment[orders], window.rules
    later_s = np.maximum(window.courier_free_s[couriers], window.now_s + rules.window)
    pickup_s = later_s + first_miles(window, couriers, window.restaurant[orders])
    due = pickup_s + rules.pickup_service / 2 > window.ready_s[orders]
    due |= last_chance[orders] | (window.shift_end_s[couriers] <= window.now_s + rules.window)
    return np.where(np.isin(assignment, couriers[due]), assignment, -1)
