"""Reyes's batches against a plain version."""

import numpy as np
import pytest

from fd_baselines import Reyes
from fd_gym import Window
from fd_gym.matching.restaurant_batches import RestaurantBatches
from fd_gym.sim import Simulation
from tests.days import each_setting, random_day
from tests.oracles.plans import Planner
from tests.oracles.reyes import Batcher


def reyes_windows(day):
    """Only Reyes keeps each courier to one restaurant, which the batching relies on."""
    simulation = Simulation(day)
    while not simulation.done:
        window = Window(simulation, reshuffle=False)
        if window.n_orders:
            yield window
            simulation.assign(window.order, window.day_couriers(Reyes().assign(window)))
        simulation.advance()


def check(planner, window, *terms):
    """Compare one window's batches, and return the plain ones."""
    possible = np.isfinite(window.travel_s(window.restaurant, window.customer))
    rows = np.flatnonzero(possible & (window.ready_s <= window.now_s + 500))
    ours, plain = RestaurantBatches(window, rows, *terms), Batcher(planner, window, *terms)
    expected = list(plain.batches([planner.orders[row] for row in rows]))
    assert len(ours.count) == len(expected)
    for batch in expected:
        members = np.isin(window.order, [order.number for order in batch.route])
        [number] = set(ours.of_order[members])
        assert np.array_equal(ours.of_order == number, members)
        times = plain.dropoffs(batch)[0]
        clicked = min(order.placed - time for order, time in zip(batch.route, times, strict=True))
        ready = [order.ready / 1000 for order in batch.route]
        assert (ours.courier[number], ours.count[number]) == (batch.courier, len(batch.route))
        assert ours.items[number] == sum(order.items for order in batch.route)
        assert (ours.first_ready_s[number], ours.ready_s[number]) == (min(ready), max(ready))
        assert (ours.route_s[number], ours.clicked_s[number]) == (times[-1] / 1000, clicked / 1000)
    return expected


@each_setting()
def test_the_batches_are_those_of_the_plain_version(setting):
    day, seen = random_day(setting, 1, orders=45, couriers=8, restaurants=3), []
    for window in reyes_windows(day):
        planner = Planner(day, window)
        for terms in ((1, 6, None), (2, 0.5, None), (3, 0, None), (2, 1, 4.0)):
            seen += check(planner, window, *terms)
    assert max(len(batch.route) for batch in seen) >= min(day.rules.max_orders, 2)


@pytest.mark.small
def test_batches_under_way_grow():
    day = random_day("grubhub", 2, orders=30, couriers=10, restaurants=2)
    seen = [b for w in reyes_windows(day) for b in check(Planner(day, w), w, 2, 1, None)]
    assert any(batch.courier >= 0 for batch in seen)
