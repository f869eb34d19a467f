"""The searches that spare a city a scan of its fleet, against such a scan."""

import numpy as np
import pytest

from fd_gym import StraightLines, Window
from fd_gym.jit import kernel
from fd_gym.matching import Prices, match_prices
from fd_gym.matching.solvers.grid import POINT, in_ring, new_grid
from fd_gym.sim import Simulation
from fd_gym.travel.landmarks import SITE, least_ms, locate
from fd_gym.travel.router import travel_ms
from tests.days import day_on, each_setting, random_day, windows


@kernel
def ring(grid, x, y, inner, outer):
    return grid.found[: in_ring(grid, x, y, inner, outer)]


@kernel
def bound_and_time(router, sites, start, end):
    locate(router, start, sites[0])
    locate(router, end, sites[1])
    return least_ms(router, sites[0], sites[1]), travel_ms(router, start, end)


@pytest.mark.small
@pytest.mark.parametrize(("count", "width"), [(0, 1), (1, 1), (40, 1), (70, 9), (500, 1000)])
def test_a_ring_holds_each_item_with_a_point_in_it(count, width):
    rng, points = np.random.default_rng(count), np.empty(count, POINT)
    points["x"], points["y"] = rng.integers(width, size=(2, count))  # so some lie on the edges
    points["item"] = rng.integers(count // 2 + 1, size=count)
    grid = new_grid(points, count // 2 + 1)
    for x, y, inner, wide in rng.integers([-width, -width, 0, 0], 2 * width, (60, 4)).astype(float):
        squared = (points["x"] - x) ** 2 + (points["y"] - y) ** 2
        for outer in (inner + wide, np.inf):
            expected = np.unique(points["item"][(squared >= inner**2) & (squared < outer**2)])
            assert ring(grid, x, y, inner, outer).tolist() == expected.tolist()


@each_setting()
def test_no_drive_is_quicker_than_its_bound(setting):
    rng, sites, pairs = np.random.default_rng(0), np.empty(2, SITE), []
    for window in windows(random_day(setting, 1, span_s=7200), most=40):
        router = window._world.router
        for start, end in rng.integers(len(router.places), size=(10, 2)).tolist():
            pairs.append(bound_and_time(router, sites, start, end))
    bounds, times = np.array(pairs).T
    assert (bounds <= times).all()
    assert bounds.sum() > 0


@pytest.mark.parametrize("seed", range(6))
def test_a_large_fleets_candidates_are_its_nearest_couriers(seed):
    x, y = np.random.default_rng(seed).uniform(0, 6000, (2, 400))
    x[0] += 1000 * seed  # the restaurant, out to beyond the fleet's edge
    shifts = [(courier, courier + 1, 0, 20_000) for courier in range(399)]
    day = day_on(StraightLines(x, y, 20), [(0, 0, 0, 0)] * 12, shifts, max_orders=1)
    chosen = match_prices(Window(Simulation(day)), Prices(candidates=9))
    nearest = np.argsort(np.hypot(x[1:] - x[0], y[1:] - y[0]))[:9]
    assert sorted(chosen[chosen >= 0]) == sorted(nearest)
