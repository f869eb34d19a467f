"""Zones come from a scenario's restaurants, whatever the orders of the day."""

import dataclasses

import numpy as np
import pytest

from fd_gym import InputError, build_scenario, learn_scenario, load_scenario, save_scenario
from fd_gym.scenario.mapped import city_on
from fd_gym.scenario.zones import ZoneMap
from tests.days import random_day, random_roads, scenario_of
from tests.formats.samples import GRUBHUB, ORDERS, PAPER, write

# The second date has orders from only one of the two restaurants.
LOG = {"orders.csv": ORDERS.replace("2024-03-26 09", "2024-03-27 09")}


def waiting_places(day):
    return sorted(day.travel.place_ids(ZoneMap(day).layout.place).tolist())


@pytest.fixture
def log(tmp_path):
    return build_scenario(orders=write(tmp_path, LOG) / "orders.csv")


@pytest.mark.parametrize("kind", ["generated", "mapped", "learnt"])
def test_drawn_days_share_zones_that_are_laid_out_once(kind, log):
    scenario = {
        "generated": lambda: load_scenario("town", orders=5, junctions=100),
        "mapped": lambda: city_on(
            "grid", random_roads(np.random.default_rng(0)), (), 2, {"orders": 3, "min_load": 4}
        ),
        "learnt": lambda: learn_scenario(log),
    }[kind]()
    days = [scenario.day(seed) for seed in range(12)]
    assert len({frozenset(day.orders.restaurant) for day in days}) > 1
    assert all(ZoneMap(day).layout is ZoneMap(days[0]).layout for day in days)


def test_a_logs_days_keep_all_restaurants_when_picked_learnt_or_saved(log, tmp_path):
    last = load_scenario(log, days=log.day_names[-1], window=60, fleet=0.5)
    assert len(set(last.day().orders.restaurant)) == 1
    save_scenario(last, tmp_path / "last.npz")
    save_scenario(learn_scenario(last), tmp_path / "learnt.npz")
    for scenario in (
        last,
        *(load_scenario(tmp_path / name) for name in ("last.npz", "learnt.npz")),
    ):
        assert waiting_places(scenario.day()) == waiting_places(log.days[0])
        assert len(waiting_places(scenario.day())) == 2


def test_grubhub_lists_a_restaurant_without_orders(tmp_path):
    files = GRUBHUB | {"restaurants.txt": GRUBHUB["restaurants.txt"] + "r3\t0\t900\n"}
    assert waiting_places(load_scenario(write(tmp_path, files)).day()) == ["r1", "r2", "r3"]


def test_the_papers_layout_lists_the_restaurants_of_days_not_picked(tmp_path):
    other = PAPER["food_data/2/orders.csv"].replace("r1 70", "r1 90")
    write(tmp_path, PAPER | {"food_data/2/orders.csv": other})
    for days in (None, "1", "2"):
        assert waiting_places(load_scenario(tmp_path, days=days).days[0]) == ["70", "90"]
    write(tmp_path, {"food_data/10/orders.csv": other.replace("r1 90", "r1 8")})
    city = load_scenario(tmp_path, days="1")
    assert waiting_places(city.day()) == ["70", "90"]
    assert "leave out the restaurants of day 10" in city.notes[-1]


def test_days_on_different_maps_keep_their_own():
    days = random_day("paper", 0), random_day("paper", 1)
    for day in scenario_of(*days).days:
        assert set(ZoneMap(day).layout.place) == set(day.orders.restaurant)


def test_a_day_takes_a_list_of_places_on_its_map():
    day = random_day("paper", 0)
    assert waiting_places(dataclasses.replace(day, restaurants=[7, 3, 7])) == ["3", "7"]
    with pytest.raises(InputError, match=r"restaurants\[1\] is 36"):
        dataclasses.replace(day, restaurants=[7, 36])
