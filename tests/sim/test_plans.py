"""Route plans against a trial of every sequence of stops."""

import itertools
import math

import numpy as np
import pytest

from fd_gym.sim.stops import is_dropoff, order_of
from tests.days import each_setting, random_day, windows
from tests.oracles.plans import Planner


def stops_of(row, courier):
    by_number = {order.number: order for order in courier.orders}
    return tuple(
        (by_number[order_of(stop)], bool(is_dropoff(stop))) for stop in row["plan"][: row["length"]]
    )


@each_setting()
def test_every_courier_follows_a_cheapest_plan(setting):
    day, longest = random_day(setting, 0, orders=40, couriers=4), 0
    for window in windows(day, reshuffle=False):
        planner = Planner(day, window)
        for row, courier in zip(window._couriers, planner.couriers, strict=True):
            # Traffic can push every plan past a limit. Then the best of the late ones is kept.
            timely = planner.plan(courier).cost < math.inf
            assert row["cost"] == planner.plan(courier, timely).cost
            assert row["cost"] == planner.cost(courier, stops_of(row, courier), timely)
            assert row["length"] == sum(2 - order.on_board for order in courier.orders)
            longest = max(longest, len(courier.orders))
    assert longest >= min(day.rules.max_orders, 2)


@each_setting()
@pytest.mark.parametrize("reshuffle", [False, True])
def test_marginal_costs_are_those_of_brute_force(setting, reshuffle):
    day, allowed = random_day(setting, 1, orders=22, couriers=4), []
    for window in windows(day, reshuffle=reshuffle):
        planner = Planner(day, window)
        expected = [
            [planner.marginal_cost((order,), courier) / 1000 for courier in planner.couriers]
            for order in planner.orders
        ]
        assert window.marginal_costs().tolist() == expected
        allowed.extend(np.isfinite(expected).ravel())
    assert any(allowed)


@each_setting(small=["shared"])
def test_the_marginal_cost_of_several_orders_is_that_of_brute_force(setting):
    day, rng, tried = random_day(setting, 2, restaurants=2), np.random.default_rng(0), 0
    for window in windows(day):
        planner = Planner(day, window)
        for size, column in itertools.product((2, 3), range(min(window.n_couriers, 2))):
            rows = rng.permutation(window.n_orders)[:size]
            batch = tuple(planner.orders[row] for row in rows)
            expected = planner.marginal_cost(batch, planner.couriers[column]) / 1000
            assert window.marginal_cost(rows, column) == expected
            tried += 1
    assert tried > 20
