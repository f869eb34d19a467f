"""Rematch's costs and matchings against brute-force plans and SciPy's optimum."""

import math

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fd_gym.compiled import NEVER
from fd_gym.matching.estimates import mean_speed
from fd_gym.matching.exchange import DETOUR, NEAR_M, Exchange, all_of_each, one_of_each, waiting
from fd_gym.matching.solvers.priced import PRICES, priced_costs
from tests.days import each_setting, random_day, windows
from tests.oracles.plans import Planner
from tests.oracles.rematch import Pricer


def small_windows(setting):
    day = random_day(setting, 3, orders=14 if setting == "four-orders" else 24, couriers=6)
    for window in windows(day, most=8):
        yield window, Planner(day, window)


def members(planner, batch):
    return [planner.orders[row] for row in batch if row >= 0]


@each_setting()
def test_shortlists_and_costs_are_those_of_the_plain_version(setting):
    terms, finite = (0.3, 0.7, 40_000, 190, 500, 0.4), 0
    for window, planner in small_windows(setting):
        pricer, batches = Pricer(planner, *terms), all_of_each(window.current)
        holders = window.current[batches[:, 0]]
        columns, costs = priced_costs(
            window._world,
            window._couriers,
            np.append(window.order, -1)[batches],
            holders,
            3,
            np.array([terms], PRICES),
            window.xy(window.restaurant).T.copy(),
            np.full(len(window._world.router.places), -1.0),
        )
        for row, holder in enumerate(holders):
            batch = members(planner, batches[row])
            assert {*columns[row], -1} == {*pricer.shortlist(batch, holder, 3), holder, -1}
            for column, cost in zip(columns[row], costs[row], strict=True):
                plain = pricer.added(batch, planner.couriers[column]) if column >= 0 else math.inf
                assert cost == pytest.approx(min(plain, NEVER), abs=2, rel=0)
                finite += cost < NEVER
    assert finite > 10


@each_setting()
def test_a_rematch_is_the_best_of_all_ways_to_hand_out_its_batches(setting):
    for window, planner in small_windows(setting):
        pricer = Pricer(planner, 0.3, 0.7, 40_000, 1000 / mean_speed(window), NEAR_M, DETOUR)
        exchange = Exchange(window, np.full(window.n_orders, 900), 0.3, 0.7, 40, 100)
        start, rng = window.current, np.random.default_rng(0)
        for batches in (waiting(start), all_of_each(start), one_of_each(start, rng, 0.7)):
            found, moved = exchange.rematch(start, batches), np.isin(range(len(start)), batches)
            assert ((found == start) | (found < 0))[~moved].all()
            gains = np.zeros((len(batches), window.n_couriers))
            for column, courier in enumerate(planner.couriers):
                kept = members(planner, np.flatnonzero((found == column) & ~moved))
                courier = courier._replace(orders=(*courier.orders, *kept))
                for row, batch in enumerate(members(planner, each) for each in batches):
                    gains[row, column] = 900_000 * len(batch) - pricer.added(batch, courier)
            chosen, useful = found[batches[:, 0]], np.maximum(gains, 0)
            assert ((found[batches] == chosen[:, None]) | (batches < 0)).all()
            assert len(set(chosen[chosen >= 0])) == np.count_nonzero(chosen >= 0)
            best = useful[linear_sum_assignment(useful, maximize=True)].sum()
            assert gains[chosen >= 0, chosen[chosen >= 0]].sum() == pytest.approx(best, abs=20)


def test_the_three_ways_of_choosing_batches():
    assignment = np.array([4, -1, 2, 4, 4, -1])
    assert waiting(assignment).tolist() == [[1, -1, -1, -1], [5, -1, -1, -1]]
    assert all_of_each(assignment)[2:].tolist() == [[2, -1, -1, -1], [0, 3, 4, -1]]
    rng = np.random.default_rng(0)
    drawn = {tuple(one_of_each(assignment, rng)[:, 0]) for _ in range(30)}
    assert drawn == {(1, 5, 2, 0), (1, 5, 2, 3), (1, 5, 2, 4)}
    assert {len(one_of_each(assignment, rng, share=0.5)) for _ in range(30)} == {2, 3, 4}
